"""The owner's scripts, on their way from a file to a dongle."""
