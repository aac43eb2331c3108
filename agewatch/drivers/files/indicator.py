"""One number from a DMA run: a modulus or tan δ at a stated temperature and frequency."""

import math
from itertools import pairwise, takewhile
from statistics import median

from agewatch.drivers.files.model import DmaPoint, ResultFile
from agewatch.drivers.files.properties import property_key
from agewatch.types import InputError

_FIELDS = {
    "storage": "storage_modulus_mpa",
    "loss": "loss_modulus_mpa",
    "shear_storage": "storage_modulus_mpa",
    "shear_loss": "loss_modulus_mpa",
    "tan_delta": "tan_delta",
}
_SAME_FREQUENCY = 0.02
_SAME_TEMPERATURE_K = 0.5
_NEAR_K = 3.5  # a sample may lag its set point by this much
_WIDEST_STEP_K = 11


def is_dma_property(name: str) -> bool:
    return property_key(name) in _FIELDS


def dma_indicator(
    file: ResultFile, name: str, temperature_c: float, frequency_hz: float
) -> dict[str | None, float]:
    """The property `name` at these conditions, for each specimen of the file."""
    key = property_key(name)
    if file.master_curve:
        raise InputError("a master curve is shifted, not measured, and gives no indicator")
    if key != "tan_delta" and key.startswith("shear") != (file.deformation == "shear"):
        measured = "in shear (G')" if file.deformation == "shear" else "as E', not in shear"
        raise InputError(f"the file was measured {measured}, so it does not give {name}")
    specimens: dict[str | None, list[DmaPoint]] = {}
    for point in file.points:
        specimens.setdefault(point.specimen, []).append(point)
    return {
        specimen: _value_at(points, _FIELDS[key], temperature_c, frequency_hz)
        for specimen, points in specimens.items()
    }


def _value_at(
    points: list[DmaPoint], field: str, temperature_c: float, frequency_hz: float
) -> float:
    runs: dict[float, list[tuple[float, float]]] = {}
    for point in points:
        value, hertz = getattr(point, field), point.frequency_hz
        if value is not None and point.temperature_c is not None and hertz and hertz > 0:
            same = math.isclose(hertz, frequency_hz, rel_tol=_SAME_FREQUENCY)
            runs.setdefault(frequency_hz if same else float(f"{hertz:.3g}"), []).append(
                (point.temperature_c, value)
            )
    found = {hertz: _at_temperature(run, temperature_c) for hertz, run in sorted(runs.items())}
    known = [(hertz, value) for hertz, value in found.items() if value is not None]
    if (exact := found.get(frequency_hz)) is not None:
        return exact
    for (low, below), (high, above) in pairwise(known):
        if low < frequency_hz < high <= 10.5 * low:
            return below + (above - below) * math.log(frequency_hz / low) / math.log(high / low)
    temperatures = [t for run in runs.values() for t, _ in run]
    covered = (
        f"it covers {min(temperatures):.0f} to {max(temperatures):.0f} °C "
        f"and {min(runs):g} to {max(runs):g} Hz"
        if runs
        else "it lacks that quantity, the temperature or the frequency"
    )
    raise InputError(
        f"the file has no value at {temperature_c:g} °C and {frequency_hz:g} Hz: {covered}"
    )


def _at_temperature(run: list[tuple[float, float]], wanted_c: float) -> float | None:
    """On the first pass, since heating and cooling share a table and do not agree."""
    for start, (temperature_c, value) in enumerate(run):
        if abs(temperature_c - wanted_c) <= _SAME_TEMPERATURE_K:
            stay = takewhile(lambda one: abs(one[0] - wanted_c) <= _SAME_TEMPERATURE_K, run[start:])
            return median(value for _, value in stay)
        for next_c, following in run[start + 1 : start + 2]:
            crosses = (temperature_c - wanted_c) * (next_c - wanted_c) < 0
            if crosses and abs(next_c - temperature_c) <= _WIDEST_STEP_K:
                share = (wanted_c - temperature_c) / (next_c - temperature_c)
                return value + share * (following - value)
    temperatures = [temperature_c for temperature_c, _ in run]
    is_isothermal = max(temperatures) - min(temperatures) <= _NEAR_K
    near = [value for temperature_c, value in run if abs(temperature_c - wanted_c) <= _NEAR_K]
    return median(near) if near and is_isothermal else None
