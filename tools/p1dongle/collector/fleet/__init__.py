"""Many homes: which dongles are alive (`fleet`), and what each home has used (`statement`)."""
