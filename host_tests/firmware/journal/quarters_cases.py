"""Quarter-hour totals on MicroPython and real littlefs, fed by the real decoder."""

import json
import os

from firmware.journal import quarters, usage, weeks
from host_tests.support.littlefs import Flash, PowerCut, keep
from meterport import Decoder
from meterport.timestamps import Zone, to_date, to_seconds

quarters.borrow = usage.borrow = keep

UNIX_2000 = 946_684_800
START = to_seconds(2026, 10, 1, 0, 0, 0)  # the clocks go back on the 25th


class Dongle:
    source = None

    def __init__(self):
        self.settings = {"meter.ct_ratio": 1, "meter.vt_ratio": 1}
        self.clock = self
        self.quarters = quarters.Quarters(self)
        self.decoder = Decoder(self.quarters.on_reading)

    def hear(self, utc, wh, watts=100, meter="4131", gas=None):
        offset = Zone().offset(utc)
        year, *rest = to_date(utc + offset)
        stamp = "%02d%02d%02d%02d%02d%02d" % tuple([year % 100] + rest) + "WS"[offset == 7200]
        lines = ["/ABC5 x", "", "0-0:1.0.0(%s)" % stamp, "0-0:96.1.1(%s)" % meter]
        lines += ["1-0:1.8.0(%d*Wh)" % wh, "1-0:1.7.0(%d*W)" % watts]
        if gas is not None:
            lines += ["0-1:24.1.0(003)", "0-1:96.1.0(4731)", "0-1:24.2.1(%s)(%d.000*m3)" % (stamp, gas)]
        self.decoder.feed("\r\n".join(lines + ["!", ""]).encode())

    def text(self, path="/api/quarters", **query):
        return "".join(self.quarters.serve(path, query)[1])

    def rows(self, **query):
        return [[row[0] - UNIX_2000 - START] + row[1:] for row in json.loads(self.text(**query))["rows"]]


def test_a_row_holds_the_use_and_the_peak_of_its_quarter():
    Flash(64)
    dongle = Dongle()
    for second, wh, watts, gas in (
        (0, 1000, 5, 7),
        (400, 1100, 900, 7),
        (901, 1250, 20, 9),
        (1800, 1255, 9999, 9),
    ):
        dongle.hear(START + second, wh, watts, gas=gas)
    assert dongle.rows() == [[0, 250, None, 2000, None, 900, 0], [900, 5, None, 0, None, 20, 0]]
    assert dongle.rows(**{"from": str(UNIX_2000 + START + 900)}) == dongle.rows()[1:]
    assert dongle.text("/api/quarters.csv").split("\r\n")[:2] == [
        "time,import_wh,export_wh,gas_l,water_l,peak_w,estimated",
        "2026-10-01T00:00:00Z,250,,2000,,900,0",
    ]


def test_over_35_days_stay_across_a_clock_change_and_older_weeks_go():
    Flash(128)
    dongle = Dongle()
    for quarter in range(-20 * 96, 36 * 96 + 1):
        dongle.hear(START + quarter * 900, 5_000_000_000 + quarter * 3)
    rows = dongle.rows()
    assert [row[:2] for row in rows[-36 * 96 :]] == [[quarter * 900, 3] for quarter in range(36 * 96)]
    assert len(os.listdir("/data/quarters")) == 7


def test_use_while_the_dongle_was_off_is_shared_out_and_marked():
    Flash(64)
    Dongle().hear(START, 1000)
    dongle = Dongle()
    dongle.hear(START + 2700, 1100)
    assert [(row[1], row[6]) for row in dongle.rows()] == [(33, 1), (33, 1), (34, 1)]


def test_a_restart_within_a_quarter_loses_nothing():
    Flash(64)
    Dongle().hear(START, 1000)
    dongle = Dongle()
    dongle.hear(START + 300, 1010)
    dongle.hear(START + 900, 1030)
    assert dongle.rows() == [[0, 30, None, None, None, 100, 0]]


def test_a_meter_swap_books_no_use_and_keeps_the_past():
    Flash(64)
    dongle = Dongle()
    for quarter, (wh, meter) in enumerate(((10, "4131"), (20, "4131"), (9000, "4232"), (9005, "4232"))):
        dongle.hear(START + quarter * 900, wh, meter=meter)
    assert [row[1] for row in dongle.rows()] == [10, None, 5]


def test_one_wild_date_costs_no_history():
    Flash(64)
    dongle = Dongle()
    for second, wh in ((0, 10), (900, 20), (400 * 86400, 25), (1800, 30)):
        dongle.hear(START + second, wh)
    assert [row[:2] for row in dongle.rows()] == [[0, 10], [900, 10]]


def test_one_day_among_weeks_comes_with_a_pause_after_every_few_records():
    Flash(64)
    dongle = Dongle()
    for quarter in range(21 * 96):
        dongle.hear(START + quarter * 900, quarter * 3)
    day = {"from": str(UNIX_2000 + START + 10 * 86400), "to": str(UNIX_2000 + START + 11 * 86400)}
    assert [row[:2] for row in dongle.rows(**day)] == [[quarter * 900, 3] for quarter in range(960, 1056)]
    read, records = [], weeks.records
    weeks.records = lambda *span: (read.append(None) or record for record in records(*span))
    try:
        for path in dongle.quarters.routes:
            for _ in dongle.quarters.serve(path, day)[1]:  # the server lets the meter in after each piece
                assert len(read) < 40
                read.clear()
    finally:
        weeks.records = records


def test_a_clock_that_wavers_around_a_quarters_start_is_noted_once():
    Flash(64)
    dongle = Dongle()
    dongle.source = "network"
    for second in range(1800):  # the meter is five minutes ahead, and so trusted every other time
        dongle.now = lambda now=START + second: now
        dongle.hear(START + second + 300 + second % 2, second)
    assert len(list(weeks.records(START, START))) == 3


def test_a_bad_query_is_refused():
    try:
        Dongle().text(to="today")
    except ValueError as error:
        assert "Unix times" in str(error)
    else:
        raise AssertionError


def test_a_power_cut_at_any_write_keeps_the_earlier_quarters():
    for cut in range(1000):
        flash, dongle, whole = Flash(16), Dongle(), 0
        flash.writes_left = cut
        try:
            for whole in range(8):
                dongle.hear(START + whole * 900, whole * 10)
        except PowerCut:
            pass
        else:
            break
        flash.mount()
        dongle = Dongle()
        dongle.hear(START + 7200, 80)
        rows = dongle.rows()
        assert all(row[1] == 10 for row in rows) and (whole == 0 or len(rows) == 8)
    assert 10 < cut < 999
