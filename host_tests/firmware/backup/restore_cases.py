"""What a restore makes of two histories, on MicroPython and real littlefs."""

import asyncio
import io
import json
import os

from firmware.backup import contents, pieces, restore, stage
from firmware.prices import contracts
from firmware.runtime import storage
from firmware.settings import store
from host_tests.firmware.journal.days_cases import MIDNIGHT, prices, put, refusal, sign
from host_tests.firmware.journal.home import DAY, HOUR, PERIOD, Home
from host_tests.support.littlefs import Flash


def back_up(home):
    return b"".join(pieces.frame(contents.pieces(home.dongle, False), False))


def send(home, data):
    source = io.BytesIO(data)

    async def read(size):
        return source.read(min(size, 100))

    return asyncio.run(restore.receive(home.dongle, read, False))


def restart(home):
    home.flash.mount()
    stage.finish_restore(lambda: None)
    home.settings.update(store.load())
    home.start()
    return home


def put_back(home, data):
    send(home, data)
    return restart(home)


def replace_dongle(home, after=0, blocks=128):
    home.flash, home.id = Flash(blocks), "b2b2b2"
    home.settings.update(store.load())
    return home.power_cut(after)


def files(folder="/data"):
    found = {}
    for name in os.listdir(folder):
        path = folder + "/" + name
        if storage.is_folder(path):
            found.update(files(path))
        elif name != "guard.json.new":  # the guard saves itself first
            with open(path, "rb") as file:
                found[path] = json.load(file) if name.endswith(".json") else file.read()
    return found


def history(home):
    return [home.dongle.text("/api/" + name) for name in ("quarters", "registers", "prices", "contracts")] + [
        home.dongle.days()
    ]


def count_in_home_assistant(home):
    return home.register + home.dongle.guard.register_offsets().get("energy_import_kwh", 0)


def test_a_replacement_goes_on_where_the_old_dongle_stopped():
    for recorded in 0, DAY:
        home = Home().begin().live(HOUR).swap_meter(40).live(DAY)
        data, old, lead = back_up(home), home.quarters()[:-1], count_in_home_assistant(home) - home.used
        own = replace_dongle(home, 3 * DAY).live(recorded).quarters()[:-1]
        quarters = put_back(home, data).live(HOUR).quarters()
        assert home.check() and home.dongle.mqtt_id() == "a1a1a1"
        assert quarters[: len(old)] == old and all(row in quarters for row in own)
        assert count_in_home_assistant(home) - home.used == lead


def test_a_meter_that_was_replaced_with_the_dongle_books_no_false_use():
    for recorded in 0, HOUR:
        home = Home().begin().live(DAY)
        data, count, used = back_up(home), count_in_home_assistant(home), home.used
        home.meter, home.register = 2, 80_000_000
        put_back(replace_dongle(home, HOUR).live(recorded), data).live(HOUR)
        assert 0 < count_in_home_assistant(home) - count <= 1000
        assert used + 500 < home.booked() <= used + 2000


def test_a_spare_that_has_read_another_meter_books_no_false_use():
    home = Home().begin().live(DAY)
    data, used, register = back_up(home), home.used, home.register
    home.meter, home.register = 2, 80_000_000
    replace_dongle(home, -10 * HOUR).live(HOUR).power_cut(10 * HOUR)
    home.meter, home.register = 1, register + 1000
    put_back(home.live(HOUR), data).live(HOUR)
    assert used + 1000 < home.booked() <= used + 3000 and count_in_home_assistant(home) == home.register


def test_what_was_recorded_under_the_wrong_ratio_gives_way_to_the_registers():
    home = Home()
    store.change(home.settings, {"meter.ct_ratio": 40})
    home.start()
    data = back_up(home.begin().live(DAY))
    register = home.register
    replace_dongle(home).register //= 40
    home.live(HOUR).register = register + 1000
    assert put_back(home, data).live(HOUR).check() and home.settings["meter.ct_ratio"] == 40


def test_an_old_backup_on_the_same_dongle_changes_no_history():
    for weeks in 0, 8:
        home = Home().begin().live(DAY)
        data = back_up(home)
        home.swap_meter(9).live(HOUR)
        for _ in range(weeks):
            home.power_cut(7 * DAY).live(HOUR)
        before, count = history(home), count_in_home_assistant(home)
        put_back(home, data).dongle.clock.set(home.now, "network")
        home.dongle.sum_days()
        assert history(home) == before and count_in_home_assistant(home) == count


def test_a_restore_that_comes_months_late_adds_the_old_days_and_keeps_the_new():
    home = Home().begin().live(2 * DAY)
    data, old = back_up(home), home.dongle.days()
    replace_dongle(home)
    for _ in range(9):
        home.power_cut(7 * DAY).live(HOUR)
    own = home.dongle.days()
    assert put_back(home, data).dongle.days() == old + own


def test_prices_contracts_and_peaks_of_both_are_kept():
    def peaks(*pairs):
        state = {"version": 1, "region": "flanders", "peaks": pairs, "peak_at": str(pairs), "demand": {}}
        storage.save("flanders", state)

    home = Home().begin()
    put(prices("1,2,null,4"))
    sign("2026-01-01", "fixed", gas=1), sign("2026-06-01", "fixed", gas=2)
    peaks(["2026-09", 4000], ["2026-10", 5000])
    data, highest = back_up(home), storage.load("flanders", {})["peak_at"]
    replace_dongle(home)
    put(prices("7,8", MIDNIGHT + 900))
    sign("2025-01-01", "fixed", gas=3), sign("2026-06-01", "fixed", gas=4), sign("2027-01-01", "fixed", gas=5)
    peaks(["2026-10", 3000])
    assert put_back(home, data).dongle.text("/api/prices") == prices("1,7,8,4")
    assert [contract["gas"] for contract in contracts.stored()] == ["3", "1", "2", "5"]
    state = storage.load("flanders", {})
    assert (state["peaks"], state["peak_at"]) == ([["2026-09", 4000], ["2026-10", 5000]], highest)


def test_a_file_that_is_damaged_cut_short_or_too_new_changes_nothing():
    home = Home().begin().live(DAY)
    data = back_up(home)
    replace_dongle(home).live(HOUR).dongle.emit("on_save")
    before = files()
    bad = [(data + b"\n", "damaged"), (b"", "not a backup"), (b"P1DB" + data[4:], "not a backup")]
    bad.append((data[:4] + b"\3" + data[5:], "newer firmware"))
    for at in list(range(5, len(data), 397)) + [len(data) - 7, len(data) - 1]:
        bad += [(data[:at], "damaged"), (data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], "damaged")]
    for spoiled, cause in bad:
        assert cause in refusal(send, home, spoiled)
        assert files() == before


def test_a_flash_that_fills_up_changes_nothing():
    home = Home().begin().power_cut(6 * DAY).live(HOUR)
    data = back_up(home)
    replace_dongle(home, blocks=62).live(HOUR).dongle.emit("on_save")
    before = files()
    assert "flash lacks" in refusal(send, home, data) and files() == before


def test_a_power_cut_at_any_write_leaves_all_or_nothing():
    home = Home(blocks=80).begin().power_cut(DAY).live(HOUR)
    data = back_up(home)
    replace_dongle(home, HOUR, blocks=80).live(2 * PERIOD).dongle.emit("on_save")
    image, before, writes = bytes(home.flash.data), files(), []
    home.flash.writes = writes
    put_back(home, data)
    home.flash.writes = None
    after, outcomes, image = files(), [], bytearray(image)
    for start, written in writes:
        home.flash.data[:] = image
        home.flash.data[start : start + len(written) // 2] = written[: len(written) // 2]
        restart(home)
        outcomes.append([before, after].index(files()))
        image[start : start + len(written)] = written
    assert outcomes == sorted(outcomes) and outcomes.count(0) > 10 and outcomes.count(1) > 3
