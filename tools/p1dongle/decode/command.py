"""`p1dongle decode`: the options, and what is printed for readings and for failures."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from meterport import Decoder
from meterport.objects import to_json
from meterport.options import parse_lists, parse_scales
from meterport.ratios import parse_ratio
from meterport.reading import Reading
from meterport.timestamps import Zone
from p1dongle.decode import sources
from p1dongle.decode.captures import has_parity
from p1dongle.errors import UserError

_SAMPLE = 4096  # bytes kept to explain why nothing decoded
_HINT_AFTER = 6  # quiet spells of a live source; the slowest meters send every five


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a file, - for standard input, a serial port or tcp://host:port")
    add("--json", action="store_true", help="print a line of JSON for each message")
    add("--objects", action="store_true", help="add every object under the code that the meter sent")
    add("--count", type=_count, metavar="N", help="stop after N messages")
    add("--key", type=_key, metavar="HEX", help="an encrypted meter's key, 32 hex digits")
    add("--auth-key", type=_key, metavar="HEX", help="its authentication key, if you have it")
    add("--ct-ratio", type=_ratio, default=1, metavar="N", help="current transformers, as 40 or 200/5")
    add("--vt-ratio", type=_ratio, default=1, metavar="N", help="voltage transformers, as 100 or 11000/110")
    add("--zone", type=_zone, default="CET", help="the meter's time: CET (default), WET, EET, UTC or +02:00")
    add("--scales", type=_scales, metavar="LIST", help="for DLMS without scalers, as current=0.01,voltage=1")
    add(
        "--list",
        type=_list,
        metavar="TEXT",
        help="names for a DLMS list without codes, as -,1.7.0,32.7.0*0.1",
    )
    add("--ignore-crc", action="store_true", help='decode damaged messages too, marked "checked": false')
    add("--baud", type=_count, default=115200, metavar="N", help="of a serial port; default 115200")
    add(
        "--line",
        type=str.upper,
        default="8N1",
        choices=("8N1", "7E1", "8E1", "8O1", "7O1", "8N2"),
        help="of a serial port; default 8N1",
    )
    add("--samples", type=Path, metavar="FILE.csv", help="write an S1 stream's samples, a row a frame")


def run(args: argparse.Namespace) -> int:
    show = _json_printer(args.objects) if args.json else _table_printer(args.objects)
    told = None

    def on_reading(reading: Reading) -> None:
        nonlocal told
        show(reading)
        if decoder.problem and decoder.problem != told:
            _complain(decoder.problem)
        told = decoder.problem
        if decoder.messages == args.count:
            raise _Enough

    decoder = Decoder(
        on_reading,
        args.key,
        args.auth_key,
        on_error=_complain,
        ct_ratio=args.ct_ratio,
        vt_ratio=args.vt_ratio,
        zone=args.zone,
        scales=args.scales,
        value_list=args.list,
        ignore_crc=args.ignore_crc,
    )
    sample = bytearray()
    try:
        _pump(args, decoder, sample)
    except (_Enough, KeyboardInterrupt):  # Ctrl-C is how a live source normally ends
        pass
    except UserError as error:
        if not decoder.messages:
            raise
        _complain(str(error))
    if not decoder.messages:
        raise UserError(_why_nothing(decoder, bytes(sample)))
    return 0


class _Enough(Exception):
    """--count has been reached."""


def _pump(args: argparse.Namespace, decoder: Decoder, sample: bytearray) -> None:
    quiet = 0
    with ExitStack() as stack:
        readers: list[Callable[[bytes], object]] = [decoder.feed]
        if args.samples:
            from p1dongle.decode.s1 import SampleWriter

            readers.insert(0, stack.enter_context(SampleWriter(args.samples)).feed)
        for chunk in sources.chunks(args.source, args.baud, args.line):
            sample += chunk[: _SAMPLE - len(sample)]
            for feed in readers:
                feed(chunk)
            if not chunk:
                decoder.idle()
                quiet += 1
                if quiet == _HINT_AFTER and not decoder.messages:
                    _complain(_why_nothing(decoder, bytes(sample)) + "; still listening")
        decoder.idle()


def _json_printer(with_objects: bool) -> Callable[[Reading], None]:
    def show(reading: Reading) -> None:
        text = reading.to_json()
        if with_objects:
            text = f'{text[:-1]},"objects":{to_json(reading.objects())}}}'
        print(text, flush=True)

    return show


def _table_printer(with_objects: bool) -> Callable[[Reading], None]:
    from rich.console import Console  # slow to import, and JSON does without

    from p1dongle.decode import display

    console = Console()

    def show(reading: Reading) -> None:
        if reading.protocol == "s1":
            from p1dongle.decode import s1

            console.print(s1.table(reading))
        else:
            console.print(display.render(reading, with_objects))

    return show


def _complain(sentence: str) -> None:
    print(f"p1dongle decode: {sentence}", file=sys.stderr, flush=True)


def _why_nothing(decoder: Decoder, sample: bytes) -> str:
    if not sample:
        return "no data: the input is empty, or the meter's port is off or its Data Request line is not high"
    if decoder.crc_errors and b"(" in sample and b"\n!" in sample:
        return "no message decoded; a telegram that was edited, even to hide an id, no longer fits its CRC"
    if decoder.problem:
        return "no message decoded"
    if has_parity(sample):
        return "no message found: the data has a parity bit, so use --baud 9600 --line 7E1"
    if sample.isascii() and b"\0" not in sample:
        return 'no message found: this text is no hex dump and holds no whole telegram, from "/" to "!"'
    return (
        "no message found: the capture may be too short, or made with the wrong line settings "
        "(115200 8N1, 9600 7E1 and 2400 8E1 are common) or without inverting the signal"
    )


def _key(text: str) -> bytes:
    try:
        key = bytes.fromhex(text.lower().removeprefix("0x").replace(":", "").replace("-", ""))
    except ValueError:
        key = b""
    if len(key) != 16:
        raise argparse.ArgumentTypeError("a key is 32 hex digits")
    return key


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError("give a whole number above 0")
    return int(text)


def _zone(text: str) -> Zone:
    try:
        return Zone(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _checked_by(parse: Callable[[str], object]) -> Callable[[str], str]:
    """For an option that the decoder takes as text."""

    def check(text: str) -> str:
        try:
            parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error
        return text

    return check


_ratio = _checked_by(parse_ratio)
_scales = _checked_by(parse_scales)
_list = _checked_by(parse_lists)
