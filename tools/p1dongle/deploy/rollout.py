"""Takes several dongles through an update in turn, and stops when the new version looks bad."""

import sys
from collections.abc import Callable
from typing import Any

from p1dongle.deploy.outcome import NoVerdict, Outcome, Result, RolledBack, summary
from p1dongle.deploy.remote import Remote, Unconfirmed
from p1dongle.errors import UserError, printable

Status = dict[str, Any]

GOOD = {Outcome.UPDATED, Outcome.SENT}
# Silence counts against the version too, as it may have cost the dongle its network.
STOPPING = {Outcome.ROLLED_BACK, Outcome.NO_VERDICT}


def distinct_dongles(hosts: list[str]) -> list[Remote]:
    """In the given order, each under its first spelling. One bad name refuses them all."""
    dongles: dict[tuple[str, int], Remote] = {}
    for host in hosts:
        if not host.isprintable():
            raise UserError(f"{host!r}: a HOST cannot have control characters")
        try:
            dongle = Remote(host)
        except UserError as error:
            raise UserError(f"{host!r}: {error}") from None
        dongles.setdefault(dongle.address, dongle)
    return list(dongles.values())


class Rollout:
    """`send` returns the status from before the update, and `await_verdict` the version that passed.

    Without `await_verdict`, a dongle is done once it has taken the update.
    """

    def __init__(
        self,
        dongles: list[Remote],
        send: Callable[[Remote], Status],
        await_verdict: Callable[[Remote, Status], str] | None,
    ) -> None:
        self._dongles = dongles
        self._send = send
        self._await_verdict = await_verdict
        self._results = {dongle.name: Result(Outcome.NOT_TRIED) for dongle in dongles}

    def run(self, keep_going: bool) -> bool:
        """Returns whether every dongle ended well."""
        try:
            for number, dongle in enumerate(self._dongles, 1):
                print(f"{dongle.name} ({number} of {len(self._dongles)})", flush=True)
                self._update(dongle)
                is_last = number == len(self._dongles)
                if self._results[dongle.name].outcome in STOPPING and not (keep_going or is_last):
                    print("Stopped: the new version may be at fault. --keep-going carries on.", flush=True)
                    break
        finally:  # also after Ctrl-C
            print("\n" + summary(self._results), flush=True)
        return all(result.outcome in GOOD for result in self._results.values())

    def _update(self, dongle: Remote) -> None:
        """Before each step, notes the result that stands if Ctrl-C comes during it."""
        self._results[dongle.name] = Result(Outcome.FAILED, "interrupted before it confirmed the upload")
        try:
            before = self._send(dongle)
            if self._await_verdict:
                self._results[dongle.name] = Result(Outcome.NO_VERDICT, "interrupted during its trial")
                version = self._await_verdict(dongle, before)
                result = Result(Outcome.UPDATED, f"from {before['version']} to {version}")
            else:
                result = Result(Outcome.SENT)
            self._results[dongle.name] = result
        except UserError as error:
            self._results[dongle.name] = self._result_of(error, self._results[dongle.name].outcome)
            print(printable(f"{dongle.name}: {error}"), file=sys.stderr)

    def _result_of(self, error: UserError, so_far: Outcome) -> Result:
        if isinstance(error, RolledBack):
            return Result(Outcome.ROLLED_BACK, error.reason)
        if isinstance(error, NoVerdict):
            return Result(Outcome.NO_VERDICT, f"waited {error.seconds:g} s")
        if isinstance(error, Unconfirmed) and self._await_verdict:
            return Result(Outcome.NO_VERDICT, "it fell silent at the end of the upload")
        return Result(so_far, str(error))  # an error during the trial does not undo the upload
