import json
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from host_tests.support.system import free_port

TODAY, TOMORROW = date(2026, 12, 21), date(2026, 12, 22)


def charts(**changes):
    body = {"unix_seconds": [1797807600, 1797808500], "price": [1, 2], "unit": "EUR / MWh"} | changes
    return 200, {}, json.dumps(body).encode()


def test_a_dongle_gets_exact_prices_and_the_source_its_credit(market, capsys):
    assert market.run("nl", market.host) == 0
    starts = market.starts(TODAY - timedelta(1), TOMORROW)
    assert market.uploaded == {start: market.per_mwh(start) / 1000 for start in starts}
    assert min(market.uploaded.values()) < 0 and market.currency == "EUR"
    assert [path for _, path in market.asked] == ["/price?bzn=NL&start=2026-12-20&end=2026-12-22"]
    assert "Fraunhofer ISE), energy-charts.info. CC BY 4.0, says the mock" in capsys.readouterr().err


@pytest.mark.parametrize("day, quarters", [("2026-03-29", 92), ("2026-10-25", 100), ("2026-10-26", 96)])
def test_hourly_nordic_files_fill_every_quarter_of_a_day(market, capsys, day, quarters):
    market.clock.set(day + "T09:00")
    market.step = 3600
    assert market.run("NO1") == 0
    printed = capsys.readouterr()
    body = json.loads(printed.out, parse_float=Decimal)
    hours = market.starts(date.fromisoformat(day), date.fromisoformat(day))
    assert body["per_kwh"] == [market.per_mwh(hour) / 100 for hour in hours for _ in range(4)]
    assert (len(body["per_kwh"]), body["start"], body["currency"]) == (quarters, hours[0], "NOK")
    assert "hvakosterstrommen.no" in printed.err and len(market.asked) == 1  # tomorrow is not due yet


def test_past_days_are_fetched_with_pauses_and_sent_a_week_at_a_time(market):
    market.answers = [(404, {}, b"")]
    assert market.run("NO2", market.host, "--days", "10", "--currency", "eur") == 1
    assert sorted(market.uploaded) == market.starts(TODAY - timedelta(9), TOMORROW)
    assert all((after - before).total_seconds() >= 2 for (before, _), (after, _) in pairwise(market.asked))


def test_a_missing_price_stays_missing(market, capsys):
    market.answers = [
        charts(unix_seconds=[1797807600 + 900 * n for n in (0, 1, 2, 4)], price=[1, None, 0, -3])
    ]
    assert market.run("BE") == 1
    assert json.loads(capsys.readouterr().out)["per_kwh"] == [0.001, None, 0, None, -0.003]


def test_late_prices_for_tomorrow_are_no_fault(market, capsys):
    market.published_s = 20 * 3600
    assert market.run("NL", market.host) == 0
    assert "No prices for 2026-12-22" in capsys.readouterr().err
    assert max(market.uploaded) == market.starts(TODAY, TODAY)[-1]


@pytest.mark.parametrize(
    "answer, cause",
    [
        ((200, {}, b"<html>Maintenance</html>"), "not JSON"),
        ((200, {}, b"\xff\xfe\x00"), "cannot be used"),
        ((200, {}, b"[" * 100_000), "cannot be used"),
        ((200, {}, b" " * 1_100_000), "longer than 1 MB"),
        ((200, {}, b"[]"), "another shape"),
        ((200, {}, b"{}"), "lacks 'unit'"),
        ((200, {"Content-Length": 500}, b'{"unit'), "not JSON"),
        ((404, {}, b""), "does not have them yet"),
        ((429, {}, b""), "too many requests"),
        ((400, {}, b""), "is NL a bidding zone?"),
        ((500, {}, b""), "HTTP 500"),
        (charts(unit="ct / kWh"), "unit"),
        (charts(price=[1]), "more times than prices"),
        (charts(price=[1, "2"]), "where a number belongs"),
        (charts(price=[1, float("nan")]), "where a number belongs"),
        (charts(price=[1, 1e12]), "cannot cost"),
        (charts(unix_seconds=[1797807600, 1797807600]), "two prices"),
        (charts(unix_seconds=[1797807601, 1797808501]), "on a quarter"),
        (charts(unix_seconds=[1797807600000, 1797808500000]), "cannot be used"),
        (charts(unix_seconds=[900, 1800]), "does not have them all"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_answer_is_named_and_reaches_no_dongle(market, capsys, answer, cause):
    market.answers = [answer]
    assert market.run("NL", market.host) == 1
    assert cause in capsys.readouterr().err and not market.uploaded


def test_a_dongle_that_is_away_does_not_hold_up_the_next(market, capsys):
    away = f"127.0.0.1:{free_port()}"
    assert market.run("NL", away, market.host) == 1
    assert f"{away} did not get its prices" in capsys.readouterr().err and market.uploaded


def test_daily_asks_once_a_day_at_a_random_minute(market):
    market.clock.set("2026-10-20T09:00", until="2026-10-30T09:00")
    assert market.run("NL", market.host, "--daily") == 130
    times = [when.time() for when, _ in market.asked[1:]]
    assert len(times) == 10 and len(set(times)) > 1 and all(time(13, 15) <= at < time(13, 45) for at in times)
    assert sorted(market.uploaded) == market.starts(date(2026, 10, 19), date(2026, 10, 30))


def test_daily_retries_every_quarter_until_late_prices_come_and_heeds_retry_after(market):
    market.clock.set("2026-12-21T14:00", until="2026-12-22T12:00")
    market.published_s = 16 * 3600
    market.answers = [(200, {}, b"oops"), (429, {"Retry-After": 3600}, b"")]
    market.run("NL", market.host, "--daily")
    assert [f"{when:%H:%M}" for when, _ in market.asked] == "14:00 14:15 15:15 15:30 15:45 16:00".split()
    assert max(market.uploaded) == market.starts(TOMORROW, TOMORROW)[-1]


def test_daily_brings_a_dongle_what_it_missed_without_asking_the_source_again(market):
    market.clock.set("2026-12-21T14:00", until="2026-12-22T12:00")
    market.refusals = 20
    market.run("NL", market.host, "--daily")
    assert len(market.asked) == 1 and len(market.uploaded) == 3 * 96


@pytest.mark.parametrize(
    "words, complaint",
    [
        (["SE"], "choose from SE1, SE2, SE3, SE4"),
        (["192.168.1.50"], "ZONE is a bidding zone"),
        (["NL&x=1"], "ZONE is a bidding zone"),
        (["NL", "--source", "nordic"], "has only NO1"),
        (["NL", "--currency", "NOK"], "EUR only"),
        (["SE3", "--currency", "NOK"], "in SEK and EUR"),
        (["NL", "--days", "43"], "0 to 42"),
        (["NL", "--daily"], "needs a dongle"),
        (["NL", "--url", "mirror"], "starts with https://"),
    ],
)
def test_wrong_arguments_are_explained_before_anything_is_asked(market, capsys, words, complaint):
    assert market.run(*words) == 1
    assert complaint in capsys.readouterr().err and not market.asked
