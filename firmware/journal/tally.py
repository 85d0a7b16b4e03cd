"""What the journal has done since the start."""


class Tally:
    stored = replayed = dropped = 0
    problem = ""  # why the last save failed
