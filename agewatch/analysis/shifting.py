"""Time-temperature superposition: sliding curves together, and the WLF law of the slides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares
from scipy.special import stdtrit

from agewatch.analysis.data import Floats

Curve = tuple[Floats, Floats]  # position along the log axis, and a strictly monotone value

POLE_MARGIN_K = 20.0
_LEVELS = 41


def slide_together(curves: Sequence[Curve]) -> tuple[Floats, list[int]]:
    """How far along the log axis each curve lies from the first.

    Also which curves do not overlap the one before, so that their step is extrapolated.
    """
    steps = [_distance(*pair) for pair in pairwise(curves)]
    apart = [index for index, (_, overlaps) in enumerate(steps, 1) if not overlaps]
    return np.cumsum([0.0, *(distance for distance, _ in steps)]), apart


def _distance(first: Curve, second: Curve) -> tuple[float, bool]:
    """The mean horizontal distance over the values that two curves share."""
    low = max(first[1].min(), second[1].min())
    high = min(first[1].max(), second[1].max())
    if low >= high:
        middle = (low + high) / 2
        return _extended(second, middle) - _extended(first, middle), False
    levels = np.linspace(low, high, _LEVELS)
    # The ends of the overlap rest on one point each, so they count for less.
    weight = np.sin(np.linspace(0, np.pi, _LEVELS))
    distances = _positions(second, levels) - _positions(first, levels)
    return float(np.average(distances, weights=weight)), True


def _positions(curve: Curve, levels: Floats) -> Floats:
    order = np.argsort(curve[1])
    return np.asarray(PchipInterpolator(curve[1][order], curve[0][order])(levels))


def _extended(curve: Curve, level: float) -> float:
    """Where the straight line through a curve's nearer third meets a level beyond it."""
    position, value = curve
    nearest = np.argsort(np.abs(value - level))[: max(len(value) // 3, 2)]
    slope = (position[nearest[-1]] - position[nearest[0]]) / (
        value[nearest[-1]] - value[nearest[0]]
    )
    return float(position[nearest[0]] + slope * (level - value[nearest[0]]))


@dataclass(frozen=True)
class Wlf:
    """log10 aT = −C1·(T − T0)/(C2 + T − T0).

    It is held as C1/C2 and 1/C2, which stay finite when the shifts lie on a straight line.
    """

    reference_c: float
    slope: float  # C1/C2
    curvature: float  # 1/C2
    curved: bool  # whether the shifts tell C1 and C2 apart

    @classmethod
    def through(cls, temperature_c: Floats, log10_at: Floats, reference_c: float) -> "Wlf":
        away = temperature_c - reference_c
        # The pole must stay below the coldest measurement.
        most = 0.999 / max(-away.min(), 1.0)
        # The standard's straight-line form, multiplied out so that the reference may stay in it.
        start = np.linalg.lstsq(np.c_[-away, -away * log10_at], log10_at, rcond=None)[0]
        start[1] = np.clip(start[1], 1e-3 * most, 0.9 * most)

        def misses(p: Floats) -> Floats:
            return np.asarray(-p[0] * away / (1 + p[1] * away) - log10_at)

        result = least_squares(
            misses,
            start,
            bounds=([-np.inf, 0], [np.inf, most]),
            x_scale=[0.1, 0.01],
            gtol=1e-14,
        )
        slope, curvature = result.x[0], result.x[1] * (result.x[1] > 1e-5)
        dof = np.count_nonzero(away) - 2
        jacobian = np.asarray(result.jac)
        variance = np.linalg.pinv(jacobian.T @ jacobian)[1, 1] * 2 * result.cost / max(dof, 1)
        curved = dof > 0 and curvature > stdtrit(dof, 0.95) * math.sqrt(max(variance, 0))
        return cls(reference_c, float(slope), float(curvature), bool(curved))

    @property
    def constants(self) -> dict[str, float | None]:
        if not self.curvature:
            return {"c1": None, "c2": None}
        return {"c1": self.slope / self.curvature, "c2": 1 / self.curvature}

    @property
    def pole_c(self) -> float:
        return self.reference_c - 1 / self.curvature if self.curvature else -math.inf

    @property
    def caveat(self) -> str | None:
        if self.curved:
            return None
        return (
            "The shifts show no clear curvature, so C1 and C2 are not separately known: "
            f"only their ratio, {self.slope:.3g} per K, is."
        )

    def log10_at(self, temperature_c: float) -> float:
        """NaN at and below the pole."""
        away = temperature_c - self.reference_c
        denominator = 1 + self.curvature * away
        return -self.slope * away / denominator if denominator > 0 else math.nan
