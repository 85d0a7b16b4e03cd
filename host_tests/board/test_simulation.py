"""The design passes in ngspice, and each thing that it relies on makes it fail when taken away."""

import re
from dataclasses import replace

import pytest

from board import __main__ as command
from board import circuit, load
from board.simulation import (
    BARE_BOARD,
    CORNERS,
    SimulationError,
    reference_board,
    reversed_cable_ma,
    short,
    simulate,
)
from host_tests.support.system import need_program

WEAKEST = CORNERS[0]


def start_up(**options):
    """Only up to the calibration, which is what decides most cases."""
    phases = load.profile(**options)
    return {name: phases[name] for name in ("boot", "calibration")} | {"rest": phases["scan"][:2]}


def verdict(text):
    return [float(figure) for figure in re.search(r"PASS: .* (\S+) mA .* (\S+) V", text).groups()]


@pytest.fixture(autouse=True)
def ngspice():
    need_program("ngspice", "ngspice")


@pytest.mark.long
def test_the_design_passes_with_the_figures_in_the_manual(capsys):
    assert command.main([]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    manual = (command.ROOT / "docs/board.md").read_text("utf-8")
    assert verdict(last) == pytest.approx(verdict(manual), rel=0.005)


@pytest.mark.long
def test_a_higher_current_limit_fails_the_command(monkeypatch, capsys):
    monkeypatch.setitem(circuit.CIRCUIT, "R4", circuit.resistor("88.7k", "LIMIT_SET GND", ""))
    phases = start_up()
    monkeypatch.setattr(load, "profile", lambda: phases)
    monkeypatch.setattr(command, "CORNERS", CORNERS[2:3])
    assert command.main([]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert "port overloaded" in lines[1]
    assert lines[-1].startswith("FAIL")


def test_a_bare_board_boot_loops_at_calibration():
    result = simulate(BARE_BOARD, start_up())
    assert {"port overloaded", "rail too low", "never finished"} <= set(result.faults)
    assert result.uptime.max() == pytest.approx(load.duration(result.phases["boot"]), abs=0.02)


@pytest.mark.parametrize(("share", "survives"), [(0.8 * 0.75, True), (0.8 / 2, False)], ids=["aged", "half"])
def test_how_small_the_reservoir_may_be(share, survives):
    result = simulate(reference_board(replace(WEAKEST, reservoir=share)), load.profile())
    assert ("rail too low" not in result.faults) == survives


@pytest.mark.parametrize("phase", ["replay", "page"])
def test_an_unpaced_transfer_fails(phase):
    unpaced = load.profile(replace(load.MODES[0], bytes_per_s=10**6))
    assert "rail too low" in simulate(reference_board(WEAKEST), start_up() | {phase: unpaced[phase]}).faults


@pytest.mark.parametrize("at", [0.05, 0.35])
def test_a_short_while_the_reservoir_charges_costs_no_reset(at):
    result = simulate(reference_board(WEAKEST) + short("plug", at, 0.02), start_up())
    assert set(result.faults) <= {"port overloaded"}  # by the short itself


def test_a_short_on_data_request_stays_within_the_port_and_the_resistor():
    result = simulate(reference_board(CORNERS[2]) + short("request", 0, 9), start_up())
    assert result.faults == ["Data Request out of range"]
    assert 5.5**2 / circuit.value("R23") < 0.1  # watts


def test_a_reversed_cable_draws_nothing_thanks_to_its_transistor():
    board = reference_board(WEAKEST)
    assert reversed_cable_ma(board) < 1 < 250 < reversed_cable_ma(board + "Dclamp 0 plug power_schottky\n")


@pytest.mark.parametrize(("seconds", "survives"), [(0.09, True), (0.12, False)])
def test_how_long_calibration_may_last(seconds, survives):
    result = simulate(reference_board(WEAKEST), start_up(calibration_s=seconds))
    assert (not result.faults) == survives


def test_a_100_ma_port_cannot_run_it():
    result = simulate(reference_board(WEAKEST), start_up(), trip_ma=100)
    assert "never finished" in result.faults


def test_a_broken_deck_is_an_error_not_a_pass():
    with pytest.raises(SimulationError, match="did not finish"):
        simulate("Xmissing plug rail no_such_model", load.profile())
