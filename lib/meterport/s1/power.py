"""Turns a second's exact sums into a reading. Floats start here, once a second."""

import math

from meterport.s1 import reading as field
from meterport.s1.frame import AMPS_PER_COUNT, VOLTS_PER_COUNT
from meterport.viper import const

if False:  # types only
    from array import array
    from collections.abc import Sequence
    from typing import Protocol

    from meterport.s1.spectrum import Spectrum
    from meterport.s1.sums import Sums

    class Window(Protocol):
        """What window.py has gathered."""

        span: int
        cycles: int
        delay: int
        millihertz_sum: int
        millihertz_count: int

        @property
        def sums(self) -> Sequence[Sums]: ...

        @property
        def spectra(self) -> Sequence[Spectrum]: ...


# Below these a channel is taken as unconnected, and its distortion as noise.
_LEAST_VOLTS = const(10)
_LEAST_AMPS = 0.005


def fill(values: "array[float]", window: "Window", three_wire: bool) -> None:
    period = window.span / window.cycles / 4096
    lag = 2 * math.pi * window.delay / period
    if window.millihertz_count:
        hertz = window.millihertz_sum / window.millihertz_count / 1000
        values[field.FREQUENCY + field.TOTAL] = hertz
        values[field.SAMPLE_RATE + field.TOTAL] = hertz * period

    # A three-wire meter has two wattmeters, and L2 is the reference of both (the Aron connection).
    aron = three_wire and window.sums[1].totals()[0] * VOLTS_PER_COUNT**2 < window.span * _LEAST_VOLTS**2
    total_power = total_reactive = total_apparent = 0.0
    for sums in window.sums:
        phase = sums.phase
        vv, vi, wi, ii = (total / window.span for total in sums.totals())
        amps = values[field.CURRENT + phase] = AMPS_PER_COUNT * math.sqrt(max(ii, 0))
        if phase == field.NEUTRAL:
            break
        voltage, current = window.spectra[phase], window.spectra[phase + 3]
        if amps >= _LEAST_AMPS:
            _distortion(values, field.CURRENT_THD + phase, current)
        if aron and phase == 1:
            if not ii:  # such a meter may have no sensor in L2
                values[field.CURRENT + phase] = field.ABSENT
            continue
        volts = values[field.VOLTAGE + phase] = VOLTS_PER_COUNT * math.sqrt(max(vv, 0))
        if volts >= _LEAST_VOLTS:
            _distortion(values, field.VOLTAGE_THD + phase, voltage)

        # The mean of w*i is P cos(lag) + Q sin(lag), plus a little from harmonics that both signals have.
        power = values[field.POWER + phase] = VOLTS_PER_COUNT * AMPS_PER_COUNT * vi
        crossed = VOLTS_PER_COUNT * AMPS_PER_COUNT * wi - volts * amps * _harmonic_part(voltage, current, lag)
        reactive = (crossed - power * math.cos(lag)) / math.sin(lag)
        total_power += power
        total_reactive += reactive
        total_apparent += volts * amps
        if not aron:  # where a line voltage is 30 degrees off its current, only the totals mean anything
            _powers(values, phase, power, reactive, volts * amps)
    if aron:
        total_apparent = abs(complex(total_power, total_reactive))
    _powers(values, field.TOTAL, total_power, total_reactive, total_apparent)


def _powers(values: "array[float]", row: int, power: float, reactive: float, apparent: float) -> None:
    values[field.POWER + row] = power
    values[field.REACTIVE + row] = reactive
    values[field.APPARENT + row] = apparent
    if apparent:
        values[field.FACTOR + row] = max(-1, min(1, power / apparent))


def _distortion(values: "array[float]", index: int, spectrum: "Spectrum") -> None:
    if spectrum.thd is not None:
        values[index] = 100 * spectrum.thd
        first = field.HARMONICS + 7 * spectrum.channel - 1
        phasors, percent = spectrum.phasors, 100 / spectrum.fundamental
        for order in range(3, min(spectrum.orders, 15) + 1, 2):
            values[first + order // 2] = percent * math.sqrt(phasors[order - 1] ** 2 + phasors[order] ** 2)


def _harmonic_part(voltage: "Spectrum", current: "Spectrum", lag: float) -> float:
    """What the odd harmonics add to mean(w*i) - P cos(lag), as a share of the apparent power."""
    if voltage.thd is None or current.thd is None:
        return 0
    v, i = voltage.phasors, current.phasors
    part = 0.0
    all_active = 0
    for order in range(3, min(voltage.orders, 15) + 1, 2):
        active = v[order - 1] * i[order - 1] + v[order] * i[order]
        reactive = v[order] * i[order - 1] - v[order - 1] * i[order]
        angle = order * lag
        part += active * math.cos(angle) + reactive * math.sin(angle)
        all_active += active
    whole = voltage.fundamental * current.fundamental * math.sqrt((1 + voltage.thd**2) * (1 + current.thd**2))
    return (part - all_active * math.cos(lag)) / whole
