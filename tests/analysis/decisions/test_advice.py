import json
from dataclasses import replace

import numpy as np
import pytest

from agewatch.analysis import Check, Threshold, fit
from agewatch.analysis.decisions.advice import advise
from benchmarks.advice import SCENARIOS, measure
from tests.support.ageing import made_up
from tests.support.decisions import aged, elongation, true_life_h


@pytest.fixture(scope="module")
def data():
    """The coolest oven is halfway to the threshold, and the others are past it."""
    whole = aged(elongation)
    return whole.select(whole.time_h <= 1001)


@pytest.fixture(scope="module")
def running(data):
    return fit(data, Threshold(retention=50), 45)


def test_it_says_when_each_oven_reaches_the_threshold(running):
    ovens = advise(running, {70: 1200}).ovens
    assert [oven.reached for oven in ovens] == [False, True, True]
    for oven in ovens:
        assert oven.threshold_h.lower < true_life_h(oven.temperature_c) < oven.threshold_h.upper
    assert ovens[0].to_go_h == pytest.approx(800, abs=200)


def test_the_best_pull_is_a_late_one_from_the_unfinished_coolest_oven(running):
    advice = advise(running)
    best = advice.schedule[0]
    assert best.pulls[0].temperature_c == 70 and best.pulls[0].time_h > 1500
    assert best.wait_h == best.pulls[0].time_h - 1000
    assert best.message in advice.summary
    assert "still to be passed at 70 °C" in advice.summary
    gains = [option.gain_pct for option in advice.options]
    assert gains == sorted(gains, reverse=True)
    json.dumps(advice.to_json(), allow_nan=False)


def test_with_time_to_spare_a_cooler_oven_gains_most(running):
    best = advise(running, within_h=20_000).options[0]
    assert best.kind == "temperature" and best.pulls[0].temperature_c < 70


def test_nothing_proposed_takes_longer_than_the_time_left(running):
    advice = advise(running, within_h=300, pulls=6)
    assert all(option.wait_h <= 300.001 for option in advice.options + advice.schedule)
    assert len({option.pulls for option in advice.schedule}) == 6
    assert (np.diff([option.gain_pct for option in advice.schedule]) > 0).all()


def test_an_empty_oven_needs_fresh_specimens(running):
    pulls = [option for option in advise(running, {}).options if option.kind == "pull"]
    assert pulls and all("fresh specimens" in option.message for option in pulls)


def test_an_oven_with_no_result_yet_has_an_outlook(running):
    coolest = advise(running, {60: 500}).ovens[0]
    assert (coolest.temperature_c, coolest.tested_h, coolest.reached) == (60, 0, False)
    assert coolest.threshold_h.estimate == pytest.approx(true_life_h(60), rel=0.2)


def test_a_method_without_bounds_gets_the_same_advice(data, running):
    other = fit(data, Threshold(retention=50), 45, method="kuzminsky")
    assert advise(other).options == advise(running).options


def test_no_hotter_oven_is_proposed_where_the_arrhenius_plot_bends():
    def hotter_is_proposed(data):
        options = advise(fit(data, Threshold(retention=50), 45)).options
        return any(option.pulls[0].temperature_c > 90 for option in options)

    straight = aged(elongation, ovens_c=(60, 70, 80, 90))
    quicker_when_cool = np.where(straight.temperature_c == 60, 0.55, 1)
    assert hotter_is_proposed(straight)
    assert not hotter_is_proposed(replace(straight, time_h=straight.time_h * quicker_when_cool))


def test_a_bend_that_only_warns_is_not_hidden_behind_a_tighter_bound(running):
    warning = Check("linearity", "warn", "The Arrhenius plot flattens.")
    assert warning.message in advise(replace(running, checks=(warning,))).summary


def test_a_single_specimen_is_not_plural():
    single = fit(made_up(specimens=1, scatter=0.02), Threshold(retention=50), 45)
    actions = [each.action for inside in (None, {}) for each in advise(single, inside).options]
    assert all("specimen" in action and "specimens" not in action for action in actions)


def test_a_failed_check_is_not_hidden_behind_a_tighter_bound(data):
    assert "extrapolation" in advise(fit(data, Threshold(retention=50), 10)).summary


def test_following_the_advice_beats_evenly_spaced_pulls():
    # The gain within the same ovens is too small for so few studies: the benchmark measures it.
    even, _, advised = measure(SCENARIOS["4 ovens, known to 0.5 K"], studies=16).values()
    assert advised["tightness"] > even["tightness"] and advised["tighter"] >= 0.75
