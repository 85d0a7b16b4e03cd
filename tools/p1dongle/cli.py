"""The `p1dongle` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import errno
import os
import re
import sys
from importlib import import_module, metadata

from p1dongle.errors import UserError

COMMANDS = {
    "decode": ("p1dongle.decode.command", "decode a capture, a serial port or a TCP stream"),
    "demo": ("p1dongle.demo.command", "watch a simulated meter and dongle publish over MQTT"),
    "sim": ("p1dongle.sim.command", "run the firmware on MicroPython with a simulated ESP32"),
    "flash": ("p1dongle.deploy.flash", "install the firmware on a board over USB"),
    "check": ("p1dongle.deploy.check", "report on a dongle over USB: memory, meter, Wi-Fi and broker"),
    "update": ("p1dongle.deploy.update", "update running dongles over the network"),
    "backup": ("p1dongle.backup.save", "save a dongle's history and settings in a file"),
    "restore": ("p1dongle.backup.restore", "put a backup on the same dongle, or on one that replaces it"),
    "script": ("p1dongle.scripts.command", "add, list or remove your own Python on a dongle"),
    "collect": ("p1dongle.collector.collect", "store readings from MQTT in a database"),
    "compact": ("p1dongle.collector.compact", "pack old readings, and give the disk space back"),
    "export": ("p1dongle.collector.export", "write a meter's stored readings as CSV"),
    "report": ("p1dongle.collector.report", "write an HTML report on a meter's stored readings"),
    "fleet": ("p1dongle.collector.fleet.command", "show which dongles are alive, and name their homes"),
    "statement": ("p1dongle.collector.fleet.statement", "write each meter's use and cost in a period as CSV"),
    "refresh": ("p1dongle.collector.totals.refresh", "bring the database's table of quarters up to date"),
    "prices": ("p1dongle.prices.command", "fetch day-ahead prices and give them to dongles"),
    "bench": ("p1dongle.bench.command", "measure speed and memory"),
}


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(prog="p1dongle", description="Read smart meters with an ESP32.")
    parser.add_argument("--version", action="version", version=metadata.version("p1dongle"))
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if argv[:1] == [name]:  # the others stay unimported, so `decode` starts quickly
            module = import_module(module_name)
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(_with_values_attached(argv))
    try:
        status = args.run(args)
        print(end="", flush=True)  # here, where a failure is still ours to explain
        return status
    except UserError as error:
        cause = str(error)
    except UnicodeEncodeError as error:
        cause = f"cannot encode some text ({error.reason}); is the terminal set to UTF-8?"
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # `| head` has seen enough
        _discard_output()
        return 0
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        _discard_output()
        cause = os.strerror(errno.ENOSPC)
    print(f"p1dongle {args.command}: {cause}", file=sys.stderr)
    return 1


def _with_values_attached(argv: list[str]) -> list[str]:
    """argparse would take the values in `--list -,1.7.0` and `--zone -01:00` for options."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[a-z-]+", words[-1]) and re.match(r"-[,\d]", word):
            words[-1] += "=" + word
        else:
            words.append(word)
    return words


def _discard_output() -> None:
    """Keeps the final flush quiet."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
