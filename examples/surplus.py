"""Switches a load with a relay or a Shelly plug: on solar surplus, or in the day's cheapest hours."""

import asyncio

import dongle

SHELLY = ""  # the plug's address, such as "192.168.1.60"; without one, the relay is used
RELAY_GPIO = 5
RELAY_ACTIVE_LOW = False
LOAD_W = 1500  # it goes on when this much is exported; None to ignore the sun
MAX_IMPORT_W = 200  # and off again when more than this is bought
CHEAPEST_HOURS = 0  # so many hours a day it is on in any case; this needs day-ahead prices
STEADY_S = 30  # a kettle or a small cloud should not switch it
LEAST_ON_S = 300
LEAST_OFF_S = 120  # also after a start

relay = None if SHELLY else dongle.output(RELAY_GPIO, active_low=RELAY_ACTIVE_LOW)


def is_wanted(power: int, is_on: bool) -> bool:
    rank = dongle.price_rank() if CHEAPEST_HOURS else None
    if rank is not None and rank <= CHEAPEST_HOURS:
        return True
    return LOAD_W is not None and power <= (MAX_IMPORT_W if is_on else -LOAD_W)


async def tell_plug(is_on: bool) -> None:
    """With the timer, the plug goes off by itself once it no longer hears from us."""
    query = "turn=on&timer=90" if is_on else "turn=off"
    answer = await dongle.request("GET", f"http://{SHELLY}/relay/0?{query}")
    if answer.status != 200:
        print("the plug answered", answer.status, answer.body[:80])


async def run() -> None:
    is_on = False
    switched_at = agreed_at = told_at = dongle.uptime()
    while True:
        now, reading = dongle.uptime(), dongle.reading()
        power = reading.get("power_w") if reading else None
        if power is not None and is_wanted(power, is_on) == is_on:
            agreed_at = now
        may_switch = now - switched_at >= (LEAST_ON_S if is_on else LEAST_OFF_S)
        if power is None:  # the meter is silent: off at once
            must_switch, agreed_at = is_on, now
        else:
            must_switch = may_switch and now - agreed_at > STEADY_S
        if must_switch:
            is_on = not is_on
            switched_at = agreed_at = now
            print("on" if is_on else "off")
        if relay:
            relay.value(is_on)
        if SHELLY and (must_switch or is_on and now - told_at >= 20):
            told_at = now
            await tell_plug(is_on)
        await asyncio.sleep(1)
