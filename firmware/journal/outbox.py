"""Takes the readings that the broker did not, and sees that they reach `history` in the end."""

import asyncio

from micropython import const

from firmware.journal.backlog import Backlog, Tally
from firmware.part import Part
from firmware.runtime import storage

if False:  # types only
    from firmware.hub import Hub

_SETTLE_S = const(2)  # after a broker's restart, its subscribers need a moment to return too
_DENIED_S = const(30)  # between tries, while the broker throws the replay away or hangs up on it


class Outbox(Part):
    _backlog: "Backlog | None" = None

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.tally = Tally()

    def backlog(self) -> "Backlog":
        self._backlog = self._backlog or Backlog(self.hub, self.tally)
        return self._backlog

    def has_files(self) -> bool:
        return bool(list(storage.numbered(storage.FOLDER + "/journal", ".j1")))

    def on_undelivered(self, payload: "list[bytes]") -> None:
        try:
            self.backlog().add(payload)
        except MemoryError:
            self.tally.dropped += 1
            raise
        self.tally.stored += 1
        self.backlog().save_if_due()
        self.wake()

    async def run(self) -> None:
        if self.has_files():
            self.backlog()
        while True:
            if self._backlog:
                await self._drain()
                self._backlog = None
            await self.sleep()

    async def _drain(self) -> None:
        """Returns once nothing is left, however long the broker stays away."""
        from firmware.journal.replay import replay

        hub, backlog = self.hub, self.backlog()
        batched_at, calm_for = hub.uptime, 0
        while True:
            stored = self.tally.stored
            await asyncio.sleep(1)
            backlog.save_if_due()
            # While live readings still overflow, the link has stalled, though it may not know yet.
            overflows = stored != self.tally.stored and not hub.batching()
            calm = hub.broker and not overflows and (hub.ask("readings_waiting") or 0) < 2
            calm_for = calm_for + 1 if calm and not hub.is_denied("state") else 0
            pause = _DENIED_S if hub.is_denied("history") or backlog.refusals > 1 else _SETTLE_S
            if calm_for > pause and hub.uptime - batched_at >= hub.batching():
                calm_for = 0
                if not backlog.replaying:  # the rest of a round that broke off does not count as a batch
                    batched_at = hub.uptime
                async with hub.queue:
                    await replay(backlog)
                if not (backlog.is_building() or hub.batching() or self.has_files()):
                    return

    def on_segment_dropped(self, number_and_readings: "tuple[int, int]") -> None:
        self.backlog().count_lost(*number_and_readings)

    def on_save(self, _: None) -> None:
        self.stop()

    def stop(self) -> None:
        if self._backlog:
            self._backlog.end_segment()

    def status(self) -> dict:
        return {
            "backlog": self._backlog is not None,
            "lasts_s": self._backlog and self._backlog.seconds_left(),
            "stored": self.tally.stored,
            "replayed": self.tally.replayed,
            "dropped": self.tally.dropped,
            "problem": self.tally.problem,
        }
