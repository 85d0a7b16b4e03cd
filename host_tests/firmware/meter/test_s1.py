"""S1 beside P1 on the simulated dongle."""

import json
from datetime import datetime

import pytest

from host_tests.support.s1 import Mains
from p1dongle.sim.meters import s1

HEAP = "1M"
# A chunk of 1,024 bytes comes every 6 ms, and this makes it cost 20.
SLOW_READER = """
import time
from meterport.s1 import Reader
feed = Reader.feed
Reader.feed = lambda *arguments: time.sleep_ms(20) or feed(*arguments)
"""


class Dipping(s1.S1):
    """4,000 frames a second: a loop with one dip, and with exactly ten rounds of sequence numbers."""

    def messages(self, start):
        mains = Mains(sampling=80, loads=[("resistive", 10.0), ("inductive", 5.0), ("rectifier", 2.0)])
        v, i = mains.samples(0.64)
        v[0, 800:1200] *= 0.5
        frames = mains.frames(v, i)
        cycles = [b"".join(frames[at : at + 80]) for at in range(0, len(frames), 80)]
        for number in range(10**9):
            yield number / 50, cycles[number % 32]


def start(dongle, broker):
    settings = {"s1.enabled": True, "mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}
    board = dongle(settings=settings, meter="emucs", heap=HEAP, speed=20)
    board.set_s1(Dipping())
    return board


def s1_status(board):
    return board.get_json("/api/status")["s1"]


def dropped_at_the_start(board):
    """Saving what the first telegram teaches takes three erases: about as long as the UART's buffer lasts."""
    board.wait_for(lambda: board.get_json("/api/status")["meter"]["messages"] >= 2)
    status = board.wait_for(lambda: (status := s1_status(board))["readings"] >= 2 and status)
    assert status["dropped_windows"] <= 2
    return status["dropped_windows"]


def test_readings_events_and_waveform(dongle, broker):
    recorder = broker.record()
    board = start(dongle, broker)
    dropped, before = dropped_at_the_start(board), len(recorder.json("/s1"))
    board.wait_for(lambda: len(recorder.json("/s1")) >= before + 3)
    board.wait_for(lambda: any(event["type"] == "dip" for event in recorder.json("/s1/event")))
    reading = recorder.json("/s1")[-1]
    assert (reading["protocol"], reading["lost_frames"]) == ("s1", 0)
    assert float(reading["current_l2_a"]) == pytest.approx(5, rel=0.001)
    dip = next(event for event in recorder.json("/s1/event") if event["type"] == "dip")
    assert (dip["phase"], round(dip["voltage_v"])) == ("l1", 115)

    page = json.loads(board.get("/api/s1").body)
    assert page["reading"]["current_harmonics_l3_pct"]["3"] == pytest.approx(82, abs=0.1)
    assert [len(samples) for samples in page["waveform"].values()] == [80] * 6
    assert max(page["waveform"]["current_l2_a"]) == pytest.approx(5 * 2**0.5, rel=0.01)
    assert page["events"] and page["dropped_windows"] == dropped

    board.set_s1(None)
    board.wait_for(lambda: s1_status(board)["hint"].startswith("no bytes"))
    assert board.get_json("/api/s1") == {}


def test_a_slow_cpu_drops_whole_windows_and_no_telegram(dongle, broker):
    recorder = broker.record()
    board = start(dongle, broker)
    board.wait_for(lambda: s1_status(board)["readings"])
    board.evaluate(f"exec({SLOW_READER!r}, {{}})")
    before = len(recorder.json("/state"))
    board.wait_for(lambda: len(recorder.json("/state")) >= before + 12)
    status = board.get_json("/api/status")
    assert status["s1"]["dropped_windows"] >= 5
    assert status["s1"]["lost_frames"] == status["s1"]["crc_errors"] == 0
    assert status["meter"]["overruns"] == status["meter"]["crc_errors"] == 0
    times = [datetime.fromisoformat(state["timestamp"]).timestamp() for state in recorder.json("/state")]
    assert times == [times[0] + n for n in range(len(times))]


def test_a_stall_costs_the_seconds_that_it_touched(dongle, broker):
    board = start(dongle, broker)
    dropped = dropped_at_the_start(board)
    board.evaluate("__import__('time').sleep_ms(2100)")
    board.run_for(4)
    status = s1_status(board)
    assert status["dropped_windows"] - dropped in (3, 4) and status["lost_frames"] == 0
    board.wait_for(lambda: s1_status(board)["readings"] > status["readings"])
    assert board.get_json("/api/s1")["reading"]["cycles"] >= 49


def test_a_chip_without_a_second_uart_says_so(dongle):
    board = dongle(settings={"s1.enabled": True}, chip="esp32c3", heap=HEAP, speed=20)
    assert "no second UART" in s1_status(board)["hint"]
