"""How a dongle's update can end, and the summary of several."""

from dataclasses import dataclass
from enum import Enum, auto

from p1dongle.errors import UserError, printable


class Outcome(Enum):
    UPDATED = auto()
    SENT = auto()  # and nobody waited for the verdict
    ROLLED_BACK = auto()
    NO_VERDICT = auto()
    FAILED = auto()
    NOT_TRIED = auto()


class RolledBack(UserError):
    """The dongle tried the new version, and went back to the old one."""

    def __init__(self, reason: str, version: str) -> None:
        super().__init__(f"the update was rolled back: {reason}. The dongle runs {version} again")
        self.reason = reason


class NoVerdict(UserError):
    """The dongle took the update, and has not said how its trial went."""

    def __init__(self, seconds: float) -> None:
        super().__init__(
            f"no verdict after {seconds:g} s. The dongle decides by itself: see Update under Diagnostics on "
            "its page. It may have got another address"
        )
        self.seconds = seconds


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    detail: str = ""


WORDING = {
    Outcome.UPDATED: "updated {}",
    Outcome.SENT: "sent",
    Outcome.ROLLED_BACK: "rolled back: {}",
    Outcome.NO_VERDICT: "no verdict: {}",
    Outcome.FAILED: "failed: {}",
    Outcome.NOT_TRIED: "not tried",
}


def summary(results: dict[str, Result]) -> str:
    """A line for each host, however long, so that grep finds all of it."""
    width = max(map(len, results))
    return "\n".join(
        printable(f"{host:{width}}  {WORDING[result.outcome].format(result.detail)}")
        for host, result in results.items()
    )
