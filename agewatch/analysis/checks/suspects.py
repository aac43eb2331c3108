"""Specimens that lie too far from the others to be chance."""

import numpy as np
from scipy.special import stdtrit

from agewatch.analysis.problem import Problem
from agewatch.analysis.result import Suspect

_CHANCE = 0.02  # of flagging anything in a clean study
_NOTICEABLE = 0.03  # of the whole change
_SD_PER_MAD = 1.4826


def find_suspects(problem: Problem) -> tuple[Suspect, ...]:
    """Judge a specimen by its fellows where it has two or more, and otherwise by the curve."""
    if problem.shortage:
        return ()
    data, cells, posterior = problem.data, problem.cells, problem.superposed
    cell, count = cells.of_row, cells.count.astype(np.intp)
    ranked = data.value[np.lexsort((data.value, cell))]
    first = np.cumsum(count) - count
    median = (ranked[first + (count - 1) // 2] + ranked[first + count // 2]) / 2
    on_curve = posterior.frame.scale.value(posterior.fitted)
    expected = np.where(count >= 3, median, on_curve)[cell]
    away = data.value - expected
    noticeable = np.abs(away) > _NOTICEABLE * abs(posterior.frame.scale.span)
    scaled = np.abs(away) / np.sqrt(posterior.scatter.profile(posterior.fitted))[cell]

    flagged = np.zeros(len(data), dtype=bool)
    for group in (count[cell] >= 3, count[cell] < 3):
        # A median's own specimen lies at 0 by construction, and says nothing about scatter.
        distances = scaled[group & (scaled > 0)]
        if len(distances) >= 8:
            usual = distances[distances < 4 * _SD_PER_MAD * np.median(distances)]
            limit = -stdtrit(0.6 * len(usual), _CHANCE / 2 / len(data))
            flagged |= group & noticeable & (scaled > limit * np.sqrt(np.mean(usual**2)))
    return tuple(
        Suspect(
            int(row),
            *(float(x[row]) for x in (data.temperature_c, data.time_h, data.value, expected)),
        )
        for row in np.flatnonzero(flagged)
    )
