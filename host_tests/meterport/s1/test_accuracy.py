"""Readings from real MicroPython against NumPy."""

import json
import random

import numpy as np
import pytest

from host_tests.support.interpreters import run_micropython
from host_tests.support.s1 import Mains
from host_tests.support.slow import slow
from p1dongle.sim.meters import s1

SCRIPT = """
import sys
from meterport.s1 import Reader
reader = Reader(lambda reading: print(reading.to_json()))
reader.feed(open(sys.argv[1], "rb").read())
reader.idle()
"""
ONE = [("rectifier", 2.0)]
THREE = [("rectifier", 3.0), ("inductive", -20.0), ("drive", 0.2)]
SAMPLING = [(True, 52), (True, 80), (False, 26), (False, 42)]


@pytest.fixture
def read(tmp_path):
    def read(frames):
        (tmp_path / "s1.bin").write_bytes(b"".join(frames))
        return [json.loads(line) for line in run_micropython(SCRIPT, tmp_path / "s1.bin").splitlines()]

    return read


def check(readings, mains, count, absent=()):
    assert len(readings) == count
    expected = mains.expected()
    for reading in readings:
        assert reading["frequency_hz"] == mains.hertz
        assert reading["events"] == []
        for name, value in expected.items():
            if name.startswith(absent):
                assert name not in reading
            elif name.endswith("_pct"):
                assert reading[name] == pytest.approx(value, abs=0.5), name
            elif name.endswith("_var"):
                apparent = expected[name.replace("reactive", "apparent")[:-1]]
                assert reading[name] == pytest.approx(value, abs=apparent / 500), name
            else:
                assert reading[name] == pytest.approx(value, rel=0.001), name


@pytest.mark.parametrize("hertz", [49.5, slow(50.013), slow(50.5)])
@pytest.mark.parametrize(("per_period", "sampling"), SAMPLING)
@pytest.mark.parametrize("loads", [ONE, THREE], ids=["one", "three"])
def test_with_and_without_lost_frames(read, hertz, per_period, sampling, loads):
    mains = Mains(hertz, per_period, sampling, loads)
    frames = mains.frames(*mains.samples(1))
    check(read(frames), mains, 1)
    dice = random.Random(sampling)
    check(read(frame for frame in frames if dice.random() > 0.05), mains, 1)


@pytest.mark.parametrize(("burst", "every"), [(1, 10), (20, 130), (100, 1100), (260, 1500), (300, 1500)])
def test_bursts_of_lost_frames(read, burst, every):
    mains = Mains(50.23, False, 26, THREE)
    frames = mains.frames(*mains.samples(2.2))
    check(read(frame for n, frame in enumerate(frames) if n % every < every - burst)[:2], mains, 2)


def test_invalid_samples_are_left_out(read):
    mains = Mains(49.7, False, 40, THREE)
    invalid = {*range(5, 8000, 97), *range(1000, 1700)}
    readings = read(mains.frames(*mains.samples(2), invalid))
    check(readings, mains, 2)
    assert readings[0]["cycles"] < 42
    assert sum(reading["invalid_frames"] for reading in readings) == pytest.approx(len(invalid), abs=1)


@pytest.mark.parametrize(("volts", "amps"), [(230, 0.1), (230, -0.1), (560, 5700)])
def test_small_currents_and_full_scale(read, volts, amps):
    mains = Mains(50.3, False, 40, [("resistive", amps)], volts)
    check(read([mains.stream(1)]), mains, 1)


def test_a_few_milliamperes_are_as_exact_as_their_samples(read):
    mains = Mains(loads=[("inductive", -0.008)])
    v, i = mains.samples(0.2)
    amps = i[0].round(3)
    (reading,) = read(mains.frames(v, i))
    assert reading["current_l1_a"] == pytest.approx(np.sqrt(np.mean(amps**2)), rel=0.001)
    assert reading["power_w"] == pytest.approx(np.mean(v[0] * amps), rel=0.001)


def test_three_wire_is_two_wattmeters(read):
    mains = Mains(49.9, False, 26, [("inductive", 10.0)] * 3, three_wire=True)
    (reading,) = readings = read([mains.stream(1)])
    check(readings, mains, 1, absent=("reactive_power_l", "apparent_power_l"))
    assert not {"voltage_l2_v", "power_l2_w", "power_factor_l1", "current_n_a"} & set(reading)
    apparent = np.sqrt(3) * 230 * 10
    assert reading["power_w"] == pytest.approx(apparent * np.cos(1), rel=0.001)
    assert reading["reactive_power_var"] == pytest.approx(apparent * np.sin(1), rel=0.001)
    assert reading["power_factor"] == pytest.approx(np.cos(1), abs=0.001)


def test_three_wire_without_a_sensor_in_l2(read):
    mains = Mains(loads=[("resistive", 10.0)] * 3, three_wire=True)
    v, i = mains.samples(0.2)
    i[1] = 0
    (reading,) = read(mains.frames(v, i))
    assert "current_l2_a" not in reading
    assert reading["power_w"] == pytest.approx(mains.expected()["power_w"], rel=0.001)


def test_a_drifting_frequency_keeps_one_reading_a_second(read):
    hertz = np.linspace(49.5, 50.5, 5 * 2000)
    v, i = Mains(loads=ONE).signals(np.cumsum(2 * np.pi * hertz / 2000))
    rows = [s1.sample_bytes(volts, amps) for volts, amps in zip(v.T.tolist(), i.T.tolist())]
    readings = read(s1.frame(s1.VALID, 20, round(hertz[n] * 1000), n, row) for n, row in enumerate(rows))
    assert [reading["frequency_hz"] for reading in readings] == pytest.approx(
        [49.6, 49.8, 50, 50.2, 50.4], abs=0.01
    )
    for reading in readings:
        assert reading["power_w"] == pytest.approx(Mains(loads=ONE).expected()["power_w"], rel=0.001)


def events(read, mains, v, i):
    return [event for reading in read(mains.frames(v, i)) for event in reading["events"]]


@pytest.mark.parametrize(
    ("kind", "level", "seconds"), [("dip", 0.7, 0.1), ("dip", 0, 0.8), ("swell", 1.2, 0.03)]
)
def test_dips_and_swells(read, kind, level, seconds):
    mains = Mains(49.8, False, 20, [("resistive", 0)] * 3)
    v, i = mains.samples(2)
    v[1, 1000 : 1000 + round(seconds * 2000)] *= level
    (event,) = events(read, mains, v, i)
    assert event == {
        "type": kind,
        "phase": "l2",
        "at_s": pytest.approx(0.5, abs=0.011),
        "duration_ms": pytest.approx(1000 * seconds, abs=12),
        "voltage_v": pytest.approx(230 * level, abs=2),
    }


@pytest.mark.parametrize("volts", [209, 251])
def test_no_event_just_inside_the_limits(read, volts):
    mains = Mains(50.4, False, 20, [("inductive", 40)] * 3, volts)
    assert events(read, mains, *mains.samples(1)) == []


@pytest.mark.parametrize("at", [0.5, 0.604, 0.98])
def test_load_steps_have_their_steady_size(read, at):
    mains = Mains(50.2, False, 20, [("resistive", 1)])
    v, i = mains.samples(2.5)
    on, off = round(at * 2000), round((at + 1) * 2000)
    i[0, on:off] *= 11
    i[0, on : on + 100] *= 4  # inrush
    up, down = events(read, mains, v, i)
    for event, watts, seconds in (up, 2301, at), (down, -2301, at + 1):
        assert event == {
            "type": "step",
            "phase": "l1",
            "power_w": pytest.approx(watts, rel=0.01),
            "at_s": pytest.approx(seconds, abs=0.12),
        }


def test_a_storm_of_events_is_capped_and_counted(read):
    mains = Mains(sampling=20, loads=[("resistive", 0)])
    v, i = mains.samples(1)
    v[0, (np.arange(1000) - 5) % 60 >= 40] = 0
    reading = read(mains.frames(v, i))[0]
    assert (len(reading["events"]), reading["dropped_events"]) == (12, 4)
