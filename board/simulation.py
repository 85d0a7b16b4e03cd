"""Runs a board's power path against a model of the P1 port, in ngspice."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from board import load
from board.circuit import capacitance, value

MOST_PORT_MA = 250
LEAST_RAIL_V = 3.0
REQUEST_V = (4.0, 5.5)
INRUSH_S = 0.001

RESET_S = 0.01  # from a good rail to a running chip
CHARGING_S = 3.0  # allowed for the reservoir, on top of the load's own length
STEP_S = 0.0005
EDGE_S = 0.00005
TIMEOUT_S = 120
CABLE_OHMS = 0.5  # both ways, with the contacts
REQUEST_MA = 10

# TPS2553 datasheet, "Common RILIM Resistor Selections": least and most mA, a 1 % resistor included.
LIMIT_MA = {226e3: (101.3, 142.1), 133e3: (173.7, 233.9), 88.7e3: (262.1, 342.3)}


class SimulationError(Exception):
    pass


@dataclass(frozen=True)
class Corner:
    name: str
    port_v: float
    high_limit: bool
    reservoir: float  # of its nominal capacitance
    threshold: float  # of the supervisor's nominal one, with its hysteresis and resistors
    delay_s: float


CORNERS = (
    Corner("low limit, small reservoir, early start", 4.9, False, 0.8, 0.96, 0.34),
    Corner("low limit, large reservoir, late start", 4.9, False, 1.2, 1.07, 0.8),
    Corner("high limit, small reservoir, late start", 4.9, True, 0.8, 1.07, 0.8),
    Corner("high limit, large reservoir, 5.5 V port", 5.5, True, 1.2, 0.96, 0.34),
)


@dataclass(frozen=True)
class Result:
    seconds: np.ndarray
    port_ma: np.ndarray
    rail_v: np.ndarray
    supply_v: np.ndarray  # at the regulator's input
    request_v: np.ndarray
    uptime: np.ndarray
    phases: dict[str, load.Steps]

    @property
    def running(self) -> np.ndarray:
        """Which samples follow the chip's first start; all of them if it never started."""
        return self.seconds >= self.seconds[np.argmax(self.uptime >= RESET_S)]

    @property
    def worst_port_ma(self) -> float:
        return float(self.port_ma[self.seconds > INRUSH_S].max())

    @property
    def worst_rail_v(self) -> float:
        return max(float(self.rail_v[self.running].min()), 0)

    @property
    def faults(self) -> list[str]:
        request = self.request_v[self.running]
        checks = {
            "port overloaded": self.worst_port_ma <= MOST_PORT_MA,
            "rail too low": self.worst_rail_v > LEAST_RAIL_V,
            "Data Request out of range": REQUEST_V[0] <= request.min() and request.max() <= REQUEST_V[1],
            "never finished": self.uptime.max() >= sum(map(load.duration, self.phases.values())),
        }
        return [fault for fault, passed in checks.items() if not passed]


def reference_board(corner: Corner) -> str:
    """The design's power path. What no corner varies is always at its worst."""
    limit_ma = LIMIT_MA[value("R4")][corner.high_limit]
    rail_v = 0.588 * (1 + value("R14") * 0.99 / (value("R15") * 1.01))
    return f"""
Xpolarity plug input polarity_switch
Cinput input 0 {capacitance("P1_5V") * 1.1}
Xclamp input input safe limiter amps=0.5 ohms=0.12
Csafe safe 0 {capacitance("SAFE_5V") * 1.1}
Renable safe enable {value("R3")}
Cenable enable 0 {capacitance("LIMIT_EN") * 0.9}
Xlimiter safe enable limited limiter amps={limit_ma / 1000} ohms=0.15
Dblock limited supply power_schottky
Resr supply cans 0.06
Ccans cans 0 {capacitance("RESERVOIR") * corner.reservoir}
Rleak cans 0 1.5k
Rtop supply sense {value("R9")}
Rbottom sense 0 {value("R10")}
Rhysteresis rail sense {value("R11")}
Xsupervisor sense charged supervisor volts={0.405 * corner.threshold} delay={corner.delay_s}
Xbuck supply charged rail regulator volts={rail_v} ohms=0.3 efficiency=0.85 buck=1
Crail rail 0 {capacitance("3V3") * 0.5}
Drequest safe drive small_schottky
Rrequest drive request {value("R23") * 0.99}
Xbypass drive request bypass ohms={value("R31") * 1.01}
"""


# Given the benefit of the doubt: a low-dropout regulator at its nominal voltage, and no USB chip.
BARE_BOARD = """
Vjoin plug supply 0
Cinput supply 0 10u
Von on 0 1
Xlinear supply on rail regulator volts=3.3 ohms=0.5 buck=0
Crail rail 0 22u
Rrequest plug request 0.01
"""


def short(net: str, start_s: float, length_s: float) -> str:
    """To add to a board: a short from `plug` or `request` to ground."""
    closed = f"ramp(time, {start_s}, {start_s + EDGE_S})"
    opened = f"ramp(time, {start_s + length_s}, {start_s + length_s + EDGE_S})"
    return f"Bshort {net} 0 I = V({net}) * 10 * ({closed} - {opened})\n"


def load_points(phases: dict[str, load.Steps]) -> str:
    """The load as SPICE pairs of uptime and amperes."""
    now = RESET_S
    points = [(-1.0, 1.0), (now, 1.0)]
    for seconds, ma in (step for steps in phases.values() for step in steps):
        points += [(now + EDGE_S, ma), (now + seconds, ma)]
        now += seconds
    return ",\n+ ".join(f"{at:.6f}, {ma / 1000}" for at, ma in points)


def simulate(board: str, phases: dict[str, load.Steps], port_v: float = 4.9, trip_ma: float = 260) -> Result:
    """Plug in a cold `board` at time zero."""
    total_s = CHARGING_S + sum(map(load.duration, phases.values()))
    deck = f"""p1dongle power path
{Path(__file__).with_name("models.cir").read_text()}
Xport meter port volts={port_v} trip={trip_ma / 1000}
Vport meter cable 0
Rcable cable plug {CABLE_OHMS}
{board}
Brequest request 0 I = {REQUEST_MA / 1000} * ramp(V(request), 0, 4)
Xuptime rail up uptime
Bload rail 0 I = ramp(V(rail), 0, 2) * pwl(V(up), {load_points(phases)})
.options method=gear
.control
set wr_singlescale
tran {STEP_S / 1000} {total_s} 0 {STEP_S} uic
wrdata out.txt I(Vport) V(rail) V(supply) V(request) V(up)
quit
.endc
.end
"""
    seconds, amperes, rail, supply, request, uptime = run_ngspice(deck, total_s)
    return Result(seconds, amperes * 1000, rail, supply, request, uptime, phases)


def reversed_cable_ma(board: str) -> float:
    """What the port supplies when pins 1 and 6 are swapped."""
    deck = f"""p1dongle with a reversed cable
{Path(__file__).with_name("models.cir").read_text()}
Vport cable 0 -5.5
Rcable cable plug {CABLE_OHMS}
{board}
.options method=gear
.control
set wr_singlescale
tran {STEP_S / 1000} 0.1 0 {STEP_S} uic
wrdata out.txt I(Vport)
quit
.endc
.end
"""
    return abs(float(run_ngspice(deck, 0.1)[1, -1])) * 1000


def run_ngspice(deck: str, total_s: float) -> np.ndarray:
    if shutil.which("ngspice") is None:
        raise SimulationError("the power simulation needs the system package ngspice")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck)
        command = ["ngspice", "--batch", "--no-spiceinit", "deck.cir"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=TIMEOUT_S)
        output = Path(folder, "out.txt")
        columns = np.loadtxt(output, ndmin=2).T if output.exists() else np.empty(0)
    # ngspice exits with 0 even when it gives up halfway, and half a run must not pass.
    if not columns.size or columns[0, -1] < total_s - STEP_S:
        raise SimulationError("ngspice did not finish:\n" + done.stderr[-2000:])
    return columns
