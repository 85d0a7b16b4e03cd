"""Daily totals, prices and contracts on MicroPython and real littlefs."""

import asyncio
import io
import json
import os

from firmware.journal import days, open_day
from firmware.prices import contracts, current, upload
from host_tests.firmware.journal.household import START, UNIX_2000, Dongle
from host_tests.support.littlefs import Flash, PowerCut
from meterport.timestamps import to_seconds

RELEASED = "host_tests/firmware/journal/released/"  # written by the first release, with its own answer
MIDNIGHT = START - 7200  # in Brussels
DAY = 86400


def put(body, piece=256):
    source = io.BytesIO(body.encode())

    async def read(size):
        return source.read(min(size, piece))

    return asyncio.run(upload.receive(read, None, lambda start: None))


def prices(values, start=MIDNIGHT, step=900, currency="EUR"):
    head = '{"start":%d,"step":%d,"currency":"%s"' % (start + UNIX_2000, step, currency)
    return head + ',"per_kwh":[%s]}' % values


def refusal(action, *arguments):
    try:
        action(*arguments)
    except ValueError as error:
        return str(error)
    raise AssertionError(arguments)


def live(dongle, start, quarters, wh=10):
    for quarter in range(quarters + 1):
        dongle.hear(start + quarter * 900, (start // 900 + quarter) * wh)


def test_quarters_of_the_first_release_open_whole_and_fill_the_days():
    Flash(64)
    os.mkdir("/data/quarters")
    for name in os.listdir(RELEASED):
        if name.endswith(".q1"):
            with open(RELEASED + name, "rb") as old, open("/data/quarters/" + name, "wb") as copy:
                copy.write(old.read())
    with open(RELEASED + "quarters.csv") as file:
        released = file.read()
    dongle = Dongle()
    assert dongle.text("/api/quarters.csv") == released

    rows = [line.split(",") for line in released.split()[1:]]
    last = 4_294_960_000 + 20 + sum(int(row[1]) for row in rows)
    dongle.hear(to_seconds(2026, 10, 25, 23, 15, 0), last + 77, gas=800)
    assert dongle.rows()[-1][1] == 77  # from a record of version 1 to one of version 2
    dongle.sum_days()
    assert [(day["quarters"], day["import_wh"], day["gas_l"], day["peak_w"]) for day in dongle.days()] == [
        (
            len(day),
            sum(int(row[1]) for row in day),
            sum(int(row[3]) for row in day),
            max(int(row[5] or 0) for row in day),
        )
        for day in (rows[:96], rows[96:192], rows[192:])
    ]


def test_days_follow_the_zone_and_its_clock_changes():
    for month, day, hour, quarters in (3, 27, 23, 92), (10, 23, 22, 100):
        Flash(64)
        dongle = Dongle()
        live(dongle, to_seconds(2026, month, day, hour, 0, 0), 96 + quarters + 50)
        dongle.sum_days()
        assert [(day["import_wh"], day["base_w"]) for day in dongle.days()] == [
            (960, 40),
            (10 * quarters, 40),
        ]
    dongle.settings["time.zone"] = "UTC"
    dongle.sum_days()
    assert [day["time"] % DAY for day in dongle.days()] == [0] * 3


def test_a_dongle_that_began_at_noon_has_no_day_to_sum():
    Flash(64)
    dongle = Dongle()
    live(dongle, MIDNIGHT + DAY // 2, 2)
    dongle.sum_days()
    assert not open_day.is_over(dongle) and dongle.days() == []


def test_a_day_whose_prices_change_while_it_is_summed_is_summed_again():
    async def play():
        summing = asyncio.create_task(dongle.quarters.catch_up())
        for _ in range(10):
            await asyncio.sleep_ms(0)
        assert not summing.done()
        dongle.quarters.on_prices(None)
        await summing

    Flash(64)
    dongle = Dongle()
    dongle.broker = None
    live(dongle, MIDNIGHT, 96)
    asyncio.run(play())
    assert dongle.days() == [] and open_day.is_over(dongle)
    asyncio.run(dongle.quarters.catch_up())
    assert len(dongle.days()) == 1


def test_a_day_keeps_its_use_weighted_by_the_price():
    Flash(64)
    dongle = Dongle()
    put(prices("0.1,0.2,-0.3,0.4,0.5,null"))
    for quarter, wh in (0, 0), (1, 1), (2, 11), (3, 111), (4, 1111), (5, 1116), (96, 1116):
        dongle.hear(MIDNIGHT + quarter * 900, wh)
    dongle.sum_days()
    (day,) = dongle.days()
    assert (day["currency"], day["import_priced_wh"], day["import_worth"]) == ("EUR", 1116, 374_600_000)
    assert (day["import_hourly_priced_wh"], day["import_hourly_worth"]) == (1111, 111_100_000)
    assert day["export_wh"] is None


def test_three_years_of_days_stay():
    Flash(128)
    first = START // DAY
    for day in range(first, first + 1300):
        days.FILES.put(day, days.FILES.seal([day, day] + days.empty(day, 0)[2:]))
        days.expire(day - 42)
    dongle = Dongle()
    open_day.move(open_day.load(dongle), first + 1300, MIDNIGHT + 1300 * DAY)
    kept = [day["import_wh"] for day in dongle.days()]
    assert 3 * 366 < len(kept) < 1200 and kept == list(range(first + 1300 - len(kept), first + 1300))
    span = {"from": str(UNIX_2000 + MIDNIGHT + 365 * DAY), "to": str(UNIX_2000 + MIDNIGHT + 367 * DAY)}
    assert [day["import_wh"] - first for day in Dongle().days(**span)] == [365, 366]


def test_a_power_cut_while_days_are_summed_loses_none():
    flash, dongle = Flash(32), Dongle()
    for day in range(3):
        dongle.hear(MIDNIGHT + day * DAY, day * 960)
    before = bytes(flash.data)
    for cut in range(1000):
        flash.data[:] = before
        flash.mount()
        flash.writes_left = cut
        try:
            dongle.sum_days()
            break
        except PowerCut:
            flash.mount()
        dongle.sum_days()
        assert [day["import_wh"] for day in dongle.days()] == [960, 960]
    assert 5 < cut < 999


def test_prices_come_back_exactly_in_any_order_and_any_pieces():
    body = '\ufeff{"per_kwh" : [ 0.0812,\n-3.5e-3, null, 1999.999999 ], '
    body += '"currency": "nok", "step": 900, "start": %d}'
    for piece in 1, 7, 256:
        Flash(32)
        assert put(body % (START + UNIX_2000), piece) == 3
        assert Dongle().text("/api/prices") == prices("0.0812,-0.0035,null,1999.999999", START, 900, "NOK")


def test_hourly_prices_fill_quarters_and_null_keeps_what_was_there():
    Flash(32)
    put(prices("1,2", step=3600))
    put(prices("null,0"))
    assert Dongle().text("/api/prices") == prices("1,0,1,1,2,2,2,2")
    span = {"from": str(UNIX_2000 + MIDNIGHT + 900), "to": str(UNIX_2000 + MIDNIGHT + 2700)}
    assert Dongle().text("/api/prices", **span) == prices("0,1", MIDNIGHT + 900)


def test_a_bad_upload_changes_nothing():
    Flash(32)
    put(prices("1,2"))
    files = os.listdir("/data/prices")
    for body, cause in (
        (prices('5,"6"'), "price 2"),
        (prices("5,NaN"), "price 2"),
        (prices("5,"), "price 2"),
        (prices("5,2001"), "-2000 to 2000"),
        (prices(""), "no price"),
        (prices("5,6")[:-1], "JSON object"),
        (prices("5", step=60), "step"),
        (prices("5", MIDNIGHT + 1), "multiple"),
        (prices("5", (MIDNIGHT + UNIX_2000) * 1000), "whole seconds"),
        (prices("5", currency="€"), "three letters"),
        (prices("5," * 6000 + "5"), "at most"),
        ("[5]", "JSON object"),
    ):
        assert cause in refusal(put, body), body[:80]
        assert Dongle().text("/api/prices") == prices("1,2") and os.listdir("/data/prices") == files


def sign(date, kind, **terms):
    terms.update({"from": date, "kind": kind, "currency": "EUR"})
    contract, errors = contracts.check(terms)
    assert not errors, errors
    contracts.replace(date, contract)


def test_contracts_hold_from_their_dates():
    Flash(32)
    for date, price in (
        ("2026-10-10", "0,30"),
        ("2026-01-01", 0.25),
        ("2027-01-01", 1),
        ("2026-10-10", "+.31"),
    ):
        sign(date, "fixed", **{"import": price, "gas": " "})
    contracts.replace("2027-01-01", None)
    stored = json.loads(Dongle().text("/api/contracts"))["contracts"]
    assert [(one["from"], one["import"]) for one in stored] == [
        ("2026-01-01", "0.25"),
        ("2026-10-10", "0.31"),
    ]
    assert [contracts.on(date) for date in ("2025-12-31", "2026-10-09", "2026-10-10")] == [{}] + stored
    contracts.replace("2026-10-10", dict(stored[1], **{"from": "2025-06-01"}))
    assert [(one["from"], one["import"]) for one in contracts.stored()] == [
        ("2025-06-01", "0.31"),
        ("2026-01-01", "0.25"),
    ]
    _, errors = contracts.check({"from": "2026-02-30", "kind": "fixed", "gas": "x", "import_factor": 1})
    assert sorted(errors) == ["currency", "from", "gas", "import_factor"]


def test_the_current_price_follows_the_contract():
    Flash(32)
    dongle = Dongle()
    dongle.hear(MIDNIGHT + 1000, 0)

    def published(tariff=None):
        return current.price_message(dongle, tariff).split(",", 2)[2:]

    assert published() == []
    put(prices("0.1,-0.2,0.3,0.4"))
    assert published() == ['"spot_per_kwh":-0.2,"currency":"EUR"}']
    sign("2026-10-01", "dynamic", import_factor="1.21", import_addition="0.15")
    assert published()[0].startswith('"import_per_kwh":-0.092,"spot')
    sign("2026-10-01", "hourly", export_factor="1", export_addition="-0.02", import_addition="0.15")
    assert published()[0].startswith('"export_per_kwh":0.13,"spot_per_kwh":0.15,')
    sign("2026-10-01", "hourly", import_factor="1.21")
    assert published()[0].startswith('"spot_per_kwh":0.15,')
    sign("2026-10-01", "fixed", **{"import": "0.3", "import_t2": "0.2"})
    assert published(1)[0].startswith('"import_per_kwh":0.3,')
    assert published(2)[0].startswith('"import_per_kwh":0.2,')
    assert "import" not in published()[0]
