"""Both heaps of each chip in each set-up, as the simulator models them, and what each feature takes."""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from p1dongle.bench.certificates import self_signed
from p1dongle.bench.gauge import Gauge
from p1dongle.bench.harness import START, get, mosquitto, run_for
from p1dongle.sim import meters
from p1dongle.sim.controls import Heaps
from p1dongle.sim.esp32 import python_heap
from p1dongle.sim.modem import Modem
from p1dongle.sim.simulator import Simulator


class Setup(NamedTuple):
    meter: str
    settings: Mapping[str, object] = {}


FLANDERS: dict[str, object] = {"capacity.region": "flanders"}
OUTPUTS = FLANDERS | {"raw.port": 23, "modbus.port": 502, "shelly.port": 1010}
APN = "iot.example"
MODEM: dict[str, object] = {"modem.apn": APN}
S1: dict[str, object] = {"s1.enabled": True}
# Each publishes every reading. `tls` gets its certificate from `brokers`.
SETUPS = {
    "default": Setup("dsmr5"),
    "flanders": Setup("emucs", FLANDERS),
    "norway": Setup("kaifa", {"capacity.region": "norway"}),
    "encrypted": Setup("smarty"),
    "outputs": Setup("emucs", OUTPUTS),
    "tls": Setup("dsmr5"),
}
RUNS = [(chip, name) for chip in ("esp32", "esp32c3") for name in SETUPS if (chip, name) != ("esp32", "tls")]
FEATURES = {
    "Without MQTT, journal and discovery": Setup("dsmr5", {"mqtt.host": ""}),
    "Without discovery": Setup("dsmr5", {"homeassistant.enabled": False}),
    "Without /metrics": Setup("dsmr5", {"metrics.enabled": False}),
    "Belgian meter with gas, water and peaks": Setup("emucs"),
    "A1 meter with transformer ratios": Setup("a1", {"meter.ct_ratio": 40}),
    "DSMR 2.2 meter": Setup("dsmr22"),
    "HAN meter": Setup("kaifa"),
    "Encrypted meter": Setup("smarty"),
    "Raw TCP": Setup("dsmr5", {"raw.port": 23}),
    "Modbus": Setup("dsmr5", {"modbus.port": 502}),
    "Shelly": Setup("dsmr5", {"shelly.port": 1010}),
    "Capacity tariff": Setup("dsmr5", FLANDERS),
    "Modem": Setup("dsmr5", MODEM),
    "S1, with a Belgian meter": Setup("s1"),
}
BROKER_NAME = "broker.test"
BROWSED = ("/", "/api/reading", "/api/status", "/metrics")
SETTLE_S = 30  # line detection, joining, and the replay of what came before the broker
OUTAGE_S = 30
RECOVERY_S = 100
SAMPLES = 12
SAMPLE_EVERY_S = 0.71  # out of step with the meter


class Figures(NamedTuple):
    heaps: Heaps
    sockets: int
    problems: list[str]
    python_size: int  # after the start
    python_peak: int


@contextmanager
def brokers() -> Iterator[dict[bool, dict[str, object]]]:
    """The settings for a broker on loopback, by whether it has TLS."""
    certificate, key = self_signed(BROKER_NAME)
    with tempfile.TemporaryDirectory() as folder:
        both = Path(folder, "both.pem")
        both.write_bytes(certificate + key)
        with mosquitto() as plain, mosquitto(f"certfile {both}\nkeyfile {both}\n") as secure:
            yield {
                False: {"mqtt.host": "127.0.0.1", "mqtt.port": plain},
                True: {"mqtt.host": BROKER_NAME, "mqtt.port": secure, "mqtt.ca": certificate.decode()},
            }


def measure(
    chip: str, setup: Setup, broker: Mapping[str, object], recovery_s: int = RECOVERY_S, **options: Any
) -> Figures:
    """At rest, after a browser's visit and an outage with its replay. `options` go to the simulator."""
    settings = {"mqtt.interval": 0, "time.server": "", **broker, **setup.settings}
    options = {"speed": 2000, "record": 0, "start_time": START, **options}
    with closing(Simulator(settings=settings, meter=setup.meter, chip=chip, **options)) as dongle:
        dongle.set_dns({BROKER_NAME: "127.0.0.1"})
        if settings.get("s1.enabled"):
            dongle.set_s1(meters.create("s1"))
        if "modem.apn" in settings:
            dongle.attach(Modem(APN))
        dongle.start()
        run_for(dongle, 1)
        dongle.forget_least()  # sharing the memory out at the start takes nearly all of it for a moment
        size, gauge = dongle.heaps().python_total, Gauge(dongle)
        run_for(dongle, SETTLE_S - 1)
        status = _browse(dongle)
        dongle.set_internet(False)
        run_for(dongle, OUTAGE_S)
        dongle.set_internet(True)
        run_for(dongle, recovery_s)
        status = status and _browse(dongle)
        heaps = heaps_at_rest(dongle)
        return Figures(heaps, dongle.sockets, _problems(dongle, status), size, gauge.peak)


def _browse(dongle: Simulator) -> dict | None:
    """The dongle's status, or None if it does not answer."""
    if not dongle.listens_on(80):
        return None
    try:
        return json.loads({path: get(dongle, path) for path in BROWSED}["/api/status"])
    except (OSError, ValueError):
        return None


def heaps_at_rest(dongle: Simulator) -> Heaps:
    """The sample in which Python uses least, which leaves out passing work."""
    samples = []
    for _ in range(SAMPLES):
        run_for(dongle, SAMPLE_EVERY_S)
        samples.append(dongle.heaps())
    return min(samples, key=lambda heaps: heaps.python_used)


def _problems(dongle: Simulator, status: dict | None) -> list[str]:
    problems = [f"the system heap ran out: {shortage}" for shortage in dongle.shortages[:1]]
    if dongle.resets:
        problems.append("the dongle restarted")
    if status is None:
        return [*problems, "HTTP fails"]
    if "mqtt" in status and not status["mqtt"]["connected"]:
        problems.append("no MQTT")
    return problems + [f"{part}: {problem}" for part, (_, problem) in status["failures"].items()]


def free_at_rest(dongle: Simulator, polled: Sequence[str] = ()) -> int:
    """The most that is free in the interpreter's own heap in any sample. Paths are polled in between."""
    free = []
    for _ in range(50):  # with polling, only about one in five finds no request or message under way
        for path in polled:
            get(dongle, path)
        run_for(dongle, SAMPLE_EVERY_S)
        free.append(dongle.heap_free())
    return max(free)


def run(quick: bool) -> None:
    with brokers() as broker:
        for chip, name in RUNS:
            heaps, _, problems, _, peak = measure(chip, SETUPS[name], broker[name == "tls"])
            print(
                f"  {chip + ':' + name:17} Python uses {heaps.python_used:7,} of {heaps.python_total:7,},"
                f" and {peak:7,} at most;"
                f" the system has {heaps.system_free:6,} free, and had {heaps.system_least:6,};"
                f" {'; '.join(problems) or 'works'}",
                flush=True,
            )
        if not quick:
            _show_features(broker[False])


def _show_features(broker: Mapping[str, object]) -> None:
    print("  What each change from the default adds, on an ESP32-S3:")
    default = measure("esp32s3", SETUPS["default"], broker)
    for name, setup in FEATURES.items():
        figures = measure("esp32s3", setup, broker)
        python = figures.heaps.python_used - default.heaps.python_used
        system = _beside_python(figures.heaps) - _beside_python(default.heaps)
        sockets = figures.sockets - default.sockets
        print(f"  {name:40} Python {python:+7,}; the system {system:+7,}; sockets {sockets:+}", flush=True)


def _beside_python(heaps: Heaps) -> int:
    return sum(size for name, size in heaps.holders.items() if name != python_heap.NAME)
