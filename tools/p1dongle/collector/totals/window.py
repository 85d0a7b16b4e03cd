"""One meter's values over a stretch of time, with what is needed from outside it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from p1dongle.collector.counter import Sample
from p1dongle.collector.follower import Follower
from p1dongle.collector.payload import Row
from p1dongle.collector.registers import MAX_AGE_S, Sampler, is_register
from p1dongle.collector.selection import DAY_S, END_OF_TIME, Selection
from p1dongle.collector.totals import rises


def follow(
    window: Selection, follower: Follower, wanted: Callable[[str], bool] = is_register
) -> Iterator[tuple[Row, list[Sample]]]:
    """Gives the follower the window's values, and yields each reading with its own.

    A register may have been absent for months, so its nearest values outside the window come from the
    table `rises`. The readings go on for a day beyond the window, as a submeter's value may come that late.
    """
    database, meter = window.database, window.meter
    sampler = Sampler(replace(window, start=window.start - DAY_S, end=END_OF_TIME), wanted)
    if before := window.preceding():  # what the first reading only repeats is no news
        sampler.samples(before)
    for sample in rises.last_samples_before(database, meter, window.start):
        if wanted(sample.register):
            follower.add(sample)
    for row in replace(window, end=window.end + MAX_AGE_S).scan("adding up"):
        samples = sampler.samples(row)
        for sample in samples:
            if window.start <= sample.time < window.end:
                follower.add(sample)
        yield row, samples
    for sample in rises.first_samples_from(database, meter, window.end):
        if wanted(sample.register):
            follower.add(sample)
    follower.finish()
