"""Pushes every number of the reading to InfluxDB, which stamps it with the time of arrival."""

import asyncio

import dongle

# For InfluxDB 1, use "http://influxdb.example:8086/write?db=energy", and no token.
URL = "http://influxdb.example:8086/api/v2/write?org=home&bucket=energy"
TOKEN = ""
MEASUREMENT = "electricity"
EVERY_S = 10


def line_of(reading: dongle.Reading) -> str:
    """`text` keeps every decimal of a register, which a float on the dongle would not."""
    fields = ",".join(f"{name}={reading.text(name)}" for name in reading.names())
    return MEASUREMENT.replace(",", "\\,").replace(" ", "\\ ") + " " + fields


async def run() -> None:
    headers = {"Authorization": "Token " + TOKEN} if TOKEN else {}
    while True:
        await asyncio.sleep(EVERY_S)
        if reading := dongle.reading():
            answer = await dongle.request("POST", URL, line_of(reading), headers)
            if answer.status != 204:
                print("InfluxDB answered", answer.status, answer.body[:200])
