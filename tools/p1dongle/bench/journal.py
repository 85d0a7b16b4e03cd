"""Flash that the journal takes for one-second readings, and how long the flash lasts."""

import json

from p1dongle.bench.harness import START, get, mosquitto, run_for
from p1dongle.sim.simulator import Simulator

JOURNAL_BYTES = 248 * 4096
ERASE_CYCLES = 100_000  # the usual rating of SPI NOR flash
HISTORY_BLOCKS = 180  # at its fullest; it changes too slowly to share the wear
DAY_S = 86400
WARM_UP_S = 400  # a start writes a few files once


def measure(port: int, meter: str, seconds: int, outage: bool) -> str:
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": port, "capacity.region": "flanders"}
    settings["mqtt.interval"] = 0 if outage else 60
    with Simulator(
        settings=settings, meter=meter, heap="240K", speed=1e5, record=0, start_time=START
    ) as dongle:
        run_for(dongle, WARM_UP_S)
        # littlefs takes the free blocks in turn, and the journal gives its own back in turn.
        blocks = dongle.evaluate("__import__('os').statvfs('/')[3]") - HISTORY_BLOCKS
        before, began = list(dongle.flash.erases), dongle.seconds
        dongle.set_internet(not outage)
        run_for(dongle, seconds)
        dongle.set_speed(1)
        erases = [now - then for now, then in zip(dongle.flash.erases, before, strict=True)]
        a_day = sum(erases) * DAY_S / (dongle.seconds - began)
        years = blocks * ERASE_CYCLES / a_day / 365.25
        wear = f"{a_day:,.0f} erases a day over {blocks} blocks, {years:.0f} years"
        wear += f"; the busiest block was erased {max(erases)} times"
        if not outage:
            return wear
        stored = json.loads(get(dongle, "/api/status"))["journal"]["stored"]
        size = sum(map(len, dongle.read_files("/data/journal").values())) / stored
        return f"{size:.1f} bytes a reading, {JOURNAL_BYTES / size / 3600:.1f} hours; {wear}"


def run(quick: bool) -> None:
    seconds = 1800 if quick else 4 * 3600
    with mosquitto() as port:
        for meter in ("dsmr5",) if quick else ("dsmr5", "emucs", "a1"):
            print(f"  {meter} in an outage: {measure(port, meter, seconds, outage=True)}", flush=True)
        print(f"  emucs online: {measure(port, 'emucs', seconds, outage=False)}")
