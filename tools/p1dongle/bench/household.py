"""Both heaps in a Belgian household: two people watch the page while a third changes things."""

import re
from collections.abc import Mapping
from contextlib import closing
from datetime import UTC, datetime
from typing import Any, NamedTuple

from p1dongle.bench.gauge import Gauge
from p1dongle.bench.harness import mosquitto, run_for
from p1dongle.bench.memory import FLANDERS, OUTPUTS, heaps_at_rest
from p1dongle.bench.people import People, run_until
from p1dongle.bench.subscriber import Subscriber
from p1dongle.sim.controls import Heaps
from p1dongle.sim.meters.ascii import Emucs
from p1dongle.sim.simulator import Simulator

RUNS = {"esp32": FLANDERS, "esp32c3": OUTPUTS}
MAY_GROW = {"esp32c3": 21_000}  # into the block that is kept for TLS
START = datetime(2026, 12, 10, 11, 2, tzinfo=UTC)
ZONES = ("Europe/London", "Europe/Brussels")  # saved with the broker there, and in the outage
SETTLE_S = 20  # line detection, joining, and the announcements to Home Assistant
NOTICE_S = 12  # until the dongle has given up on the broker, and keeps a journal
RECOVERY_S = 120  # at most
REST_S = 10


class Figures(NamedTuple):
    """In a chip's bytes."""

    python_size: int  # at its largest
    python_peak: int  # without garbage, and up to the first restart
    at_rest: Heaps
    calls: int
    readings: int
    problems: list[str]

    def __str__(self) -> str:
        return (
            f"Python has {self.python_size:,}, and uses {self.at_rest.python_used:,} at rest and"
            f" {self.python_peak:,} at most; the system has {self.at_rest.system_free:,} free, and had"
            f" {self.at_rest.system_least:,}; {self.calls} calls, {self.readings} readings;"
            f" {'; '.join(self.problems) or 'works'}"
        )


def live(chip: str, settings: Mapping[str, object], **options: Any) -> Figures:
    """The page is used with the broker there, and again in an outage. `options` go to the simulator."""
    options = {"meter": Emucs(submeter_period_s=1), "speed": 2000, "start_time": START, **options}
    with mosquitto() as port, closing(Subscriber(port)) as subscriber:
        broker = {"mqtt.host": "127.0.0.1", "mqtt.port": port, "mqtt.interval": 0, "time.server": ""}
        with closing(Simulator(chip=chip, settings={**broker, **settings}, **options)) as dongle:
            dongle.start()
            run_for(dongle, SETTLE_S)
            size = dongle.heaps().python_total
            dongle.forget_least()  # sharing the memory out at the start takes nearly all of it for a moment
            gauge, people = Gauge(dongle), People(dongle)

            people.use_the_page(ZONES[0])
            dongle.set_internet(False)
            run_for(dongle, NOTICE_S)
            people.use_the_page(ZONES[1])
            problems = _end_the_outage(dongle, subscriber)
            run_for(dongle, REST_S)
            people.call("/api/status")
            heaps = heaps_at_rest(dongle)

            problems += people.problems()
            problems += [f"the system heap ran out: {shortage}" for shortage in dongle.shortages[:1]]
            if dongle.resets:
                problems.append(f"the dongle restarted: {re.findall('starts after: (.*)', dongle.log)[1:]}")
            if gauge.largest > size + MAY_GROW.get(chip, 0):
                problems.append(f"Python's heap grew to {gauge.largest:,}")
            calls, readings = len(people.answers), len(subscriber.readings)
            return Figures(gauge.largest, gauge.peak, heaps, calls, readings, problems)


def _end_the_outage(dongle: Simulator, subscriber: Subscriber) -> list[str]:
    """Waits for every reading, and says what was lost."""
    telegrams, problems = [sent.time for sent in dongle.sent], []
    dongle.set_internet(True)
    if not run_until(dongle, lambda: subscriber.has_all_until(telegrams[-1]), RECOVERY_S):
        problems.append(f"readings never arrived: {subscriber.gaps()} numbers are missing")
    if unheard := subscriber.unheard(telegrams[1:]):  # the first is on its way before the dongle listens
        problems.append(f"{len(unheard)} telegrams gave no reading, the first at {unheard[0]:%H:%M:%S}")
    if not subscriber.replayed:
        problems.append("nothing came from the journal")
    return problems


def run(quick: bool) -> None:
    for chip, settings in RUNS.items():
        print(f"  {chip}: {live(chip, settings)}", flush=True)
