"""The least-squares method of the R package ADDT: a cubic in time for each oven, then a line."""

import numpy as np
from numpy.polynomial import Polynomial

from agewatch.analysis.cells import Series
from agewatch.analysis.methods.iso_arrhenius import ArrheniusLine
from agewatch.analysis.model import Model
from agewatch.analysis.problem import Problem


def first_crossing_h(series: Series, initial: float, level: float) -> float | None:
    """Where a cubic through the means and the initial value first crosses, inside the tests."""
    elapsed = np.append(0, series.time_h / series.time_h[-1])
    beyond = np.append(initial, series.mean) - level
    powers = np.vander(elapsed, min(4, len(elapsed)), increasing=True)
    roots = Polynomial(np.linalg.lstsq(powers, beyond, rcond=None)[0]).roots()
    inside = [
        root.real for root in map(complex, roots) if abs(root.imag) < 1e-9 and 0 < root.real <= 1
    ]
    return float(min(inside) * series.time_h[-1]) if inside else None


def fit(problem: Problem) -> Model:
    times_h = {
        series.temperature_c: first_crossing_h(series, problem.initial, problem.level)
        for series in problem.series
    }
    return ArrheniusLine(problem, times_h)
