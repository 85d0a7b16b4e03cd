"""Warns a webhook of an overloaded phase, a coming capacity peak, or water that runs all night."""

import dongle

URL = "http://homeassistant.example:8123/api/webhook/p1dongle"  # it gets {"kind": ..., "text": ...}
FUSE_A = 25
OVERLOAD_S = 10  # a motor's start is shorter
NIGHT = (1, 5)  # water in every hour between these is a leak
REPEAT_S = 3600  # the same kind of warning comes no more often
RETRY_S = 30

over_since: dict[str, int] = {}  # by phase, the uptime at which it went over its fuse
water_at: dict[int, int] = {}  # by hours since the night began, the litres on the meter
quiet_until: dict[str, int] = {}  # by kind of warning


def overload(reading: dongle.Reading) -> str:
    now, warning = dongle.uptime(), ""
    for phase in "1", "2", "3":
        amps = abs(reading.get(f"current_l{phase}_a", 1) or 0) / 10
        if amps <= FUSE_A:
            over_since.pop(phase, None)
        elif now - over_since.setdefault(phase, now) >= OVERLOAD_S:
            warning = f"Phase {phase} carries {amps:.1f} A, and its fuse is {FUSE_A} A."
    return warning


def peak() -> str:
    return "This load is about to raise your capacity tariff." if dongle.peak_warning() else ""


def leak(reading: dongle.Reading) -> str:
    now, litres = dongle.local_time(), reading.get("water_m3", 3)
    if now is None or litres is None:
        return ""
    hours, length = (now.hour - NIGHT[0]) % 24, (NIGHT[1] - NIGHT[0]) % 24
    if hours > length:
        water_at.clear()
        return ""
    water_at.setdefault(hours, litres)
    night = [water_at[hour] for hour in sorted(water_at)]
    if 0 in water_at and hours == length and len(set(night)) == len(night):
        return f"Water has run all night: {night[-1] - night[0]} litres."
    return ""


async def on_reading(reading: dongle.Reading) -> None:
    for kind, text in ("overload", overload(reading)), ("peak", peak()), ("water", leak(reading)):
        if text and dongle.uptime() >= quiet_until.get(kind, 0):
            answer = await dongle.request("POST", URL, {"kind": kind, "text": text})
            is_sent = 200 <= answer.status < 300
            quiet_until[kind] = dongle.uptime() + (REPEAT_S if is_sent else RETRY_S)
            if not is_sent:
                print("the webhook answered", answer.status, answer.body[:80])
