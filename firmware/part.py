"""What every part of the firmware has in common."""

from firmware.runtime.waiting import Sleeper

if False:  # types only
    from collections.abc import Iterable

    from firmware.hub import Hub


class Refusal(Exception):
    """Ends a web request. Takes the status, a sentence for the client, and further header lines."""


class Part(Sleeper):
    """One duty. A part knows the hub and nothing else; a change to its settings builds it anew.

    To hear an event or answer a question, define a method named as in `Hub.emit` or `Hub.ask`. It must return
    at once. `run` awaits `self.sleep()`, and a handler calls `self.wake()`. Long work waits in `hub.queue`.
    """

    routes: "tuple[str, ...]" = ()  # GET paths that the web server passes to `serve`

    def __init__(self, hub: "Hub") -> None:
        self.hub = hub
        self.settings = hub.settings

    async def run(self) -> None:
        """The part's own work. After an exception it is called again, so clean up in `finally`."""

    def stop(self) -> None:
        """Called before the part is dropped or the dongle restarts: save what must last."""

    def status(self) -> "dict | str | None":
        """Counters and state, shown under the part's name in /api/status."""
        return None

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[bytes | str]]":
        """A content type and the body in pieces, for one of `routes`. ValueError refuses the query."""
        raise NotImplementedError
