"""Reads what is not a number with a unit: texts, states in words, and numbers whose unit goes unsaid."""

from binascii import unhexlify

from meterport.numbers import ONE, parse_number
from meterport.obis import EMPTY, TEXT, parse_code
from meterport.viper import const

_MAX_TEXT = const(2048)  # as sent; the standard's 1,024 characters in hex
_MAX_TARIFF = const(16)
_VERSION_DIGITS = {(0, 2, 8): 2, (96, 1, 4): 5}  # by C, D and E
_STATES = {b"off": 0, b"disconnected": 0, b"on": 1, b"connected": 1, b"ready": 2}
_TARIFF_WORDS = (b"tariff", b"tarif", b"rate", b"t")

# Meters that leave a unit out: the header's start, an end of the field's name, its unit, the power of ten.
_IMPLIED_UNITS = (
    (b"/HAG", "_kwh", "kwh", 0),  # Hager
    (b"/Lux", "_var", "var", 3),  # Luxembourg's Smarty, before 2019
    (b"/Lux", "limiter", "va", 3),
)


def read_text_line(line: bytes) -> "tuple[str | None, str]":
    """Its value and its unit."""
    opening = line.find(b"(") + 1
    closing = max(line.rfind(b")"), opening)
    if closing - opening > _MAX_TEXT:
        return None, TEXT
    text = read_text(line[opening:closing], parse_code(line[: opening - 1]) or b"")
    return text, TEXT if text else EMPTY


def read_text(sent: bytes, code: bytes) -> "str | None":
    """Hex that spells text becomes that text; filler gives None."""
    if _may_be_hex(sent, tuple(code[2:5])):
        try:
            data = unhexlify(sent)
            if not data.strip(b" \xff"):
                return None
            data = data.strip(b" \0")
            if data and min(data.replace(b"\r", b" ").replace(b"\n", b" ")) >= 32:
                return data.decode()
        except ValueError:  # not hex, or not UTF-8
            pass
    try:
        return sent.strip(b" \0").decode() or None
    except ValueError:
        return None


def _may_be_hex(sent: bytes, cde: "tuple[int, ...]") -> bool:
    """Plain numbers (0.d.e and 96.1.255) only look like it. So does a version, unless it is twice as long."""
    if cde in _VERSION_DIGITS:
        return len(sent) == 2 * _VERSION_DIGITS[cde] and sent.isdigit() and unhexlify(sent).isdigit()
    return cde[0] != 0 and cde != (96, 1, 255)


def read_odd_number(name: str, group: bytes, header: bytes) -> "tuple[int | None, str] | None":
    """The value and the unit of a field whose group is not simply that, if there is a rule for it."""
    word = group.strip().lower()
    if name == "tariff":
        tariff = _read_tariff(word)
        return None if tariff is None else tariff * ONE, ""
    if name.endswith("_state") and word in _STATES:
        return _STATES[word] * ONE, ""
    for start, part, unit, exponent in _IMPLIED_UNITS:
        if header.startswith(start) and (name.endswith(part) or name.startswith(part)):
            return parse_number(word, exponent), unit
    return None


def _read_tariff(word: bytes) -> "int | None":
    """In hex by the standard, though 0011 to 0016 can only be decimal. Some write TARIFF 2 or RATE1."""
    if word and len(word.lstrip(b"0")) <= 4 and not word.strip(b"0123456789abcdef"):
        tariff = int(b"0x" + word, 16)
        return tariff - 6 if 0x10 < tariff <= 0x16 else tariff
    digits = word.lstrip(b"abcdefghijklmnopqrstuvwxyz _-")
    is_known = word[: len(word) - len(digits)].strip(b" _-") in _TARIFF_WORDS
    return int(digits) if is_known and digits.isdigit() and int(digits[:9]) <= _MAX_TARIFF else None
