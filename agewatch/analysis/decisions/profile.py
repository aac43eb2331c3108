"""A service profile: how long a product spends at each temperature.

The service validates profiles with this module, so it must not import scipy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from agewatch.units import YEAR_H, parse_duration_h

_LONGEST_YEARS = 10_000
_RANGE_NODES = 24


class Entry(BaseModel):
    """Something a person wrote. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _checked_duration(text: str) -> str:
    if not 0 < parse_duration_h(text) <= _LONGEST_YEARS * YEAR_H:
        raise ValueError(f"{text!r} must be above zero and at most {_LONGEST_YEARS:,} years")
    return text


Celsius = Annotated[float, Field(ge=-200, le=600, strict=True)]
DurationText = Annotated[str, BeforeValidator(str), AfterValidator(_checked_duration)]
Histogram = Annotated[
    list[tuple[Celsius, Annotated[float, Field(gt=0, le=1e12)]]],
    Field(min_length=1, max_length=10_000),
]


class Exposure(Entry):
    """A period at one temperature, within a range, or spread as in a climate log."""

    name: str = Field("", max_length=200)
    duration: DurationText
    temperature_c: Celsius | None = None
    range_c: tuple[Celsius, Celsius] | None = None
    histogram: Histogram | None = None  # pairs of °C and time there, in any unit

    @model_validator(mode="after")
    def _one_temperature(self) -> Self:
        if [self.temperature_c, self.range_c, self.histogram].count(None) != 2:
            raise ValueError("give exactly one of temperature_c, range_c and log (or histogram)")
        if self.range_c and self.range_c[0] > self.range_c[1]:
            low, high = sorted(self.range_c)
            raise ValueError(f"range_c goes from cold to hot: write [{low:g}, {high:g}]")
        return self

    @property
    def duration_h(self) -> float:
        return parse_duration_h(self.duration)


Profile = Annotated[list[Exposure], Field(min_length=1, max_length=200)]


@dataclass(frozen=True)
class Spectrum:
    """Hours at each temperature. Their order makes no difference to ageing."""

    temperature_c: NDArray[np.float64]
    hours: NDArray[np.float64]

    @classmethod
    def of(cls, profile: Sequence[Exposure]) -> Self:
        parts = [_spread(exposure) for exposure in profile]
        temperature_c, which = np.unique(
            np.concatenate([temperatures for temperatures, _ in parts]), return_inverse=True
        )
        hours = np.concatenate([hours for _, hours in parts])
        return cls(temperature_c, np.bincount(which, hours).astype(float))

    @property
    def total_h(self) -> float:
        return float(self.hours.sum())

    def lasting(self, total_h: float) -> Self:
        """The same mix of temperatures over another time."""
        return type(self)(self.temperature_c, self.hours * (total_h / self.total_h))


def _spread(exposure: Exposure) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if exposure.range_c:
        # Normal with σ = range/6, cut at the range, by Gauss-Legendre quadrature.
        low, high = exposure.range_c
        nodes, weights = np.polynomial.legendre.leggauss(_RANGE_NODES)
        temperature_c = (low + high) / 2 + nodes * (high - low) / 2
        weights = weights * np.exp(-0.5 * (3 * nodes) ** 2)
    else:
        pairs = exposure.histogram or [(exposure.temperature_c, 1.0)]
        temperature_c, weights = np.array(pairs, dtype=float).T
    return temperature_c, exposure.duration_h * weights / weights.sum()
