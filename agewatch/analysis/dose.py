"""Thermal dose: time at any temperature, counted as time at a reference temperature."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from agewatch.analysis.arrhenius import log_acceleration
from agewatch.analysis.data import Floats

GapRule = Literal["nominal", "held", "steady", "heating", "cooling", "running", "off"]

ROOM_C = 23.0
STEADY_WITHIN_K = 5.0  # the two ends of a gap, if the oven simply ran on
OVEN_LAG_H = 2.0  # the time constant of a cooling oven, and the time it takes to heat up
# The standard deviation of a gap's dose, as a share of the dose of a running oven:
_DOUBT_IF_STEADY = 0.1
_DOUBT_IF_CHANGED = 1 / math.sqrt(12)  # the change may have come at any moment
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class Spells:
    """Hours spent at each of some temperatures, in no order."""

    temperature_c: Floats = field(default_factory=lambda: np.empty(0))
    hours: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, temperature_c: ArrayLike, hours: ArrayLike) -> "Spells":
        return cls(*(np.array(each, dtype=np.float64, ndmin=1) for each in (temperature_c, hours)))

    @classmethod
    def joined(cls, parts: Iterable["Spells"]) -> "Spells":
        every = [cls(), *parts]
        return cls(
            np.concatenate([part.temperature_c for part in every]),
            np.concatenate([part.hours for part in every]),
        )

    @property
    def total_h(self) -> float:
        return float(self.hours.sum())

    @property
    def mean_c(self) -> float:
        return float(np.average(self.temperature_c, weights=self.hours))

    def equivalent_h(self, reference_c: float, activation_energy_kj_mol: float) -> float:
        """Σ t · exp((E/R)(1/Tref − 1/T)): hours at the reference that would age as much."""
        logs = log_acceleration(self.temperature_c, reference_c, activation_energy_kj_mol)
        return float(self.hours @ np.exp(logs))


@dataclass(frozen=True)
class Bridge:
    """The assumed course of an oven's temperature through a gap in its record."""

    rule: GapRule
    start_c: float
    end_c: float  # where a cooling oven tends to; otherwise reached after `lag_h`
    lag_h: float = OVEN_LAG_H
    doubt: float = 0.0

    @classmethod
    def between(cls, before_c: float, after_c: float | None, gap_h: float) -> "Bridge":
        """The course that the readings either side suggest. An open gap has no reading after."""
        if after_c is None:
            return cls.assumed("held", before_c)
        if abs(after_c - before_c) <= STEADY_WITHIN_K:
            return cls("steady", before_c, after_c, gap_h, _DOUBT_IF_STEADY)
        if after_c > before_c:
            return cls("heating", before_c, after_c, min(gap_h, OVEN_LAG_H), _DOUBT_IF_CHANGED)
        room_c = min(ROOM_C, after_c)
        heat_left = max((after_c - room_c) / (before_c - room_c), 1e-3)
        lag_h = gap_h / -math.log(heat_left)
        if heat_left < 0.5:  # truly cold: it lost power, and may have begun to heat again
            lag_h = min(lag_h, OVEN_LAG_H)
        return cls("cooling", before_c, room_c, lag_h, _DOUBT_IF_CHANGED)

    @classmethod
    def assumed(cls, rule: GapRule, temperature_c: float) -> "Bridge":
        """A constant temperature that nothing confirms."""
        return cls(rule, temperature_c, temperature_c, doubt=_DOUBT_IF_STEADY)

    def temperature_at(self, elapsed_h: ArrayLike) -> Floats:
        lags = np.asarray(elapsed_h, dtype=np.float64) / self.lag_h
        to_go = np.exp(-lags) if self.rule in ("cooling", "off") else np.maximum(1 - lags, 0)
        return np.asarray(self.end_c + (self.start_c - self.end_c) * to_go)

    def spells(self, from_h: float, to_h: float) -> Spells:
        """Part of the course, by Gauss-Legendre quadrature on panels that follow the lag."""
        bends_h = (self.lag_h, 4 * self.lag_h, 16 * self.lag_h)
        edges_h = np.array([from_h, *(h for h in bends_h if from_h < h < to_h), to_h])
        half_h = np.diff(edges_h)[:, None] / 2
        elapsed_h = edges_h[:-1, None] + half_h * (_NODES + 1)
        return Spells(self.temperature_at(elapsed_h).ravel(), (half_h * _WEIGHTS).ravel())

    def doubt_over(self, hours: float) -> Spells:
        """A spell whose dose is the standard deviation of the dose of so many hours."""
        return Spells.of(max(self.start_c, self.end_c), self.doubt * hours)


@dataclass(frozen=True)
class Dose:
    """What specimens went through, in a form that holds for any activation energy."""

    spells: Spells  # recorded and bridged
    doubts: Spells  # one independent standard deviation for each gap
    temperature_sd_k: float  # of the thermometer

    @classmethod
    def joined(cls, parts: Iterable["Dose"]) -> "Dose":
        every = list(parts)
        spells = Spells.joined(part.spells for part in every)
        sd_k_h = sum(part.temperature_sd_k * part.spells.total_h for part in every)
        return cls(
            spells,
            Spells.joined(part.doubts for part in every),
            sd_k_h / spells.total_h if spells.total_h > 0 else 0.0,
        )

    def sd_h(self, reference_c: float, activation_energy_kj_mol: float) -> float:
        """The standard deviation that the gaps give the equivalent hours."""
        logs = log_acceleration(self.doubts.temperature_c, reference_c, activation_energy_kj_mol)
        return float(np.linalg.norm(self.doubts.hours * np.exp(logs)))
