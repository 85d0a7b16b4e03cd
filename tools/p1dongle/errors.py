"""The one exception that the command line reports without a traceback, and text that is safe to report."""


class UserError(Exception):
    """Something the user can mend. The message names the cause and says what to do."""


def printable(text: str) -> str:
    """What a dongle or a user has written must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
