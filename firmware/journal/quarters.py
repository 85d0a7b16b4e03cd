"""Notes the registers once a quarter of an hour, and sees to what follows: daily totals and the price."""

import os

from micropython import const

from firmware.part import Part
from firmware.runtime import storage
from firmware.runtime.log import explain

if False:  # types only
    from collections.abc import Iterable

    from meterport.reading import Reading

_QUARTER_S = const(900)


class Quarters(Part):
    routes = (
        "/api/quarters",
        "/api/quarters.csv",
        "/api/days",
        "/api/registers",
        "/api/prices",
        "/api/contracts",
    )
    _quarter = -1  # of the last record, in quarters since 2000
    _peak = -1  # since then, or unknown
    _unsaved: "tuple[list[int], list[int]] | None" = None  # that record, and the registers as they were read
    _is_mistimed = False  # see recording.py
    _tariff: "int | None" = None
    _problem = ""  # why the last write failed
    _due = False  # a day may need summing, or the price may have changed
    _changes = 0  # of the prices or the settings, either of which can spoil a sum that is under way

    def on_prices(self, _: None) -> None:
        self._changes += 1
        self._set_due()

    def on_settings(self, _: "list[str]") -> None:
        self._changes += 1

    on_zone = on_prices

    def _set_due(self) -> None:
        self._due = True
        self.wake()

    def on_network(self, _: None) -> None:
        if self.hub.broker:  # it has just come, and needs the price
            self._set_due()

    def on_reading(self, reading: "Reading") -> None:
        now = reading.time
        if now is None or self.hub.awaits_time() or self.hub.clock.is_tentative:
            return
        # A clock that wavers back into the last quarter must not write a record each time.
        # A short HAN list only repeats the last hour's totals.
        if not 0 <= self._quarter - now // _QUARTER_S <= 1 and not reading.partial:
            self._begin_quarter(reading, now)
        power, tariff = reading.get("power_import_w"), reading.get("tariff")
        if power is not None and power > self._peak:
            self._peak = power
        if tariff != self._tariff:
            self._tariff = tariff
            self._set_due()

    def _begin_quarter(self, reading: "Reading", now: int) -> None:
        """The record waits for a turn, so that no reading waits for the flash."""
        from firmware.journal import opening, weeks

        self._unsaved = weeks.make(self.hub, now, self._peak), opening.make(reading, now)
        self._quarter, self._peak = now // _QUARTER_S, -1
        self._set_due()

    async def run(self) -> None:
        hub = self.hub
        while True:
            if not self._due:  # the price also changes while the meter is silent
                await self.sleep(1000 * (_QUARTER_S - (hub.clock.now() or 0) % _QUARTER_S))
            self._due = False
            knows_time = hub.clock.source and not hub.awaits_time()
            if self._unsaved or knows_time:
                async with hub.queue:
                    self.save()
                    if knows_time:
                        await self.catch_up()

    def save(self) -> None:
        from firmware.journal.recording import note

        unsaved, self._unsaved = self._unsaved, None
        if unsaved:
            try:
                self._is_mistimed, self._problem = note(self.hub, *unsaved, self._is_mistimed), ""
            except OSError as error:
                self._problem = explain(error)

    async def catch_up(self) -> None:
        """Sums one day, or if none is left to sum, publishes the price."""
        from firmware.journal.open_day import is_over
        from firmware.journal.summing import sum_next_day
        from firmware.prices.current import price_message

        hub, changes = self.hub, self._changes
        try:
            if is_over(hub) and await sum_next_day(hub, lambda: self._changes != changes):
                return self._set_due()
        except OSError as error:
            self._problem = explain(error)
        has_prices = storage.FOLDER[1:] in os.listdir("/") and "prices" in os.listdir(storage.FOLDER)
        if hub.broker and has_prices:
            await hub.send("price", price_message(hub, self._tariff), True)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
        from firmware.journal import daily, opening, usage
        from firmware.prices import contracts, store

        as_csv = path.endswith(".csv")
        pieces: "Iterable[str]"
        if path == "/api/days":
            pieces = daily.answer(self.hub, query)
        elif path == "/api/registers":
            pieces = opening.answer(self.hub, query)
        elif path == "/api/prices":
            pieces = store.answer(query)
        elif path == "/api/contracts":
            pieces = contracts.answer()
        else:
            pieces = usage.answer(self.hub, self._quarter, self._peak, query, as_csv)
        return "text/csv" if as_csv else "application/json", pieces

    def status(self) -> "dict | None":
        return {"problem": self._problem} if self._problem else None
