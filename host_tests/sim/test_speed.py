import time

import pytest

from host_tests.support import heaps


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
