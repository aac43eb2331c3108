"""Choosing a study's temperatures: within the standard's limits, for the tightest bound."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from agewatch.analysis.arrhenius import inverse_kelvin
from agewatch.analysis.checks.coverage import COOLEST_LEAST_H, HOTTEST_LEAST_H, SAFE_EXTRAPOLATION_K
from agewatch.analysis.decisions.wish import Wish

_STANDARD_C = (55, 70, 85, 100, 125, 150, 175, 200)
STEP_K = 5
OVEN_RANGE_C = range(35, 351, STEP_K)
_LEAST_REACH = 1.15  # the last pull, as a multiple of the time to threshold, which is only a guess
CHANGEOVER_H = 96.0  # for one oven to settle at its next temperature, a weekend included
_COUNTS = range(3, 7)
_ODD_TEMPERATURE_COST = 0.4  # the widening of the bound that a standard temperature is worth
_LEAST_GAP_K = 10  # closer ovens say little about the slope


def choose_temperatures(wish: Wish) -> tuple[int, ...]:
    """The best set, coolest first. If none keeps every limit, the one that strays least."""
    threshold_h = {c: wish.threshold_h(c) for c in OVEN_RANGE_C}
    pause_h = changeover_h(wish)

    def merit(chosen: tuple[int, ...]) -> tuple[float, ...]:
        needed_h = _hours_needed(chosen, threshold_h, wish.ovens, pause_h)
        overrun = max(1.0, needed_h / wish.duration_h)
        crowded = sum(hotter - cooler < _LEAST_GAP_K for cooler, hotter in pairwise(chosen))
        straying = _straying(chosen, threshold_h, wish)
        return overrun, straying, crowded, -len(chosen), _width(chosen, wish)

    return min(_candidates(wish.ovens), key=merit)


def share_ovens(temperatures: Sequence[int], ovens: int) -> list[list[int]]:
    """The temperatures that each oven runs in turn. Too few ovens double up on the quick ones."""
    alone = min(ovens, len(temperatures)) - 1
    # The quickest run goes first, so that its result can still correct the plan.
    return [*([c] for c in temperatures[:alone]), list(temperatures[alone:])[::-1]]


def changeover_h(wish: Wish) -> float:
    """The pause between two runs in one oven. Pauses must leave a short study time to age in."""
    return min(CHANGEOVER_H, wish.duration_h / 4)


def _hours_needed(
    temperatures: Sequence[int], threshold_h: Mapping[int, float], ovens: int, pause_h: float
) -> float:
    return max(
        _LEAST_REACH * sum(threshold_h[c] for c in turn) + pause_h * (len(turn) - 1)
        for turn in share_ovens(temperatures, ovens)
    )


def least_duration_h(wish: Wish) -> float | None:
    """The shortest study that keeps every limit, if there is one."""
    threshold_h = {c: wish.threshold_h(c) for c in OVEN_RANGE_C}
    return min(
        (
            _hours_needed(chosen, threshold_h, wish.ovens, CHANGEOVER_H)
            for chosen in _candidates(min(wish.ovens, _COUNTS[0]))
            if not _straying(chosen, threshold_h, wish)
        ),
        default=None,
    )


def _candidates(ovens: int) -> Iterator[tuple[int, ...]]:
    """Evenly spaced sets, each also with its inner temperatures moved to nearby standard ones."""
    for count in _COUNTS[: max(1, ovens - _COUNTS[0] + 1)]:
        for coolest, hottest in combinations(OVEN_RANGE_C, 2):
            step_k = (hottest - coolest) / (count - 1)
            if not STEP_K <= step_k <= 50:
                continue
            inner = [coolest + n * step_k for n in range(1, count - 1)]
            for reach_k in (0, step_k / 3):
                chosen = (coolest, *(_rounded(c, reach_k) for c in inner), hottest)
                if all(cooler < hotter for cooler, hotter in pairwise(chosen)):
                    yield chosen


def _rounded(temperature_c: float, reach_k: float) -> int:
    near = (c for c in _STANDARD_C if abs(c - temperature_c) <= reach_k)
    return next(near, STEP_K * round(temperature_c / STEP_K))


def _straying(chosen: Sequence[int], threshold_h: Mapping[int, float], wish: Wish) -> float:
    """How far a set lies outside the limits, roughly in e-folds of time; 0 within them."""
    excesses = (
        math.log(COOLEST_LEAST_H / threshold_h[chosen[0]]),
        math.log(HOTTEST_LEAST_H / threshold_h[chosen[-1]]),
        (chosen[0] - wish.use_temperature_c - SAFE_EXTRAPOLATION_K) / 10,
    )
    return round(sum(max(0.0, excess) for excess in excesses), 9)


def _width(chosen: Sequence[int], wish: Wish) -> float:
    """The standard error of a line through these ovens at the use temperature, with a surcharge."""
    inverse_k = [inverse_kelvin(float(c)) for c in chosen]
    centre = sum(inverse_k) / len(chosen)
    spread = sum((x - centre) ** 2 for x in inverse_k)
    error = math.sqrt(
        1 / len(chosen) + (inverse_kelvin(wish.use_temperature_c) - centre) ** 2 / spread
    )
    odd = sum(c not in _STANDARD_C for c in chosen)
    return error * (1 + _ODD_TEMPERATURE_COST * odd)
