"""Reading times and values off measured curves, with no shape assumed."""

import numpy as np
from scipy.optimize import isotonic_regression

from agewatch.analysis.cells import Series
from agewatch.analysis.data import Floats


def monotone(values: Floats, count: Floats, rising: bool) -> Floats:
    """The nearest values that move only one way."""
    return np.asarray(isotonic_regression(values, weights=count, increasing=rising).x)


def time_to_level(
    series: Series, level: float, rising: bool, initial: float | None = None
) -> float | None:
    """When the means pass a level, with ln t interpolated between the neighbouring pulls.

    Means that cross more than once are made monotone first. A level passed before the first pull
    is interpolated in t from the initial value, and is None without one.
    """
    sign = 1.0 if rising else -1.0
    beyond = sign * (series.mean - level)
    passed = beyond >= 0
    if np.any(passed[:-1] & ~passed[1:]):
        beyond = monotone(beyond, series.count, rising=True)
        passed = beyond >= 0
    if not passed.any():
        return None
    after = int(passed.argmax())
    if after:
        pair = slice(after - 1, after + 1)
        return float(np.exp(np.interp(0, beyond[pair], np.log(series.time_h[pair]))))
    if beyond[0] == 0:
        return float(series.time_h[0])
    if initial is None or sign * (initial - level) >= 0:
        return None
    return float(np.interp(0, [sign * (initial - level), beyond[0]], [0, series.time_h[0]]))


def has_passed(series: Series, level: float, rising: bool) -> bool:
    """Whether the oven's monotone curve ends at or beyond a level."""
    last = monotone(series.mean, series.count, rising)[-1]
    return bool(last >= level if rising else last <= level)
