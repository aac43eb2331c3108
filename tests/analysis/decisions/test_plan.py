import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from agewatch.analysis import AgeingData, Threshold, fit
from agewatch.analysis.decisions.plan import Specimens, count_specimens, plan_study
from agewatch.analysis.decisions.wish import Wish
from agewatch.types import InputError
from tests.support.decisions import true_life_h

HOURS = np.arange(0, 3 * 8766, 0.5)
OFFICE_H = HOURS[(HOURS % 24 < 9) & (HOURS % 168 < 120)]  # from eight on a Monday


def wish(**changes):
    pilot = {"temperature_c": 70, "time": "2000h"}
    return Wish(
        **{"use_temperature_c": 45, "ovens": 3, "duration": "26w", "pilot": pilot} | changes
    )


def plan(**changes):
    return plan_study(wish(**changes), OFFICE_H)


def test_specimens_are_counted_as_the_standard_does():
    assert count_specimens(5, 6, 3, destructive=True) == Specimens(90, 5, 15, 110)
    assert count_specimens(3, 6, 4, destructive=False) == Specimens(12, 0, 4, 16)


def test_standard_temperatures_are_preferred():
    result = plan()
    assert [run.temperature_c for run in result.runs] == [70, 85, 100]
    assert result.problems == ()


def test_one_oven_for_a_week_is_not_driven_to_its_hottest():
    result = plan(ovens=1, duration="1w")
    assert result.problems and all(run.threshold_h > 2 for run in result.runs)


def test_the_study_as_planned_passes_the_checks_and_gets_the_bound_promised():
    result = plan()
    cells = [(23, 0), *((run.temperature_c, h) for run in result.runs for h in run.times_h)]
    temperature_c, time_h = np.repeat(cells, 5, axis=0).T
    fits = []
    for seed in range(25):
        random = np.random.default_rng(seed)
        true_c = temperature_c + np.repeat(np.r_[0, np.repeat(random.normal(0, 0.5, 3), 6)], 5)
        error = np.repeat(random.normal(0, 0.02, len(cells)), 5) + random.normal(
            0, 0.05, len(time_h)
        )
        data = AgeingData(
            temperature_c, time_h, 0.5 ** (time_h / true_life_h(true_c)) * (1 + error)
        )
        fits.append(fit(data, Threshold(retention=50), 45, checks=seed == 0))
    achieved = np.median([each.life_h.lower / each.life_h.estimate for each in fits])
    assert achieved == pytest.approx(result.life_h.lower / result.life_h.estimate, abs=0.03)
    statuses = {check.id: check.status for check in fits[0].checks}
    planned = ["temperatures", "times-per-temperature", "coolest-1000h", "hottest-100h"]
    assert {statuses[name] for name in [*planned, "threshold-reached", "extrapolation"]} == {"pass"}


@settings(max_examples=30)
@given(
    use_temperature_c=st.integers(0, 150),
    ovens=st.integers(1, 5),
    duration=st.integers(3, 150).map("{}w".format),
    activation_energy_kj_mol=st.integers(40, 200),
    expected_life=st.integers(1, 60).map("{}y".format),
    pulls=st.integers(5, 10),
    spacing=st.sampled_from(["even", "log"]),
)
def test_any_plan_fits_the_calendar_and_keeps_the_limits_unless_it_says_so(**asked):
    result = plan(pilot=None, **asked)
    busy = {}
    for run in result.runs:
        moments_h = run.load_h + np.array([0, *run.times_h])
        assert len(run.times_h) == asked["pulls"]
        assert np.isin(moments_h, OFFICE_H).all() and (np.diff(moments_h) > 0).all()
        assert moments_h[-1] <= wish(**asked, pilot=None).duration_h
        busy.setdefault(run.oven, []).append((moments_h[0], moments_h[-1]))
    assert len(busy) <= asked["ovens"] and len(result.runs) >= 3
    assert all(a[1] < b[0] for spans in busy.values() for a, b in pairwise(sorted(spans)))
    coolest, hottest = result.runs[0], result.runs[-1]
    assert (not result.problems) == (
        coolest.threshold_h >= 1000
        and hottest.threshold_h >= 100
        and coolest.temperature_c <= asked["use_temperature_c"] + 30
        and all(run.times_h[-1] >= run.threshold_h for run in result.runs)
    )


@pytest.mark.parametrize("ovens", [1, 2, 4])
def test_a_wish_that_cannot_be_met_is_told_the_weeks_that_would_do(ovens):
    asked = {"use_temperature_c": 25, "pilot": None, "expected_life": "20y", "ovens": ovens}
    problems = " ".join(plan(duration="8w", **asked).problems)
    assert "above the use temperature" in problems
    weeks = int(re.search(r"would take (\d+) weeks", problems)[1])
    assert plan(duration=f"{weeks}w", **asked).problems == ()
    assert plan(duration=f"{weeks - 3}w", **asked).problems


def test_relaxation_is_spaced_logarithmically():
    even, log = (plan_study(wish(spacing=s), HOURS).runs[0].times_h for s in ("even", "log"))
    assert np.diff(even) == pytest.approx(even[-1] / 6, rel=0.01)
    assert np.diff(np.log(log)) == pytest.approx(np.log(30) / 5, rel=0.01)


def test_two_pilots_give_the_activation_energy():
    pilots = [{"temperature_c": c, "time": f"{true_life_h(c) ** 1.2}h"} for c in (110, 125)]
    asked = wish(pilot=pilots)
    assert asked.energy_kj_mol == pytest.approx(108)
    assert asked.threshold_h(45) == pytest.approx(true_life_h(45) ** 1.2)


def test_an_activation_energy_alone_gives_a_plan_that_states_its_guess():
    assert "20,000 h" in plan(pilot=None, activation_energy_kj_mol=80).notes[0]


def test_more_scatter_and_a_smaller_change_loosen_the_bound():
    usual = plan().life_h.lower
    assert plan(scatter_pct=15).life_h.lower < usual
    assert plan(retention=80).life_h.lower < usual


def test_a_hopeless_plan_has_problems_and_no_bound():
    result = plan(pilot=None, expected_life="10000y", use_temperature_c=300, duration="1w")
    assert "after the last pull" in result.problems[0]
    assert result.life_h.estimate == pytest.approx(87_660_000) and not result.life_h.lower


def test_too_few_pulls_are_a_problem():
    assert "at least 5 pulls" in plan(pulls=4).problems[0]


def test_contradictory_wishes_are_refused():
    backwards = [{"temperature_c": 90, "time": "10h"}, {"temperature_c": 100, "time": "50h"}]
    with pytest.raises(ValidationError, match="not plausible"):
        wish(pilot=backwards)
    with pytest.raises(ValidationError, match="not both"):
        wish(expected_life="5y")
    with pytest.raises(InputError, match="too few working hours"):
        plan_study(wish(), np.array([0.0, 1.0, 2.0]))
