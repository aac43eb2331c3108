import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agewatch.analysis import Threshold, fit
from agewatch.analysis.decisions.life import accelerated_h, fit_for_profile, serve, usual_threshold
from agewatch.analysis.decisions.profile import Exposure, check_profile, spells_of
from agewatch.types import InputError
from tests.support.decisions import HOSE_PROFILE, aged, coefficients, elongation, true_life_h

temperatures = st.floats(-60, 150)
entries = st.tuples(
    st.floats(0.1, 1e5),
    temperatures.map(lambda c: {"temperature_c": c})
    | st.tuples(temperatures, temperatures).map(lambda pair: {"range_c": sorted(pair)}),
)
profiles = st.lists(entries, min_size=1, max_size=6)
models = st.builds(
    coefficients, st.just(6.0), st.floats(0, 12), st.floats(0.1, 1), st.floats(400, 8000)
)


def outcome(model, entries):
    spells = spells_of([Exposure(duration=f"{hours}h", **where) for hours, where in entries])
    served = serve(model, spells)
    return [
        served.end_value.estimate,
        served.equivalent_temperature_c.estimate + 273.15,
        served.life_h.estimate,
        accelerated_h(model, spells, 90).estimate,
    ]


@given(models, profiles, st.randoms())
def test_the_order_of_exposures_does_not_matter(model, profile, random):
    shuffled = random.sample(profile, len(profile))
    assert outcome(model, shuffled) == pytest.approx(outcome(model, profile), rel=1e-7)


@given(models, profiles, st.floats(0.01, 0.99))
def test_splitting_an_exposure_changes_nothing(model, profile, share):
    (hours, where), *rest = profile
    split = [(hours * share, where), *rest, (hours * (1 - share), where)]
    assert outcome(model, split) == pytest.approx(outcome(model, profile), rel=1e-7)


@given(models, temperatures, st.lists(st.floats(0.1, 1e5), min_size=1, max_size=4))
def test_a_constant_profile_gives_back_its_own_temperature(model, celsius, durations):
    found = outcome(model, [(hours, {"temperature_c": celsius}) for hours in durations])
    assert found[1] - 273.15 == pytest.approx(celsius, abs=1e-6)
    assert found[2] == pytest.approx(model.life_at(celsius).estimate)


@given(models, profiles)
def test_the_oven_run_and_the_equivalent_temperature_both_reach_the_end_value(model, profile):
    end_value, equivalent_k, _, oven_h = outcome(model, profile)
    total_h = sum(hours for hours, _ in profile)
    assert model.value_at(90, oven_h).estimate == pytest.approx(end_value, rel=1e-6)
    assert model.value_at(equivalent_k - 273.15, total_h).estimate == pytest.approx(end_value)


def test_a_range_is_a_normal_distribution_cut_at_three_deviations():
    spells = Exposure(duration="100h", range_c=(-10, 50)).spells()
    variance = np.average((spells.temperature_c - 20) ** 2, weights=spells.hours)
    assert (spells.total_h, spells.mean_c) == pytest.approx((100, 20))
    assert math.sqrt(variance) == pytest.approx(10 * 0.98658, rel=1e-4)


def test_a_range_agrees_with_the_ten_published_bins():
    bins = [(42 + 4 * k, 0.2394 * math.exp(-0.18 * (k - 4.5) ** 2)) for k in range(10)]
    binned = Exposure(duration="1y", histogram=bins).spells().equivalent_h(90, 80)
    exact = Exposure(duration="1y", range_c=(40, 80)).spells().equivalent_h(90, 80)
    assert exact == pytest.approx(binned, rel=0.003)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"duration": "5", "temperature_c": 20}, "duration: '5' is not a duration"),
        ({"duration": "0d", "temperature_c": 20}, "above zero"),
        ({"duration": "5d"}, "exactly one of"),
        ({"duration": "5d", "temperature_c": 20, "range_c": [0, 9]}, "exactly one of"),
        ({"duration": "5d", "range_c": [30, 10]}, r"write \[10, 30\]"),
        ({"duration": "5d", "range_c": [30]}, "range_c: give the coldest and the hottest"),
        ({"duration": "5d", "temperature_c": -300}, "temperature_c"),
        ({"duration": "5d", "temperature_c": True}, "temperature_c"),
        ({"duration": "5d", "temperature_c": math.nan}, "temperature_c"),
        ({"duration": "5d", "log": "warehouse.csv"}, "log"),
    ],
)
def test_a_bad_profile_names_the_entry(entry, message):
    good = {"name": "storage", "duration": "1y", "temperature_c": 20}
    with pytest.raises(InputError, match=f"exposure 'desert'.*{message}"):
        check_profile([good, {"name": "desert", **entry}])
    with pytest.raises(InputError, match=r"exposure no\. 2"):
        check_profile([good, entry])


def fit_under(profile, data, **options):
    return fit_for_profile(lambda c: fit(data, Threshold(retention=50), c, **options), profile)


def test_a_fitted_life_follows_the_profile_and_its_bounds_hold():
    spells = spells_of(HOSE_PROFILE)
    truth_h = spells.total_h / np.sum(spells.hours / true_life_h(spells.temperature_c))
    studies = (aged(elongation, seed, temperature_sd_k=0) for seed in range(40))
    lives = [fit_under(HOSE_PROFILE, data, checks=False).life_h for data in studies]
    assert np.median([life.estimate for life in lives]) == pytest.approx(truth_h, rel=0.03)
    assert sum(life.lower <= truth_h <= life.upper for life in lives) >= 34
    assert np.median([life.lower for life in lives]) > 0.85 * truth_h


def test_a_constant_profile_gives_the_plain_fit_with_its_bounds():
    data = aged(elongation)
    plain = fit(data, Threshold(retention=50), 45)
    under = fit_under([Exposure(duration="3y", temperature_c=45)], data)
    assert under.life_h.to_json() == pytest.approx(plain.life_h.to_json())


def test_a_curved_law_adds_its_own_rates():
    result = fit_under(HOSE_PROFILE[-3:], aged(elongation, scatter=0.01), method="iso-wlf")
    spells = spells_of(HOSE_PROFILE[-3:])
    lives_h = [result.life_at(c).estimate for c in spells.temperature_c]
    exact_h = spells.total_h / np.sum(spells.hours / lives_h)
    assert result.life_h.estimate == pytest.approx(exact_h)
    assert result.life_at(result.use_temperature_c).estimate == pytest.approx(exact_h, rel=0.002)
    oven_h = accelerated_h(result, spells, 90).estimate
    assert oven_h / result.life_at(90).estimate == pytest.approx(spells.total_h / exact_h)


def test_a_profile_hotter_than_the_data_is_noted():
    profile = [*HOSE_PROFILE, Exposure(duration="2h", temperature_c=140)]
    assert "140 °C, hotter than the data" in " ".join(fit_under(profile, aged(elongation)).notes)


def test_the_usual_threshold_depends_on_the_kind_of_property():
    compression_set = aged(lambda used: 100 - elongation(used) / 5, name="Compression set")
    assert usual_threshold(aged(elongation)) == Threshold(retention=50)
    assert usual_threshold(compression_set) == Threshold(value=80)
    assert usual_threshold(aged(lambda used: 6 + 5 * used)) == Threshold(retention=200)
