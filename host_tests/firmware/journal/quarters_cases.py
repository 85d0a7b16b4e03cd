"""Quarter-hour totals on MicroPython and real littlefs, fed by the real decoder."""

import os

from host_tests.firmware.journal.household import START, UNIX_2000, Dongle, weeks
from host_tests.support.littlefs import Flash, PowerCut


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
    for quarter in list(range(-20 * 96, 34 * 96, 8)) + list(range(34 * 96, 36 * 96 + 1)):
        dongle.hear(START + quarter * 900, 5_000_000_000 + quarter * 3)
        if quarter % 96 == 8:
            dongle.sum_days()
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


def test_gas_that_is_used_while_its_register_is_missing_is_booked_when_it_is_back():
    Flash(64)
    for quarter, gas in enumerate((7, 8, None, None, 12, 13)):
        Dongle().hear(START + quarter * 900, quarter, gas=gas)
    assert [(row[3], row[6]) for row in Dongle().rows()] == [
        (1000, 0),
        (None, 0),
        (None, 0),
        (4000, 1),
        (1000, 0),
    ]


def test_a_step_that_the_owner_has_accepted_is_no_use():
    Flash(64)
    dongle = Dongle()
    dongle.hear(START, 1000)
    dongle.offsets["energy_import_kwh"] = -9000
    dongle.hear(START + 900, 10_020)
    assert [row[1] for row in dongle.rows()] == [20]


def test_detail_adds_the_running_quarter():
    Flash(64)
    dongle = Dongle()
    for second, wh in (0, 1000), (900, 1010), (1000, 1014):
        dongle.hear(START + second, wh)
    assert [row[:2] for row in dongle.rows()] == [[0, 10]]
    assert [row[:2] for row in dongle.rows(detail="1")] == [[0, 10], [900, 4]]


def test_one_wild_date_costs_no_history():
    Flash(64)
    dongle = Dongle()
    for second, wh in ((0, 10), (900, 20), (400 * 86400, 25), (1800, 30)):
        dongle.hear(START + second, wh)
    assert [row[:2] for row in dongle.rows()] == [[0, 10], [900, 10]]


def test_one_day_among_weeks_comes_with_a_pause_after_every_few_records():
    Flash(64)
    dongle = Dongle()
    for quarter in range(0, 21 * 96, 4):
        dongle.hear(START + quarter * 900, quarter * 3)
    day = {"from": str(UNIX_2000 + START + 10 * 86400), "to": str(UNIX_2000 + START + 11 * 86400)}
    assert [row[:2] for row in dongle.rows(**day)] == [[quarter * 900, 3] for quarter in range(960, 1056)]
    read, records = [], weeks.records
    weeks.records = lambda *span: (read.append(None) or record for record in records(*span))
    try:
        for path in "/api/quarters", "/api/quarters.csv":
            for _ in dongle.quarters.serve(path, day)[1]:  # the server lets the meter in after each piece
                assert len(read) < 40
                read.clear()
    finally:
        weeks.records = records


def test_a_clock_that_wavers_around_a_quarters_start_is_noted_once():
    Flash(64)
    dongle = Dongle()
    for second in range(0, 1800, 7):  # every other reading is five minutes ahead
        dongle.hear(START + second + 300 * (second % 2), second)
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
