"""`p1dongle bench`: run all benchmarks, or the named ones."""

import argparse
from importlib import import_module

from p1dongle.errors import UserError

BENCHMARKS = (
    "dsmr",
    "dlms",
    "s1",
    "memory",
    "household",
    "latency",
    "scripts",
    "journal",
    "capacity",
    "collector",
    "compact",
    "fleet",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="fewer rounds and rougher figures")


def run(args: argparse.Namespace) -> int:
    for name in args.names:
        if name not in BENCHMARKS:
            raise UserError(f"no benchmark named {name}; choose from {', '.join(BENCHMARKS)}")
    for name in args.names or BENCHMARKS:
        module = import_module(f"p1dongle.bench.{name}")
        print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        module.run(args.quick)
    return 0
