import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from agewatch.analysis.dose import Bridge, Dose, Spells
from agewatch.analysis.routine import compare, overall
from tests.support.studies import rate

celsius = st.floats(20, 200)


@given(st.lists(st.tuples(celsius, st.floats(0.01, 1e4)), min_size=1, max_size=20))
def test_doses_add_in_any_order(spells):
    joined = Spells.joined(Spells.of(*spell) for spell in reversed(spells))
    expected_h = sum(hours * rate(c, 100) for c, hours in spells)
    assert joined.equivalent_h(100, 90) == pytest.approx(expected_h)


@given(celsius, celsius, st.floats(0.01, 2000), st.floats(0.01, 0.99))
def test_a_bridge_integrates_its_own_course_however_it_is_cut(before_c, after_c, gap_h, cut):
    bridge = Bridge.between(before_c, after_c, gap_h)
    pieces = Spells.joined([bridge.spells(0, cut * gap_h), bridge.spells(cut * gap_h, gap_h)])
    bends = [h for h in bridge.lag_h * np.array([0.1, 1, 10]) if h < gap_h]
    expected_h, _ = quad(
        lambda h: rate(float(bridge.temperature_at(h)), 200), 0, gap_h, points=bends, epsabs=0
    )
    assert pieces.total_h == pytest.approx(gap_h)
    assert pieces.equivalent_h(200, 90) == pytest.approx(expected_h, rel=1e-3)


@given(st.floats(50, 200), st.floats(0, 1), st.floats(0, 1), st.floats(0.1, 500))
def test_the_colder_a_gap_ends_the_less_it_counts(before_c, one, other, gap_h):
    colder_h, warmer_h = (
        Bridge.between(before_c, 23 + share * (before_c - 23), gap_h)
        .spells(0, gap_h)
        .equivalent_h(before_c, 90)
        for share in sorted((one, other))
    )
    assert colder_h <= warmer_h * 1.001


def test_doubts_of_separate_gaps_add_in_quadrature():
    gaps = [Dose(Spells.of(70, 50), Spells.of(70, sd_h), 0.5) for sd_h in (3, 4)]
    assert Dose.joined(gaps).sd_h(70, 90) == pytest.approx(5)


def test_routine_change_is_of_medians():
    row = compare([10, 11, 30], [8, 8.8, 9], change_limits=(-25, None))
    assert (row.before, row.after, row.verdict) == (11, 8.8, "pass")
    assert row.change == pytest.approx(-20)


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        ([1.1], [0.88], "pass"),
        ([1.1], [0.879], "fail"),
        ([1.1], [], "incomplete"),
        ([0], [1], "incomplete"),
    ],
)
def test_routine_limits_include_their_edge(before, after, verdict):
    assert compare(before, after, change_limits=(-20, 20)).verdict == verdict


def test_a_failure_outweighs_what_is_missing():
    assert overall(["pass", None, "incomplete", "fail"]) == "fail"
    assert overall([None]) is None
