"""What every part stands on: the supervisor, waiting, memory, the clock, storage and the log."""
