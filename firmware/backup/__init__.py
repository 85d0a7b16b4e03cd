"""One file with what a dongle has recorded and been told, to put on the same or another dongle."""
