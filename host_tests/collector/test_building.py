"""Fifty homes for two months. The right figures come from the homes' own books, with none of our code."""

import json
import random
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from zoneinfo import ZoneInfo

import pytest

from host_tests.collector.samples import history, publish, run_sql, select, stored
from host_tests.support.system import wait_for
from p1dongle.cli import main
from p1dongle.collector.broker import Broker
from p1dongle.collector.compact import pack_before
from p1dongle.collector.selection import END_OF_TIME
from p1dongle.collector.service import collecting

pytestmark = pytest.mark.long

ZONE = ZoneInfo("Europe/Oslo")
HOUR = timedelta(hours=1)
MONTHS = [(date(2025, 10, 1), date(2025, 10, 31)), (date(2025, 11, 1), date(2025, 11, 30))]
PRICES = {
    "energy_import_kwh": Decimal("0.2731"),
    "energy_export_kwh": Decimal("0.05"),
    "gas_m3": Decimal("1.4"),
}
SWAPPED, DEAD, LATE = 7, 21, 33


def at(month, day, hour=0):
    return datetime(2025, month, day, hour, tzinfo=ZONE).astimezone(UTC)


@dataclass
class Meter:
    id: str
    dongle: str
    values: dict = field(default_factory=lambda: {name: {} for name in PRICES})  # by register and time

    def figures(self, first_day, last_day):
        """What a statement must say, or None if the meter has no use in these days."""
        start, end = (
            datetime.combine(day, time(), ZONE) for day in (first_day, last_day + timedelta(days=1))
        )
        found, cost, is_complete = {}, 0, True
        for name, values in self.values.items():
            times = [moment for moment in values if start <= moment <= end]
            if len(times) > 1:
                opening, closing = values[min(times)], values[max(times)]
                found |= {f"{name}_start": opening, f"{name}_end": closing, name: closing - opening}
                cost += (closing - opening) * PRICES[name] * (-1 if "export" in name else 1)
                is_complete &= start in values and end in values
        if not found:
            return None
        return found | {"cost": cost.quantize(Decimal("0.01"), ROUND_HALF_UP), "complete": is_complete}


def live_in(number, meters):
    """Yields the time and the text of each hour's reading, and keeps the books in `meters`."""
    chance = random.Random(number)
    meter = meters[f"E{number}"] = Meter(f"E{number}", f"d{number}")
    names = [
        name for name, one_in in zip(PRICES, (1, 3, 1 if number % 5 else 99)) if (number + 2) % one_in == 0
    ]
    registers = {name: Decimal(chance.randrange(10**8)).scaleb(-3) for name in names}
    moment, end = at(9, 30, 22), at(10, 20, 9) if number == DEAD else at(12, 1, 2)
    for seq in range((end - moment) // HOUR + 1):
        if number == SWAPPED and moment == at(11, 12, 11):
            old, meter = meter, meters.setdefault("NEW", Meter("NEW", meter.dongle))
            meter.values["gas_m3"] = dict([max(old.values["gas_m3"].items())])  # the gas goes on from there
            registers |= {"energy_import_kwh": Decimal("0.000"), "energy_export_kwh": Decimal("0.000")}
        is_unpaired = meter.id == "NEW" and moment < at(11, 15)
        shown = {name: value for name, value in registers.items() if not (is_unpaired and name == "gas_m3")}
        members = {
            "meter_id": meter.id,
            "timestamp": moment.astimezone(ZONE).isoformat(),
            "boot": 1,
            "seq": seq,
        }
        if "gas_m3" in shown:
            members |= {"gas_meter_id": f"G{number}", "gas_timestamp": members["timestamp"]}
        for name, value in shown.items():
            meter.values[name][moment] = value
        yield (
            moment,
            json.dumps(members)[:-1] + "".join(f',"{name}":{value}' for name, value in shown.items()) + "}",
        )
        moment += HOUR
        registers = {
            name: value + Decimal(chance.randrange(900)).scaleb(-3) for name, value in registers.items()
        }


def test_the_statement_equals_the_homes_own_books(broker, location, statement):
    def send(number, texts):
        expected = collector.stored + len(texts)
        messages = [history(texts[start : start + 500]) for start in range(0, len(texts), 500)]
        publish(broker.port, messages, f"p1dongle/d{number}/history")
        wait_for(lambda: collector.stored == expected)

    def stated(first_day, last_day):
        prices = [f"--price={name}={price}" for name, price in PRICES.items()]
        found = {}
        for row in statement(location, f"--from={first_day}", f"--to={last_day}", *prices):
            numbers = {
                name: Decimal(text)
                for name, text in row.items()
                if text and name.startswith((*PRICES, "cost"))
            }
            found[row["meter_id"]] = numbers | {"complete": row["complete"] == "yes"}
        return found

    def check():
        for days in (*MONTHS, (MONTHS[0][0], MONTHS[1][1]), (date(2025, 10, 26),) * 2):
            books = {id: figures for id, meter in meters.items() if (figures := meter.figures(*days))}
            assert stated(*days) == {f"E{DEAD}": {"complete": False}} | books
        sql = """SELECT meter, sum(energy_import_kwh), sum(gas_m3) FROM quarters
            WHERE start >= ? AND start < ? GROUP BY meter"""
        sums = select(location, sql, int(at(11, 1).timestamp()), int(at(12, 1).timestamp()))
        assert len(sums) == 50
        for id, kwh, m3 in sums:
            figures = meters[id].figures(*MONTHS[1])
            assert [round(Decimal(each or 0), 6) for each in (kwh, m3)] == [
                figures["energy_import_kwh"],
                figures.get("gas_m3", 0),
            ]

    meters, late = {}, []
    with collecting(Broker("127.0.0.1", broker.port), location) as collector:
        for number in range(50):
            texts = []
            for moment, text in live_in(number, meters):
                (late if number == LATE and at(10, 30) < moment < at(11, 2) else texts).append(text)
            send(number, texts)
        incomplete = {id for id, figures in stated(*MONTHS[1]).items() if not figures["complete"]}
        assert incomplete == {f"E{SWAPPED}", "NEW", f"E{DEAD}", f"E{LATE}"}
        assert pack_before(location, int(at(10, 31).timestamp())) > 35_000  # so the replay falls among packs
        send(LATE, late)
    check()
    pack_before(location, END_OF_TIME)
    assert stored(location) == [] and len(meters) == 51
    check()
    run_sql(location, "DELETE FROM quarters")
    assert main(["refresh", "--db", location, "--all"]) == 0  # from the packs alone
    check()
