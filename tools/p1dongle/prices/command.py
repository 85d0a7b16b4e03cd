"""The arguments of `p1dongle prices`."""

import argparse
import os
import signal
import sys
from urllib.parse import urlsplit

from p1dongle.deploy.login import ask_password
from p1dongle.deploy.remote import Remote
from p1dongle.errors import UserError
from p1dongle.prices import market, sources
from p1dongle.prices.courier import DAYS_KEPT, Courier


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("zone", metavar="ZONE", help="the bidding zone, such as NL, BE, DE-LU, NO1 or SE3")
    add("hosts", nargs="*", metavar="HOST", help="a dongle's name or address[:port]; without one, print them")
    add(
        "--password", help="the dongles' admin password (default: $P1DONGLE_PASSWORD, else a prompt for each)"
    )
    add("--daily", action="store_true", help="keep running, and fetch tomorrow's prices every afternoon")
    add("--days", type=int, default=0, metavar="N", help=f"also fetch the past N days, at most {DAYS_KEPT}")
    add("--source", choices=("energy-charts", "nordic"), help="default: nordic for NO, SE and DK zones")
    add("--currency", type=str.upper, help="EUR in place of a Nordic zone's own")
    add("--url", help="ask this address in place of the source's own, such as a mirror")


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.days <= DAYS_KEPT:
        raise UserError(f"--days takes 0 to {DAYS_KEPT}: a dongle keeps its quarters for no longer")
    if args.daily and not args.hosts:
        raise UserError("--daily needs a dongle, as in `p1dongle prices NL 192.168.1.50 --daily`")
    if args.url and not _is_web_address(args.url):
        raise UserError("--url takes an address that starts with https:// or http://")
    source = sources.choose(args.zone, args.source, args.currency, args.url)
    dongles = [Remote(host) for host in dict.fromkeys(args.hosts)]
    for dongle in dongles:
        dongle.password = args.password or os.environ.get("P1DONGLE_PASSWORD") or ask_password(dongle.name)
    courier = Courier(source, dongles, args.days)
    if args.daily:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        courier.every_day()
    fetched = courier.fetch()
    if not dongles:
        for body in market.uploads(courier.prices, source.currency):
            print(body)
    return 0 if courier.deliver() and fetched else 1


def _is_web_address(url: str) -> bool:
    try:
        address = urlsplit(url)
        return address.scheme in ("http", "https") and bool(address.hostname) and address.port != 0
    except ValueError:
        return False
