"""Turns the objects of a message into its fields, whichever protocol brought them.

The rules apply to every message, whether its objects were read just now or come from a cache. Two of them,
the choice of an id and that of the submeters, depend on their arguments alone. They run when those change.
"""

from meterport.numbers import ONE
from meterport.obis import EMPTY, FALLBACK, PLAIN, SUBMETER, THRESHOLD
from meterport.timestamps import if_set, parse_time
from meterport.viper import const

if False:  # types only
    from typing import Any

    from meterport.obis import Object
    from meterport.ratios import Ratios
    from meterport.reading import Reading

_DAY = const(86400)
_IDS = "_equipment", "_serial", "_device", "_address", "_factory"  # the likeliest first


class Mapper:
    def __init__(self, ratios: "Ratios | None") -> None:
        self._ratios = ratios
        self.clear_cache()

    def clear_cache(self) -> None:
        self._ids: "list[str]" = []
        self._best_id: "str | None" = None  # of those
        self._submeter_arguments: "Any" = None
        self._submeter_result: "Any" = None

    def fill(self, reading: "Reading", objects: "list[Object]", header: bytes = b"") -> "list[str]":
        """Gives the field's name for each object that could not be read.

        `header` is the first line of an ASCII telegram.
        """
        values = reading.values
        unreadable: "list[str]" = []
        submeters: "list[Object]" = []
        others: "list[Object]" = []
        for item in objects:
            field, field_unit, role, value, unit, time = item
            if role == PLAIN and unit == field_unit and value is not None:
                values[field] = value  # so of a repeated code, the last readable value counts
                if time:
                    _add_peak_time(values, item)
            elif role >= SUBMETER:
                submeters.append(item)
            elif not field or unit == EMPTY or role == THRESHOLD and _is_off(item):
                continue
            elif role == PLAIN:
                unreadable.append(field)
            else:
                others.append(item)
        if others:
            has_fuses = _has_fuses(values, objects, header)
            unreadable += _add_thresholds_and_fallbacks(values, others, has_fuses)
        if values.get("_breaker"):
            _add_breaker(values)
        if self._ratios:
            unreadable += self._ratios.scale_all(values)
        reading.meter_id = self._find_id(values)
        if clock := values.get("_clock") or values.get("_date") and _join_clock(reading):
            reading.time, reading.utc_offset = clock
        if submeters:
            fields, odd = self._read_submeters(reading, submeters)
            values.update(fields)
            unreadable += ["_register_m3"] * odd
        return unreadable

    def _find_id(self, values: "dict[str, Any]") -> "str | None":
        ids = list(filter(None, map(values.get, _IDS)))
        if ids != self._ids:
            from meterport.identity import choose_id

            self._best_id = choose_id(ids)
            self._ids = ids
        return self._best_id

    def _read_submeters(self, reading: "Reading", objects: "list[Object]") -> "tuple[dict[str, Any], int]":
        arguments = objects, reading.time and reading.time // _DAY, reading.protocol == "dlms"
        if arguments != self._submeter_arguments:
            from meterport.submeters import read_submeters

            self._submeter_result = read_submeters(*arguments)
            self._submeter_arguments = arguments
        return self._submeter_result


def _add_peak_time(values: "dict[str, Any]", item: "Object") -> None:
    if item.field == "peak_demand_import_w":
        values["peak_demand_import_timestamp"] = if_set(item.time)
    elif item.field == "peak_demand_export_w":
        values["peak_demand_export_timestamp"] = if_set(item.time)


def _is_off(threshold: "Object") -> bool:
    """All nines mean no limit."""
    return (threshold.value or 0) // ONE in ((999,) if threshold.unit == "a" else (99_999, 999_000, 999_900))


def _add_thresholds_and_fallbacks(
    values: "dict[str, Any]", objects: "list[Object]", has_fuses: bool
) -> "list[str]":
    """Each fills only a field that is still empty, so the best go first. Gives the unreadable ones."""
    unreadable = []
    for role in THRESHOLD, FALLBACK:
        for item in reversed(objects):
            field = item.field
            if item.role != role or field.startswith("fuse") and not has_fuses:
                continue
            if "threshold" in field and _is_off(item):
                continue
            if field == "limiter_threshold_w" and item.unit in ("va", "a"):  # the unit picks the field
                field = "limiter_threshold_va" if item.unit == "va" else "limiter_threshold_a"
            if item.value is None or field == item.field and item.unit != item.field_unit:
                unreadable.append(field)
            elif values.get(field) is None:
                values[field] = item.value
                if item.time:
                    _add_peak_time(values, item)
    return unreadable


def _has_fuses(values: "dict[str, Any]", objects: "list[Object]", header: bytes) -> bool:
    """31.4.0 is an average current in the standard, and a limit on P1 in Belgium, Luxembourg and Hungary.

    The meters of the last two have a limiter as well, and a device name or the code on channel 1.
    """
    if values.get("emucs_version") or header.startswith(b"/FLU"):
        return True
    has_limiter = any(item.field.startswith("limiter") for item in objects)
    is_on_channel_1 = any(item.field.startswith("fuse") and item.role == FALLBACK for item in objects)
    return bool(header and has_limiter and (is_on_channel_1 or values.get("_device")))


def _add_breaker(values: "dict[str, Any]") -> None:
    """Hungary's code is in the makers' own range, so only these words are taken."""
    if values.get("breaker_state") is None:
        values["breaker_state"] = {"ON": ONE, "OFF": 0}.get(values["_breaker"].upper())


def _join_clock(reading: "Reading") -> "tuple[int, int] | None":
    """Some meters send their date and their time apart."""
    date, time = reading.values["_date"], reading.values.get("_time") or ""
    if len(time.replace(":", "").rstrip("SW")) != 6:
        return None
    return if_set(parse_time((date + time).encode(), reading.zone))
