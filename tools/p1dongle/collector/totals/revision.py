"""Works out a meter's totals anew around some new readings, whether they are live or late.

It replaces the rows of a window that reaches as far as those readings can have an effect. It reads a
little further still, and beyond that the table `rises` tells where each register stood.
"""

import collections
from collections.abc import Iterator

from p1dongle.collector.counter import Sample
from p1dongle.collector.follower import Follower
from p1dongle.collector.ledger import MAX_STEP_S, Account, exactly
from p1dongle.collector.periods import QUARTER_S, MeterClock, day_of
from p1dongle.collector.schema import Database, Pairings, Transaction
from p1dongle.collector.selection import END_OF_TIME, MAX_GAP_S, Selection
from p1dongle.collector.totals import quarters, rises
from p1dongle.collector.totals.pending import Span
from p1dongle.collector.totals.rises import Kind, Rise
from p1dongle.collector.totals.window import follow

# A value can show that the one before it was a glitch, or that an hour of them was no restart.
EFFECT_S = 2 * MAX_STEP_S


def revise(database: Database, span: Span) -> "Revision":
    new = Selection(database, span.meter, span.since, span.until)
    before, after = new.preceding(), new.following()
    first = before.time if before and span.since - before.time <= MAX_GAP_S else span.since
    last = after.time if after and after.time - span.until <= MAX_GAP_S else span.until
    # Up to the next reading there is nothing more to do.
    done = span._replace(until=after.time - after.time % QUARTER_S) if after else span
    revision = Revision(database, done, Span.around(span.meter, first - EFFECT_S, last + EFFECT_S))
    if revision.oldest_news < revision.window.since + MAX_STEP_S:  # a submeter's value came hours late
        window = Span.around(span.meter, revision.oldest_news - EFFECT_S, last + EFFECT_S)
        return Revision(database, done, window)
    return revision


class Revision:
    def __init__(self, database: Database, span: Span, window: Span) -> None:
        self.span, self.window = span, window
        self.oldest_news = END_OF_TIME  # the earliest time of a value in the span's readings
        self._database, self._meter = database, span.meter
        self._account = Account(list(range(window.since, window.until + 1, QUARTER_S)))
        self._clock, self._pairings = MeterClock(), Pairings()
        self._readings = collections.Counter[int]()  # by quarter
        self._fresh: dict[str, list[Rise]] = collections.defaultdict(list)  # by series
        self._inherited: set[Sample] = set()
        with exactly():
            self._follow(
                Selection(database, span.meter, window.since - MAX_STEP_S, window.until + MAX_STEP_S)
            )
        stored = rises.between(database, *window)
        self._rises = rises.spliced(stored, self._fresh)
        self._quarters = quarters.rows(self._meter, self._account, self._clock, self._readings)
        self.consequences = set(self._find_consequences(set(stored) ^ set(self._rises)))

    def write(self, transaction: Transaction) -> None:
        self._pairings.write(transaction)
        rises.replace(transaction, *self.window, self._rises)
        quarters.replace(transaction, self.window, self._quarters)

    def _follow(self, selection: Selection) -> None:
        if nearest := selection.preceding() or selection.first() or selection.following():
            self._clock.add(nearest)
        follower = Follower(self._add_rise, self._account.note_restart, self._inherit)
        for row, samples in follow(selection, follower):
            self._clock.add(row)
            self._readings[(row.time - self.window.since) // QUARTER_S] += 1
            if self.span.since <= row.time < self.span.until:
                self._pairings.add(row)
                self.oldest_news = min([self.oldest_news, *(sample.time for sample in samples)])

    def _inherit(self, first: Sample) -> Sample | None:
        if last := rises.handed_over(self._database, self._meter, first):
            self._inherited.add(last)
        return last

    def _add_rise(self, earlier: Sample, later: Sample) -> None:
        if later.time < self.window.since or earlier.time >= self.window.until:
            return
        kind = self._kind(earlier, later)
        if kind == Kind.HANDOVER and earlier is later:  # that value is the other meter's
            return
        rises.append(self._fresh[later.series], Rise(earlier, later, kind))
        if later.time - earlier.time <= MAX_GAP_S:  # or years of made-up rows would fill `quarters`
            self._account.book(earlier, later)

    def _kind(self, earlier: Sample, later: Sample) -> Kind:
        if self._inherited and earlier in self._inherited:
            return Kind.HANDOVER
        if later.time - earlier.time > MAX_STEP_S:
            return Kind.GAP
        offset = self._clock.offset(later.time)
        return Kind.STEADY if day_of(earlier.time, offset) == day_of(later.time, offset) else Kind.MIDNIGHT

    def _find_consequences(self, changed: set[Rise]) -> Iterator[Span]:
        """What else has to be worked out anew."""
        _, since, until = self.window
        for rise in changed:
            first, last = rise.earlier.time, rise.later.time
            if rise.is_long and last - first <= MAX_GAP_S:  # its use is spread over all that time
                if first < since:
                    yield Span.around(self._meter, first, since - 1)
                if last >= until:
                    yield Span.around(self._meter, until, last)
        for submeter in {rise.later.submeter for rise in changed} - {""}:
            for meter, first, last in rises.takers(self._database, self._meter, submeter, since):
                yield Span.around(meter, first, last)
