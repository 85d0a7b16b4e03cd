"""Undoes what terminals, editors and loggers do to the lines of ASCII telegrams.

Nothing is guessed about a telegram with a CRC: a mended form is used only if the CRC fits it.
"""

import re
from collections import Counter
from collections.abc import Iterator

from meterport.crc import crc_arc, crc_x25

OBJECT = re.compile(r"\d-\d+:\d+\.\d+\.\d+[*.\d]* ?\(")
TERMINAL_CODE = r"\x1b\[[0-9;?]*[A-Za-z]"  # a colour, or the like

_CODE_IN_LOG = re.compile(TERMINAL_CODE + r"(?![^(\n]*\))")  # not inside a value
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r|$)")
_HEADER = re.compile(r"/(?=[A-Za-z])")
_END = re.compile(r"!([0-9A-Fa-f]{1,4}|$)")
_AS_SENT = re.compile(r"/.*\S\r\n\r\n(?:\d.*\)\r\n)+!\w+\r\n")  # spares most telegrams a slow check
_KINDS = (r"\d+", r"[A-Za-z]+", r"[ \t]*")
_BLANKS = " \t\r\n\0\xa0"
_PREFIX_SAMPLE = 200  # lines


def mend(text: str) -> str:
    """Give each telegram its form on the wire back, and leave whatever else there is alone."""
    lines = _without_prefix(_LINE.findall(_CODE_IN_LOG.sub("", text)))
    out: list[str] = []
    header = None
    for line in lines:
        out.append(line)
        end = _END.match(line.strip(_BLANKS))
        if end and header is not None:
            out[header:] = [_mend_telegram(out[header:], end[1])]
            header = None
        elif _HEADER.search(line) and not line.rstrip(_BLANKS).endswith(")"):
            header = len(out) - 1
    return "".join(out)


def _without_prefix(lines: list[str]) -> list[str]:
    """Remove what a log puts before every line. Its shape is learnt from the lines that hold objects."""
    prefixes = (line[: found.start()] for line in lines[:_PREFIX_SAMPLE] if (found := OBJECT.search(line)))
    shapes = Counter(map(_shape, prefixes))
    shape = max(shapes, key=shapes.__getitem__, default="")
    if not shape:
        return lines
    prefix = re.compile(r"^[ \t]*" + shape)
    return [prefix.sub("", line) for line in lines]


def _shape(prefix: str) -> str:
    """A pattern for this prefix with other numbers and words in it."""
    pattern = ""
    for part in re.findall(r"\d+|[A-Za-z]+|\s+|.", prefix.lstrip()):
        pattern += next((kind for kind in _KINDS if re.fullmatch(kind, part)), re.escape(part))
    return pattern


def _mend_telegram(lines: list[str], crc: str) -> str:
    saved = "".join(lines)
    if not crc:
        return _mend_without_crc(lines) or saved
    whole = saved[saved.find("/") : saved.rfind("!") + 1]
    if saved.isascii() and _AS_SENT.fullmatch(saved) or _fits(whole, crc):
        return saved
    # A letter such as é may have been one byte on the wire, or two.
    forms = (spelt for form in (whole, *_forms(lines)) for spelt in (form, form.encode().decode("latin-1")))
    form = next((form for form in forms if _fits(form, crc)), None)
    return _before(form, lines) + form + crc + "\r\n" if form else saved


def _fits(telegram: str, crc: str) -> bool:
    data = telegram.encode("latin-1", "replace")
    return int(crc, 16) in (crc_arc(0, 0, data, len(data)), crc_x25(data, 0, len(data)))


def _before(form: str, lines: list[str]) -> str:
    """What shares the header's line, such as the end of a telegram that broke off."""
    return lines[0][: lines[0].rfind(form.partition("\r")[0])]


def _mend_without_crc(lines: list[str]) -> str | None:
    """None where the last line differs from the others, as it does when a CRC is damaged or cut off."""
    first, last = (line[len(line.rstrip("\r\n")) :] for line in (lines[0], lines[-1]))
    has_clock = any(":1.0.0(" in line for line in lines)  # meters from before the CRC have none
    if first == "\r\n" and last != first and (last or has_clock):
        return None
    form = next(_forms(lines))
    return _before(form, lines) + form + "\r\n"


def _forms(lines: list[str]) -> Iterator[str]:
    """What the meter may have sent, up to "!", the likeliest first."""
    stripped = [line.strip(_BLANKS) for line in lines[1:-1]]
    filled = [line for line in stripped if line]
    objects = [line for line in filled if "(" in line]  # without a log's other messages
    bodies = [["", *filled], filled, stripped, ["", *objects], objects]
    if filled and filled[0].startswith("\2"):  # a readout has STX in place of the blank line
        bodies.insert(0, filled)
    bodies.append([line.rstrip("\r\n") for line in lines[1:-1]])
    for start in list(_HEADER.finditer(lines[0]))[:4]:
        header = lines[0][start.start() :]
        for head in dict.fromkeys((header.rstrip(_BLANKS), header.rstrip("\r\n"))):
            yield from dict.fromkeys("\r\n".join([head, *body, "!"]) for body in bodies)
