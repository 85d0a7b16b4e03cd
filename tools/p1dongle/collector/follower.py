"""Follows all the registers of one meter, each with a counter. A submeter is followed by its own id."""

from collections.abc import Callable

from p1dongle.collector.counter import Counter, Sample


class Follower:
    """`inherit` is given a submeter's first sample, and finds its last with an earlier electricity meter."""

    def __init__(
        self,
        on_rise: Callable[[Sample, Sample], None],
        on_restart: Callable[[Sample], None],
        inherit: Callable[[Sample], Sample | None],
    ) -> None:
        self._on_rise, self._on_restart, self._inherit = on_rise, on_restart, inherit
        self._counters: dict[str, Counter] = {}  # by series
        self._submeters: dict[str, str] = {}  # by register: the one that it showed last

    def add(self, sample: Sample) -> None:
        known = self._submeters.get(sample.register, "")
        if sample.submeter != known:
            if sample.submeter:
                self._note_submeter(sample, known)
            else:  # one reading lacks the id
                sample = sample._replace(submeter=known)
        counter = self._counters.get(sample.series) or self._start(sample)
        counter.add(sample)

    def finish(self) -> None:
        for counter in self._counters.values():
            counter.finish()

    def _note_submeter(self, sample: Sample, known: str) -> None:
        self._submeters[sample.register] = sample.submeter
        if known:
            self._on_restart(sample)
        elif sample.register in self._counters and sample.submeter not in self._counters:
            self._counters[sample.submeter] = self._counters.pop(sample.register)  # the id came late

    def _start(self, sample: Sample) -> Counter:
        counter = self._counters[sample.series] = Counter(self._on_rise, self._on_restart)
        if sample.submeter and (inherited := self._inherit(sample)):
            counter.add(inherited)
        return counter
