"""The heap that each feature takes on 64-bit MicroPython, and the sockets that it holds."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from p1dongle.bench.harness import START, get, mosquitto, run_for
from p1dongle.sim import meters
from p1dongle.sim.modem import Modem
from p1dongle.sim.simulator import Simulator

OUTPUTS: dict[str, object] = {
    "raw.port": 23,
    "modbus.port": 502,
    "shelly.port": 1010,
    "capacity.region": "flanders",
}
APN = "iot.example"
MODEM: dict[str, object] = {"modem.apn": APN}
S1: dict[str, object] = {"s1.enabled": True}
FEATURES: dict[str, tuple[str, Mapping[str, object]]] = {
    "Without MQTT, journal and discovery": ("dsmr5", {"mqtt.host": ""}),
    "Without discovery": ("dsmr5", {"homeassistant.enabled": False}),
    "Without /metrics": ("dsmr5", {"metrics.enabled": False}),
    "Belgian meter with gas, water and peaks": ("emucs", {}),
    "A1 meter with transformer ratios": ("a1", {"meter.ct_ratio": 40}),
    "DSMR 2.2 meter": ("dsmr22", {}),
    "HAN meter": ("kaifa", {}),
    "Encrypted meter": ("smarty", {}),
    "Raw TCP": ("dsmr5", {"raw.port": 23}),
    "Modbus": ("dsmr5", {"modbus.port": 502}),
    "Shelly": ("dsmr5", {"shelly.port": 1010}),
    "Capacity tariff": ("dsmr5", {"capacity.region": "flanders"}),
    "Modem": ("dsmr5", MODEM),
    "S1, with a Belgian meter": ("s1", {}),
}
SETTLE_S = 190  # line detection, the replay of what came before the broker, and the watch over extras
SAMPLES = 50  # only about one in five finds no request or message under way
SAMPLE_EVERY_S = 0.71  # out of step with the meter


class Figures(NamedTuple):
    used: int
    free: int
    sockets: int
    failures: dict[str, object]


def free_at_rest(dongle: Simulator, polled: Sequence[str] = ()) -> int:
    """The most that is free in any sample, which leaves out passing work. Paths are polled in between."""
    free = []
    for _ in range(SAMPLES):
        for path in polled:
            get(dongle, path)
        run_for(dongle, SAMPLE_EVERY_S)
        free.append(dongle.heap_free())
    return max(free)


def measure(
    port: int, heap: str, meter: str, settings: Mapping[str, object], outage: bool = False
) -> Figures:
    """With the dashboard in use."""
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": port, **settings}
    dongle = Simulator(settings=settings, meter=meter, heap=heap, speed=200, record=0, start_time=START)
    if settings.get("s1.enabled"):
        dongle.set_s1(meters.create("s1"))
    if "modem.apn" in settings:
        dongle.attach(Modem(APN))
    with dongle:
        run_for(dongle, SETTLE_S)
        get(dongle, "/")
        dongle.set_internet(not outage)
        run_for(dongle, SETTLE_S if outage else 0)
        free = free_at_rest(dongle, polled=("/api/reading", "/api/status"))
        total = dongle.evaluate("(lambda gc: gc.mem_alloc() + gc.mem_free())(__import__('gc'))")
        sockets = dongle.sockets  # before a request adds one
        return Figures(total - free, free, sockets, json.loads(get(dongle, "/api/status"))["failures"])


def run(quick: bool) -> None:
    with mosquitto() as port:
        default = measure(port, "160K", "dsmr5", {})
        _show_whole("Default, under 160K", default)
        _show_whole("The same in an outage", measure(port, "160K", "dsmr5", {}, outage=True))
        for name, extra in {"the modem": MODEM, "S1": S1}.items():
            _show_whole(
                f"Encrypted meter, every output and {name}, under 240K",
                measure(port, "240K", "smarty", OUTPUTS | extra),
            )
        for name, (meter, settings) in {} if quick else FEATURES.items():
            figures = measure(port, "240K", meter, settings)
            heap, sockets = figures.used - default.used, figures.sockets - default.sockets
            print(f"  {name:44} {heap:+7,} bytes {sockets:+} sockets")


def _show_whole(name: str, figures: Figures) -> None:
    share = figures.free / (figures.used + figures.free)
    print(f"  {name}: {figures.used:,} used, {figures.free:,} free ({share:.1%}), {figures.sockets} sockets")
    if figures.failures:
        print(f"    parts failed: {figures.failures}")
