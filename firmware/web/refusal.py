"""How any code ends a request. It has a file of its own, so that there is only ever one such class."""


class Refusal(Exception):
    """Takes the status, a sentence for the client, and further header lines."""
