"""The bound foreseen for a design against the bound that its data then give."""

import numpy as np
import pytest
from pytest import approx

from agewatch.analysis import CannotFitError, Threshold, fit
from agewatch.analysis.design import Pull, expected_life, planned_life
from tests.support.ageing import made_up, true_life_h

HALF = Threshold(retention=50)


def pulls_of(data):
    places, counts = np.unique(np.c_[data.temperature_c, data.time_h], axis=0, return_counts=True)
    return [Pull(*place, count) for place, count in zip(places, counts, strict=True)]


def tightness(life):
    return life.lower / life.estimate


@pytest.mark.parametrize("later", [lambda d: d.temperature_c == 70, lambda d: d.time_h > 700])
def test_further_pulls_tighten_the_bound_as_foreseen(later):
    data = made_up(scatter=0.05)
    early = fit(data.select(~later(data)), HALF, 40)
    foreseen = expected_life(early, pulls_of(data.select(later(data))))
    assert expected_life(early, []) == early.life_h
    assert tightness(foreseen) > tightness(early.life_h) + 0.03
    assert tightness(foreseen) == approx(tightness(fit(data, HALF, 40).life_h), abs=0.02)


def test_a_plan_foresees_its_bound():
    data, truth = made_up(scatter=0.05), {"life_h": true_life_h(40.0), "energy_kj_mol": 90}
    planned = planned_life(pulls_of(data), 40, pull_scatter=0, **truth)
    assert tightness(planned) == approx(tightness(fit(data, HALF, 40).life_h), abs=0.02)
    with pytest.raises(CannotFitError, match="two or more temperatures"):
        planned_life([Pull(70, 100, 5), Pull(70, 200, 5)], 40, **truth)
