"""Carries prices from a source to dongles, and remembers what each still lacks."""

import random
import sys
import time
from datetime import date

from p1dongle.deploy.remote import Remote
from p1dongle.errors import UserError
from p1dongle.prices import market
from p1dongle.prices.market import Prices
from p1dongle.prices.sources import NoPrices, NotYet, Source

RETRY_S = 15 * 60
SPREAD_S = 30 * 60  # so that all who run this do not ask in the same minute
LONGEST_SLEEP_S = 600  # a computer that was suspended has slept for longer than it was asked to
DAYS_KEPT = 42  # as long as a dongle keeps its quarters


class Courier:
    def __init__(self, source: Source, dongles: list[Remote], past_days: int) -> None:
        self.source = source
        self.prices: Prices = {}
        self._owed: dict[Remote, Prices] = {dongle: {} for dongle in dongles}
        self._first = market.day_of(time.time()) - past_days * market.DAY
        self._credit = ""

    def _missing(self) -> list[date]:
        """The days that should be published by now, and that we do not have."""
        today = market.day_of(time.time())
        last = today + market.DAY if time.time() >= market.moment(today, market.PUBLISHED) else today
        days = (self._first + count * market.DAY for count in range((last - self._first).days + 1))
        return [day for day in days if not market.covers(self.prices, day)]

    def fetch(self, past: bool = True) -> bool:
        """False if something went wrong. That tomorrow's prices are late is no fault."""
        today = market.day_of(time.time())
        days = [day for day in self._missing() if past or day >= today]
        problem: NoPrices = NotYet(f"{self.source.site} does not have them all yet")
        try:
            for fetched in self.source.fetch(days) if days else ():
                self._take(fetched, days)
        except NoPrices as error:
            problem = error
        missing = [day for day in days if not market.covers(self.prices, day)]
        if missing:
            _tell(f"No prices for {', '.join(map(str, missing))}: {problem}.")
        return isinstance(problem, NotYet) and all(day > today for day in missing)

    def _take(self, fetched: Prices, days: list[date]) -> None:
        """A source that answers with other days than were asked for is not believed."""
        span = range(market.moment(days[0] - market.DAY), market.moment(days[-1] + 2 * market.DAY))
        new = {at: price for at, price in fetched.items() if at in span and self.prices.get(at) != price}
        self.prices |= new
        for owed in self._owed.values():
            owed |= new
        if new and self._credit != self.source.credit:
            self._credit = self.source.credit
            _tell(f"Prices for {self.source.zone} from {self._credit}")

    def deliver(self) -> bool:
        """False if a dongle is still owed some. One that is away does not hold up the others."""
        for dongle, owed in self._owed.items():
            if not owed:
                continue
            try:
                for body in market.uploads(owed, self.source.currency):
                    dongle.put("/api/prices", body.encode())
            except UserError as error:
                _tell(f"{dongle.name} did not get its prices: {error}.")
            else:
                first, last = market.day_of(min(owed)), market.day_of(max(owed))
                _tell(
                    f"{dongle.name} has {len(owed)} new prices in {self.source.currency}, {first} to {last}."
                )
                owed.clear()
        return not any(self._owed.values())

    def every_day(self) -> None:
        """Never returns. Past days that are missing are asked for once a day, and not at each retry."""
        due = 0
        while True:
            retry = time.time() < due
            if not retry:
                due = _next_publication() + random.randrange(SPREAD_S)
                self._forget_old()
            self.fetch(past=not retry)
            today = market.day_of(time.time())
            done = self.deliver() and all(day < today for day in self._missing())
            until = due if done else min(due, time.time() + RETRY_S)
            while (left := until - time.time()) > 0:
                time.sleep(min(left, LONGEST_SLEEP_S))

    def _forget_old(self) -> None:
        self._first = max(self._first, market.day_of(time.time()) - DAYS_KEPT * market.DAY)
        for prices in self.prices, *self._owed.values():
            for start in [start for start in prices if start < market.moment(self._first)]:
                del prices[start]


def _next_publication() -> int:
    today = market.day_of(time.time())
    times = (market.moment(day, market.PUBLISHED) for day in (today, today + market.DAY))
    return next(at for at in times if at > time.time())


def _tell(sentence: str) -> None:
    print(sentence, file=sys.stderr, flush=True)
