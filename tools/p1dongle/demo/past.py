"""Gives the demo's dongle fourteen months of history, two contracts, and prices of our own making."""

import base64
import json
import math
import time
import urllib.request
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from p1dongle.sim import meters
from p1dongle.sim.history import Past, midnight, quarters_between
from p1dongle.sim.meters.household import ZONE

if TYPE_CHECKING:
    from p1dongle.sim.simulator import Simulator

DAYS = 430
DAYS_WITH_QUARTERS = 15
ANY_CONTRACT = {"currency": "EUR", "gas": "1.32", "water": "1.45", "daily": "0.62"}
FIXED = ANY_CONTRACT | {"kind": "fixed", "import": "0.29", "export": "0.06"}
MARGINS = {"import_factor": "1.21", "import_addition": "0.14", "export_factor": "1", "export_addition": "0"}
DYNAMIC = ANY_CONTRACT | MARGINS | {"kind": "dynamic"}
TRIES = 60


def write_history(dongle: "Simulator", meter: str) -> None:
    """Before the start. A meter that needs a key or a ratio gets none."""
    if meters.needed_settings(meter):
        return
    past, today = Past(meters.create(meter), dongle.now), dongle.now.astimezone(ZONE).date()
    recent = today - timedelta(DAYS_WITH_QUARTERS)
    files = past.day_files(today - timedelta(DAYS), recent)
    dongle.flash.write_files(files | past.quarter_files(quarters_between(midnight(recent), dongle.now)))


def send_prices(dongle: "Simulator", password: str) -> None:
    today = dongle.now.astimezone(ZONE).date()
    recent = today - timedelta(DAYS_WITH_QUARTERS)
    times = quarters_between(midnight(recent), midnight(today + timedelta(2)))[:-1]
    prices = {"start": int(times[0].timestamp()), "step": 900, "currency": "EUR"}
    for path, body in (
        ("contracts", FIXED | {"from": str(today - timedelta(DAYS))}),
        ("contracts", DYNAMIC | {"from": str(recent)}),
        ("prices", prices | {"per_kwh": [made_up_price(when) for when in times]}),
    ):
        _put(f"{dongle.url}/api/{path}", body, password)


def made_up_price(when: datetime) -> float:
    """Dear at breakfast and at dinner, and below zero at noon on some days."""
    local = when.astimezone(ZONE)
    hour, mood = local.hour + local.minute / 60, math.sin(local.toordinal() * 2.4)

    def bump(at: float, width: float) -> float:
        return math.exp(-(((hour - at) / width) ** 2))

    price = (
        0.075 + 0.015 * mood + 0.05 * bump(8, 1.5) + 0.09 * bump(19, 2) - (0.06 - 0.03 * mood) * bump(13, 2.5)
    )
    return round(price + 0.004 * math.sin(hour * 7), 5)


def _put(url: str, body: dict, password: str) -> None:
    """Tries again while the dongle is still starting."""
    login = "Basic " + base64.b64encode(f"admin:{password}".encode()).decode()
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Authorization": login}, method="PUT")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for tries_left in reversed(range(TRIES)):
        try:
            return opener.open(request, timeout=30).close()
        except OSError:
            if not tries_left:
                raise
            time.sleep(0.5)
