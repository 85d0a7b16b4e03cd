import time

import pytest

from host_tests.support import heaps
from host_tests.support.dongle import START_TIME
from p1dongle.sim import clock


@pytest.mark.parametrize(
    ("speed", "awaiting_peer", "serving", "rate"),
    [(500, False, False, 1), (500, False, True, 20), (5, False, True, 5), (500, True, True, 1)],
)
def test_a_held_clock_hurries_only_through_a_web_request(monkeypatch, speed, awaiting_peer, serving, rate):
    monkeypatch.setattr(clock, "HOLD_S", 3600)
    held = clock.Clock(START_TIME, speed)
    held.hold_at(0)
    held.choose_pace(awaiting_peer, backlog=False, serving=serving)
    assert held.pace.rate == rate


@pytest.mark.parametrize("seconds", [250, pytest.param(20_000, marks=pytest.mark.slow)])
def test_a_fast_clock_waits_for_a_real_broker(dongle, broker, seconds):
    recorder = broker.record("p1dongle/+/state")
    settings = {"mqtt.host": "127.0.0.1", "mqtt.port": broker.port, "mqtt.interval": 0}
    board = dongle(settings=settings, speed=10_000, heap=heaps.EVERYTHING, first_tick_ms=(1 << 30) - 200_000)
    board.wait_for(lambda: recorder.messages, "the first reading")
    began, simulated = time.monotonic(), board.seconds
    board.wait_for(lambda: len(recorder.messages) >= seconds, "the readings", timeout=170)
    print(f"{(board.seconds - simulated) / (time.monotonic() - began):.0f} times real time")
    numbers = [reading["seq"] for reading in recorder.json("state")]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    assert (board.resets, board.uart_dropped) == ([], 0)
