"""For a meter that sends its registers once an hour: adds up its power in between.

That gives the estimate fields, and shows how far the next register can have risen.
"""

from micropython import const

if False:  # types only
    from meterport.reading import Reading

_HOUR = const(3600)
_LONGEST_GAP_S = const(300)  # that a power is taken to have lasted
_SLACK = const(12)  # a register may be this share of the meter's limit ahead of twice the sum


class Direction:
    """Import or export. Energy is in Wh."""

    register: "int | None" = None
    is_whole = False  # no power has gone unseen since the register came
    watts = watt_seconds = estimate = 0

    def __init__(self, way: str, sign: int) -> None:
        self.name, self.estimate_name = "energy_%s_kwh" % way, "energy_%s_estimate_kwh" % way
        self.sign = sign


class Hourly:
    def __init__(self, uptime: int) -> None:
        self._directions = Direction("import", 1), Direction("export", -1)
        self._heard, self._restarts = uptime, 0

    def add_power(self, reading: "Reading", uptime: int) -> None:
        power = reading.get("power_w")
        if power is None:
            return
        seconds, self._heard = uptime - self._heard, uptime
        for way in self._directions:
            if seconds <= _LONGEST_GAP_S:
                way.watt_seconds += way.watts * seconds
            else:
                way.is_whole = False
            way.watts = max(0, way.sign * power)

    def explains(self, name: str, value: int, flow: int) -> bool:
        """False only if the power was seen all along, and was far too low for this register."""
        for way in self._directions:
            if way.name == name and way.register is not None and way.is_whole:
                return value - way.register <= 2 * way.watt_seconds // _HOUR + flow // _SLACK
        return True

    def add_estimates(self, reading: "Reading", restarts: int) -> None:
        for way in self._directions:
            register = reading.get(way.name, 3)
            if restarts != self._restarts:
                way.register, way.estimate = None, 0
            if register is None:
                continue
            if register != way.register or not reading.partial:
                way.register, way.watt_seconds, way.is_whole = register, 0, True
            # An estimate that ran ahead waits for the register: a receiver would take a fall for a reset.
            way.estimate = max(way.estimate, register + way.watt_seconds // _HOUR)
            reading.set(way.estimate_name, way.estimate, 3)
        self._restarts = restarts
