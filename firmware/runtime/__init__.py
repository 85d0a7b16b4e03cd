"""What every part stands on: the supervisor, waiting, the clock, storage, the log, and `memory/`."""
