"""`p1dongle sim`: run the firmware on real MicroPython, with a simulated ESP32 around it."""

import argparse
import os
import signal
import sys
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from p1dongle import boards, provision
from p1dongle.errors import UserError
from p1dongle.sim.meters import METERS
from p1dongle.sim.meters.base import Line
from p1dongle.sim.meters.faults import DEFAULT_EVERY, FAULTS

LOOK_EVERY_S = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--meter", choices=METERS, default="dsmr5", help="a built-in meter (default: dsmr5)")
    source.add_argument("--input", metavar="SOURCE", help="a capture to replay in a loop, or tcp://host:port")
    add("--line", metavar="9600,7E1[,plain]", help="the line setting of --input (default: any works)")
    add(
        "--fault",
        action="append",
        default=[],
        metavar="KIND[:N]",
        help=f"spoil every Nth message (default: {DEFAULT_EVERY}): {', '.join(FAULTS)}",
    )
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting; may be repeated")
    add(
        "--script",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a script to run, and to reload whenever it is saved; may be repeated",
    )
    add("--state", type=Path, metavar="DIR", help="keep the flash here between runs")
    add("--http-port", type=int, default=0, metavar="N", help="stands for port 80 (default: a free one)")
    add("--heap", help="a cap on Python's heap in a chip's bytes, such as 160K (default: no cap)")
    add("--factory-fresh", action="store_true", help="do not set up Wi-Fi and the admin password")
    add("--chip", choices=("esp32", "esp32c3", "esp32s3"), default="esp32s3", help="(default: esp32s3)")
    add("--board", metavar="NAME", help="a board that `flash --board` knows, with its chip and its wiring")
    add("--speed", type=float, default=1, metavar="N", help="run the clock up to N times as fast")
    add("--start", metavar="TIME", help="the simulated time, as in 2027-03-28T00:55+01:00 (default: now)")
    add("--micropython", metavar="PATH", help="another build of MicroPython's unix port")
    add("--lib", type=Path, metavar="DIR", help="a folder to put first on the import path")


def require_posix() -> None:
    if os.name != "posix":
        raise UserError("the simulator needs Linux or macOS; on Windows, use WSL")


def run(args: argparse.Namespace) -> int:
    require_posix()
    from p1dongle.sim.scripts import ScriptFiles
    from p1dongle.sim.simulator import Simulator  # needs modules that Windows lacks

    provision.parse(args.set)  # complain before anything is written
    scripts = ScriptFiles(args.script)
    settings = dict(assignment.split("=", 1) for assignment in args.set)
    model = boards.find(args.board) if args.board else None
    boards.check_pins(model.chip if model else args.chip, (model.settings() if model else {}) | settings)
    if args.line and not args.input:
        raise UserError("--line goes with --input; a built-in meter has its own setting")
    try:
        line = Line.parse(args.line) if args.line else None
        start = datetime.fromisoformat(args.start).astimezone() if args.start else None
    except ValueError as error:
        raise UserError(str(error)) from None
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda *_: sys.exit(0))
    simulator = Simulator(
        args.state,
        settings=settings,
        meter=args.meter,
        faults=args.fault,
        source=args.input,
        line=line,
        chip=args.chip,
        board=args.board,
        heap=args.heap,
        speed=args.speed,
        start_time=start,
        http_port=args.http_port,
        factory_fresh=args.factory_fresh,
        isolated=False,
        micropython=args.micropython,
        lib=args.lib,
        record=0,
        on_output=_show,
    )
    with closing(simulator):
        simulator.say(f"the dongle's page is at {simulator.url}/")
        simulator.say(f"its serial port is {simulator.serial_port}")
        if args.factory_fresh:
            home = simulator.world.networks[0]
            simulator.say(f"the network in range is {home.ssid!s}, with the password {home.password}")
        if "admin.password" in simulator.provisioned.keys() - settings.keys():
            simulator.say(f"the admin password is {simulator.provisioned['admin.password']}")
        scripts.install(simulator)
        simulator.start()
        while True:
            simulator.check()
            scripts.reload(simulator)
            if args.state:  # ahead by what a kill could lose
                simulator.save_time(2 * LOOK_EVERY_S * (args.speed - 1))
            time.sleep(LOOK_EVERY_S)


def _show(output: bytes) -> None:
    sys.stdout.buffer.write(output)
    sys.stdout.buffer.flush()
