"""`p1dongle check`: report on a dongle over USB, in text that is fit for a bug report."""

import argparse
import platform
import sys
from importlib import metadata

from mpremote.transport import TransportExecError

from p1dongle.deploy import ports, probe, repl
from p1dongle.deploy.findings import STARTED, Finding, judge
from p1dongle.deploy.survey import survey
from p1dongle.errors import UserError

WAIT_S = 60  # enough to try every line setting on a meter, and to join and connect
START_S = 20
INDENT = 13


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help=ports.HELP)
    parser.add_argument(
        "--wait",
        type=int,
        default=WAIT_S,
        metavar="SECONDS",
        help=f"how long a dongle that just started gets to find its meter and network (default: {WAIT_S})",
    )


def run(args: argparse.Namespace) -> int:
    if args.wait < 0:
        raise UserError("--wait takes a number of seconds, 0 or more")
    port = args.port or ports.find()
    with repl.connect(port, fresh=False) as board:
        facts = _look(board)
        findings = judge(facts)
        # Plugging it in may have started it only now, and then a fault means little.
        is_young = not facts.status or facts.status["uptime_s"] < args.wait
        watch = facts.installed and is_young and args.wait and _faults(findings)
        if watch:
            print(f"Restarting the dongle, and watching it for {args.wait} s", file=sys.stderr, flush=True)
        console = board.restart(args.wait) if watch else board.restart(START_S * facts.installed, STARTED)
    if watch:
        with repl.connect(port, fresh=False) as board:
            findings = judge(_look(board), console)
            console = board.restart(START_S, STARTED)

    host = f"p1dongle {metadata.version('p1dongle')}, Python {platform.python_version()}, {platform.system()}"
    for subject, state, remedy in [Finding("Computer", host), *findings]:
        text = f"FAULT: {state}\nNext: {remedy}" if remedy else state
        print(subject.ljust(INDENT) + text.replace("\n", "\n" + " " * INDENT))
    faults = _faults(findings)
    verdict = {0: "No faults", 1: "1 fault"}.get(faults, f"{faults} faults")
    print(
        f"\n{verdict}. The board was restarted" + (", and the firmware runs." if STARTED in console else ".")
    )
    return 1 if faults else 0


def _look(board: repl.Board) -> probe.Facts:
    try:
        return probe.look(board)
    except TransportExecError:
        survey(board)  # names the cause, if this is no ESP32 or no MicroPython
        raise


def _faults(findings: list[Finding]) -> int:
    return sum(bool(finding.remedy) for finding in findings)
