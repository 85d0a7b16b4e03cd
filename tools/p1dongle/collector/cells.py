"""Values as CSV cells: numbers with every digit, and text that stays text in a spreadsheet."""

import csv
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Any, TextIO

BYTE_ORDER_MARK = "\ufeff"  # without it Excel does not take a file for UTF-8

_TIME = r"\d{4}-\d\d-\d\dT[\d:]{8}[+-]\d\d:\d\d"
# Spreadsheets leave these alone: a time with an offset, a JSON list or object, and text that starts
# with a letter, unless it could be a truth value or a date such as MAR1.
_STAYS_TEXT = re.compile(
    _TIME + r"\Z|[\[{]|\Z"
    r"|(?!(true|false)\s*\Z|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d)[^\W\d_]",
    re.IGNORECASE,
)
# What they also convert when set to Dutch, French, German or a Nordic language: truth values, dates, money.
_CONVERTED_LOCALLY = re.compile(
    r"(waar|onwaar|vrai|faux|wahr|falsch|sann|usann|sand|sant|falskt?|tosi|epätosi)\s*\Z"
    r"|(jän|fév|maa|mrt|mär|mrz|avr|mei|mai|maj|jui|aoû|okt|de[sz]|déc"
    r"|tammi|helmi|huhti|touko|kesä|heinä|elo|syys|loka|joulu)[^\W\d]*\W*\d"
    r"|(kr|eur|nok|sek|dkk)\W*\d",
    re.IGNORECASE,
)
_IS_TIME = re.compile(_TIME).fullmatch


@dataclass(frozen=True)
class Style:
    decimal_comma: bool = False
    plain: bool = False  # no apostrophes
    spreadsheet: bool = False
    zone: tzinfo | None = None  # None leaves each time on its own clock


class Sheet:
    def __init__(self, file: TextIO, style: Style) -> None:
        self._style = style
        self._comma = style.decimal_comma or style.spreadsheet
        self._converts_times = style.spreadsheet or style.zone is not None
        self._writer = csv.writer(file, delimiter=";" if self._comma else ",")
        if style.spreadsheet:
            file.write(BYTE_ORDER_MARK)

    def write(self, values: Iterable[Any]) -> None:
        self._writer.writerow(map(self._cell, values))

    def write_table(self, rows: Iterable[dict[str, Any]]) -> None:
        """The names of the first row are the heading."""
        for number, row in enumerate(rows):
            if number == 0:
                self.write(row)
            self.write(row.values())

    def _cell(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, str):
            return self._text(value)
        if isinstance(value, datetime):
            return self._time(value)
        text = _exact(value)
        return text.replace(".", ",") if self._comma and isinstance(value, Decimal) else text

    def _text(self, text: str) -> str:
        if self._converts_times and _IS_TIME(text):
            try:
                return self._time(datetime.fromisoformat(text))
            except (ValueError, OverflowError):  # it only looked like one
                pass
        if self._style.plain:
            return text
        stays = _STAYS_TEXT.match(text) and not (self._style.spreadsheet and _CONVERTED_LOCALLY.match(text))
        return text if stays else f"'{text}"

    def _time(self, moment: datetime) -> str:
        if self._style.zone:
            moment = moment.astimezone(self._style.zone)
        # A spreadsheet has no offsets, and takes a time with one for text.
        return moment.replace(tzinfo=None).isoformat(" ") if self._style.spreadsheet else moment.isoformat()


def utc_offset_h(moment: datetime) -> Decimal:
    """For a column beside a time without offset: it tells the two 02:30 of an autumn night apart."""
    offset = moment.utcoffset()
    assert offset is not None
    return Decimal(int(offset.total_seconds())) / 3600


def _exact(value: Any) -> str:
    """JSON, which the json module cannot write for a Decimal."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list):
        return f"[{','.join(map(_exact, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(name)}:{_exact(item)}" for name, item in value.items()) + "}"
    return str(value) if type(value) is int else json.dumps(value)
