"""Straight lines by least squares, with Student's bounds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from agewatch.analysis.data import Floats


@dataclass(frozen=True)
class Line:
    intercept: float
    slope: float
    r_squared: float
    residual_sd: float  # NaN for two points, and then so is every bound
    count: int
    mean_x: float
    squares_x: float

    @classmethod
    def through(cls, x: Floats, y: Floats) -> "Line":
        dx, dy = x - x.mean(), y - y.mean()
        slope = float(dx @ dy / (dx @ dx))
        left = float(np.sum((dy - slope * dx) ** 2))
        return cls(
            intercept=float(y.mean() - slope * x.mean()),
            slope=slope,
            r_squared=1 - left / float(dy @ dy) if dy.any() else 0.0,
            residual_sd=math.sqrt(left / (len(x) - 2)) if len(x) > 2 else math.nan,
            count=len(x),
            mean_x=float(x.mean()),
            squares_x=float(dx @ dx),
        )

    def at(self, x: float) -> float:
        return self.intercept + self.slope * x

    def margin(self, x: float, confidence: float, *, new_point: bool = False) -> float:
        """t·s·√(1/n + (x − x̄)²/Σ(x − x̄)²), with 1 more under the root for a new point."""
        leverage = new_point + 1 / self.count + (x - self.mean_x) ** 2 / self.squares_x
        return self._t_times_s(confidence) * math.sqrt(leverage)

    def slope_bounds(self, confidence: float) -> Floats:
        return with_margin(self.slope, self._t_times_s(confidence) / math.sqrt(self.squares_x))

    @property
    def chance_flat(self) -> float:
        """The two-sided p-value of the slope, which is that of the correlation."""
        t = abs(self.slope) * math.sqrt(self.squares_x) / max(self.residual_sd, 1e-150)
        return float(2 * stdtr(self.count - 2, -t))

    def _t_times_s(self, confidence: float) -> float:
        return float(stdtrit(max(self.count - 2, 1), confidence)) * self.residual_sd


def with_margin(estimate: float, margin: float = math.nan) -> Floats:
    """The estimate, lower and upper bound."""
    return np.array([estimate, estimate - margin, estimate + margin])
