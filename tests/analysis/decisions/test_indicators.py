import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agewatch.analysis import AgeingData
from agewatch.analysis.decisions.indicators import rank_indicators
from tests.support.decisions import aged, elongation


def judged(data):
    (indicator,) = rank_indicators({"it": data})
    return indicator


def test_elongation_wins_and_each_loser_is_told_why():
    backwards = aged(elongation)
    properties = {
        "tan delta": aged(lambda used: 0.2 + 0 * used),
        "strength": aged(lambda used: 12 + 14 * (used - 0.75) ** 2),
        "mislabelled": replace(backwards, temperature_c=170 - backwards.temperature_c),
        "hardness": aged(lambda used: 60 + 8 * used, scatter=0.025),
        "elongation": aged(elongation),
    }
    ranking = {each.property: each for each in rank_indicators(properties)}
    assert list(ranking)[:2] == ["elongation", "hardness"]
    assert [each.usable for each in ranking.values()] == [True, True, False, False, False]
    assert [each.rank for each in ranking.values()] == [1, 2, 3, 4, 5]
    assert "rises" in ranking["hardness"].reasons[0]
    assert "turns back" in ranking["strength"].reasons[1]
    assert "not clearly move faster when hotter" in ranking["mislabelled"].reasons[2]
    assert "shows little" in ranking["tan delta"].reasons[0]


@pytest.mark.parametrize("specimens", [1, 4])
def test_noise_is_seldom_taken_for_an_indicator_and_a_good_one_is_seldom_refused(specimens):
    def usable(curve):
        return sum(judged(aged(curve, seed, specimens=specimens)).usable for seed in range(100))

    assert usable(lambda used: 10 + 0 * used) <= 2
    assert usable(elongation) >= 98


@given(st.floats(1e-3, 1e3), st.sampled_from([-1, 1]), st.floats(-1e3, 1e3))
def test_the_score_does_not_depend_on_the_unit(factor, sign, offset):
    data = aged(elongation)
    other = replace(data, value=sign * factor * data.value + offset)
    assert judged(other).score == pytest.approx(judged(data).score)


@given(
    st.lists(
        st.tuples(st.sampled_from([70, 85]), st.integers(0, 5), st.integers(-3, 3)), max_size=20
    )
)
def test_any_results_get_a_reason(rows):
    indicator = judged(AgeingData(*np.reshape(rows, (-1, 3)).T))
    assert indicator.reasons
    json.dumps(indicator.to_json(), allow_nan=False)
