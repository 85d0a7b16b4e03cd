"""The admin password for several dongles, most of which have the same one."""

import sys
from collections import Counter
from collections.abc import Callable

from p1dongle.deploy.login import ask_password, given_password
from p1dongle.deploy.remote import Remote, WrongPassword
from p1dongle.errors import UserError, printable

ATTEMPTS = 3  # for each dongle; firmware/web/login.py makes this computer wait after a fourth wrong one


class Passwords:
    """Asks at once if none is given, so that a long run needs nobody at the keyboard later."""

    def __init__(self, argument: str | None) -> None:
        given = given_password(argument)
        self._may_ask = not given
        self._latest = given or ask_password("the dongles")
        self._accepted: Counter[str] = Counter()
        if not self._latest:
            raise UserError("no password given")

    def likeliest(self) -> str:
        """Neither a typing error nor one dongle's own password displaces the one that the rest take."""
        return self._accepted.most_common(1)[0][0] if self._accepted else self._latest

    def attempt(self, dongle: Remote, call: Callable[[], object]) -> None:
        """Makes a call that needs the password, and again with another if the dongle refuses a typed one."""
        for number in range(1, ATTEMPTS + 1):
            try:
                call()
            except WrongPassword as error:
                if not self._may_ask or number == ATTEMPTS:
                    raise
                print(printable(f"{dongle.name}: {error}"), file=sys.stderr)
                typed = ask_password(f"{dongle.name} (Enter skips it)")
                if not typed:
                    raise
                dongle.password = self._latest = typed
            else:
                self._accepted[dongle.password] += 1
                return
