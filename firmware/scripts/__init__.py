"""The owner's own Python. docs/scripts.md says what it is promised."""
