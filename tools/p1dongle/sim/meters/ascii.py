"""Meters that send ASCII telegrams: DSMR 5, DSMR 2.2, eMUCS-P1 and eMUCS-A1."""

import itertools
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from p1dongle.sim.meters.base import P1_LINE, Line
from p1dongle.sim.meters.household import INSTALLED, ZONE, Household, Sample

MONTHS_OF_PEAKS = 13


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


@lru_cache(maxsize=1024)  # simulators that start at the same time send the same telegrams
def _crc(body: bytes) -> int:
    crc = 0
    for byte in body:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def sign(body: bytes) -> bytes:
    """Finish a telegram that runs up to and including its "!"."""
    return body + b"%04X\r\n" % _crc(bytes(body))


def stamp(when: datetime) -> str:
    local = when.astimezone(ZONE)
    return f"{local:%y%m%d%H%M%S}{'S' if local.dst() else 'W'}"


def kilo(value: int, digits: int, decimals: int = 3) -> str:
    return f"{value // 1000:0{digits}}.{value % 1000:03}"[: digits + 1 + decimals]


def floor_time(when: datetime, seconds: int) -> datetime:
    return datetime.fromtimestamp(when.timestamp() // seconds * seconds, UTC)


def month_start(when: datetime, months_back: int = 0) -> datetime:
    local = when.astimezone(ZONE)
    year, month = divmod(local.year * 12 + local.month - 1 - months_back, 12)
    return datetime(year, month + 1, 1, tzinfo=ZONE).astimezone(UTC)


@lru_cache(maxsize=1024)
def _sample(seed: int, utc: datetime) -> Sample:
    """Gas and water meters repeat a moment, and so do simulators that start at the same time."""
    return Household(seed).at(utc)


@lru_cache(maxsize=64)
def _peak(house: Household, begin: datetime, end: datetime) -> str:
    watts, when = house.peak(max(begin, INSTALLED), end)
    return f"({stamp(when)})({kilo(watts, 2)}*kW)"


class AsciiMeter:
    line = P1_LINE
    period_s = 1
    header = ""

    def __init__(self, seed: int = 0) -> None:
        """Another seed is another meter, in another household."""
        self.house = Household(seed)
        self.meter_id = f"E{42 + seed:016}"

    def messages(self, start: datetime) -> Iterator[tuple[float, bytes]]:
        for seconds in itertools.count(0, self.period_s):
            yield seconds, self.telegram(start.astimezone(UTC) + timedelta(seconds=seconds))

    def telegram(self, when: datetime) -> bytes:
        return sign(self.body(when))

    def body(self, when: datetime) -> bytes:
        now = _sample(self.house.seed, when.astimezone(UTC))
        return "\r\n".join([self.header, "", *self.objects(when, now), "!"]).encode()

    def objects(self, when: datetime, now: Sample) -> list[str]:
        raise NotImplementedError

    def _identity(self, version: str, when: datetime) -> list[str]:
        return [version, f"0-0:96.1.1({_hex(self.meter_id)})", f"0-0:1.0.0({stamp(when)})"]

    def _month_peak(self, when: datetime) -> str:
        return _peak(self.house, month_start(when), floor_time(when, 900))


def _hex(text: str) -> str:
    return text.encode().hex().upper()


def _registers(now: Sample, low_is: int, digits: int = 6) -> list[str]:
    """Tariff 1 is the low one in the Netherlands, and the normal one in Belgium."""
    pairs = (now.import_low_wh, now.import_normal_wh), (now.export_low_wh, now.export_normal_wh)
    lines = [
        f"1-0:{direction}.8.{tariff}({kilo(pair[tariff != low_is], digits)}*kWh)"
        for direction, pair in enumerate(pairs, 1)
        for tariff in (1, 2)
    ]
    return [*lines, f"0-0:96.14.0({low_is if now.low_tariff else 3 - low_is:04})"]


def _flow(code: int, net: int, unit: str = "kW", digits: int = 2, decimals: int = 3) -> list[str]:
    """A net figure as its import and its export object."""
    return [
        f"1-0:{code}.7.0({kilo(max(net, 0), digits, decimals)}*{unit})",
        f"1-0:{code + 1}.7.0({kilo(max(-net, 0), digits, decimals)}*{unit})",
    ]


def _phases(now: Sample, current_format: str) -> list[str]:
    lines = _flow(1, now.power_w)
    for code, power, volts, amps in zip(
        (20, 40, 60), now.phase_power_w, now.voltage_v, now.current_a, strict=True
    ):
        lines += _flow(code + 1, power)
        lines += [f"1-0:{code + 12}.7.0({volts:05.1f}*V)", f"1-0:{code + 11}.7.0({amps:{current_format}}*A)"]
    return lines


class Dsmr5(AsciiMeter):
    header = r"/SIM5\2P1DONGLE-DSMR5"

    def objects(self, when: datetime, now: Sample) -> list[str]:
        gas = _sample(self.house.seed, floor_time(when, 300))
        return [
            *self._identity("1-3:0.2.8(50)", when),
            *_registers(now, low_is=1),
            *_phases(now, "03.0f"),
            "0-0:96.7.21(00006)",
            "0-0:96.7.9(00001)",
            "1-0:99.97.0(1)(0-0:96.7.19)(200209181204W)(0000002730*s)",
            *(
                f"1-0:{code}.{kind}.0({count:05})"
                for kind, count in ((32, 3), (36, 0))
                for code in (32, 52, 72)
            ),
            "0-0:96.13.0()",
            "0-1:24.1.0(003)",
            f"0-1:96.1.0({_hex('G' + self.meter_id[1:])})",
            f"0-1:24.2.1({stamp(gas.time)})({kilo(gas.gas_l, 5)}*m3)",
        ]


class Dsmr22(AsciiMeter):
    """No clock and no CRC, and the gas reading on a line of its own."""

    line = Line(9600, 7, "E")
    period_s = 10
    header = r"/SIM5\2P1DONGLE-DSMR22"

    def telegram(self, when: datetime) -> bytes:
        return self.body(when) + b"\r\n"

    def objects(self, when: datetime, now: Sample) -> list[str]:
        gas = _sample(self.house.seed, floor_time(when, 3600))
        return [
            f"0-0:96.1.1({_hex(self.meter_id)})",
            *_registers(now, low_is=1, digits=5),
            *_flow(1, now.power_w, digits=4, decimals=2),
            "0-0:17.0.0(0999.00*kW)",
            "0-0:96.3.10(1)",
            "0-0:96.13.1()",
            "0-0:96.13.0()",
            "0-1:24.1.0(3)",
            f"0-1:96.1.0({_hex('G' + self.meter_id[1:])})",
            f"0-1:24.3.0({stamp(gas.time)[:-1]})(00)(60)(1)(0-1:24.2.1)(m3)",
            f"({kilo(gas.gas_l, 5)})",
            "0-1:24.4.0(1)",
        ]


@lru_cache(maxsize=4)
def _peak_history(house: Household, this_month: datetime) -> str:
    edges = [month_start(this_month, back) for back in range(MONTHS_OF_PEAKS, -1, -1)]
    months = [
        f"({stamp(end)}){_peak(house, begin, end)}"
        for begin, end in itertools.pairwise(edges)
        if end > INSTALLED
    ]
    return f"0-0:98.1.0({len(months)})(1-0:1.6.0)(1-0:1.6.0){''.join(months)}"


class Emucs(AsciiMeter):
    header = r"/FLU5\P1DONGLE-EMUCS"

    def __init__(self, seed: int = 0, submeter_period_s: int = 300) -> None:
        """Some meters stamp their gas and water readings anew in every telegram."""
        super().__init__(seed)
        self.submeter_period_s = submeter_period_s

    def objects(self, when: datetime, now: Sample) -> list[str]:
        mbus = _sample(self.house.seed, floor_time(when, self.submeter_period_s))
        return [
            *self._identity("0-0:96.1.4(50217)", when),
            *_registers(now, low_is=2),
            f"1-0:1.4.0({kilo(self.house.demand_w(when), 2)}*kW)",
            f"1-0:1.6.0{self._month_peak(when)}",
            _peak_history(self.house, month_start(when)),
            *_phases(now, "06.2f"),
            "0-0:96.3.10(1)",
            "0-0:17.0.0(999.9*kW)",
            "1-0:31.4.0(999*A)",
            "0-0:96.13.0()",
            "0-1:24.1.0(003)",
            f"0-1:96.1.1({_hex('G' + self.meter_id[1:])})",
            "0-1:24.4.0(1)",
            f"0-1:24.2.3({stamp(mbus.time)})({kilo(mbus.gas_l, 5)}*m3)",
            "0-2:24.1.0(007)",
            f"0-2:96.1.1({_hex('W' + self.meter_id[1:])})",
            f"0-2:24.2.1({stamp(mbus.time)})({kilo(mbus.water_l, 5)}*m3)",
        ]


class A1(AsciiMeter):
    """Totals without tariffs, and reactive power. The household's loads are all inductive."""

    header = "/SIM P1DONGLE A1 3N400V"

    def objects(self, when: datetime, now: Sample) -> list[str]:
        reactive = zip((3, 23, 43, 63), (now.reactive_var, *now.phase_reactive_var), strict=True)
        quadrants = enumerate((now.reactive_import_varh, 0, 0, 0), 5)
        return [
            *self._identity("0-0:96.1.4(50250)", when),
            f"1-0:1.8.0({kilo(now.import_wh, 7, 2)}*kWh)",
            f"1-0:2.8.0({kilo(now.export_wh, 7, 2)}*kWh)",
            *_phases(now, "06.2f"),
            *(line for code, var in reactive for line in _flow(code, var, "kvar")),
            *(f"1-0:{code}.8.0({kilo(varh, 7, 2)}*kvarh)" for code, varh in quadrants),
            f"1-0:1.4.0({kilo(self.house.demand_w(when), 2)}*kW)",
            f"1-0:1.6.0{self._month_peak(when)}",
        ]
