"""Following `agewatch next` against evenly spaced pulls, for the same specimens and deadline.

Each simulated study is planned as six evenly spaced pulls per oven. After three in each, one lab
goes on as planned, and another spends the same specimens as the advice says. A third also takes the
advice's best extra oven. All three draw their results from one pool, so they differ only in choice.
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from agewatch.analysis import AgeingData, CannotFitError, Estimate, Fit, fit
from agewatch.analysis.decisions.advice import advise
from agewatch.analysis.decisions.life import scaled
from agewatch.analysis.design import Pull
from benchmarks.simulated_studies import USE_C, Scenario, simulate

STRATEGIES = ("even", "advised", "advised, with an extra oven")
_THREE = (70, 85, 100)
SCENARIOS = {
    "3 ovens, known to 0.5 K": Scenario(_THREE),
    "4 ovens, known to 0.5 K": Scenario(),
    "3 ovens, known to 0.15 K": Scenario(_THREE, oven_sd_k=0.15),
    "3 ovens, pulls planned at half the right times": Scenario(_THREE, last_pull=0.85),
    "3 ovens, pulls planned at twice the right times": Scenario(_THREE, last_pull=3.4),
    "3 ovens, 10 % between specimens": Scenario(_THREE, specimen_scatter=0.1),
    "3 ovens, shapes outside the fitted family": Scenario(
        _THREE, ("two processes", "late collapse", "induction", "post-cure")
    ),
}
_POOL_C = tuple(range(70, 126, 5))
_POOL_STEPS = 6  # pool times from one planned pull to the next
_POOL_REACH = 3.4  # in times to the threshold


class Pool:
    """The result of every pull that could be made in one study."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        times = round(_POOL_STEPS * scenario.pulls * _POOL_REACH / scenario.last_pull)
        everything = replace(scenario, ovens_c=_POOL_C, pulls=times, last_pull=_POOL_REACH)
        self.study = simulate(everything, seed)
        self.more_unaged = simulate(scenario, seed + 2**31).data.value[: scenario.specimens]
        self.scenario = scenario

    def planned(self, count: int) -> list[Pull]:
        """The first planned pulls of each oven."""
        specimens = self.scenario.specimens
        return [
            Pull(c, float(h), specimens)
            for c in self.scenario.ovens_c
            for h in self._times_h(c)[_POOL_STEPS - 1 :: _POOL_STEPS][:count]
        ]

    def fit(self, pulls: Iterable[Pull]) -> Fit:
        """With the unaged specimens. Each pull takes the nearest unused time in the pool."""
        pool = self.study.data
        taken, unaged = pool.time_h == 0, np.empty(0)
        for pull in pulls:
            if pull.time_h == 0:
                unaged = self.more_unaged
                continue
            free = (pool.temperature_c == pull.temperature_c) & ~taken
            distance_h = np.where(free, np.abs(pool.time_h - pull.time_h), np.inf)
            taken |= free & (pool.time_h == pool.time_h[distance_h.argmin()])
        data = AgeingData(
            np.append(pool.temperature_c[taken], np.full(len(unaged), 23)),
            np.append(pool.time_h[taken], np.zeros(len(unaged))),
            np.append(pool.value[taken], unaged),
            temperature_sd_k=self.scenario.oven_sd_k,
        )
        return fit(data, self.study.threshold, USE_C, checks=False)

    def _times_h(self, temperature_c: float) -> np.ndarray:
        data = self.study.data
        return np.unique(data.time_h[data.temperature_c == temperature_c])


def run_study(scenario: Scenario, seed: int) -> list[Estimate]:
    """The life that each strategy ends with, divided by the true one."""
    pool = Pool(scenario, seed)
    first, even = pool.planned(scenario.pulls // 2), pool.planned(scenario.pulls)
    now_h, deadline_h = (max(pull.time_h for pull in pulls) for pulls in (first, even))
    try:
        advice = advise(
            pool.fit(first),
            dict.fromkeys(scenario.ovens_c, now_h),
            within_h=deadline_h - now_h,
            pulls=len(even) - len(first),
        )
    except CannotFitError:  # too early for advice, so every lab goes on as planned
        plans = [even] * len(STRATEGIES)
    else:
        advised = [option.pulls[0] for option in advice.schedule]
        ovens = (
            option.pulls
            for option in advice.options
            if option.kind == "temperature" and option.pulls[0].temperature_c in _POOL_C
        )
        widened = [*next(ovens, ()), *advised][: len(advised)]
        plans = [even, first + advised, first + widened]
    fits = [pool.fit(pulls) for pulls in plans]
    assert all(len(each.data) == len(fits[0].data) for each in fits)
    return [scaled(each.life_h, 1 / pool.study.life_h) for each in fits]


def measure(scenario: Scenario, studies: int) -> dict[str, dict[str, float]]:
    """By strategy. A study that ends with no bound counts as a bound of 0."""
    lives = [run_study(scenario, seed) for seed in range(studies)]
    lower = np.array([[life.lower or 0 for life in row] for row in lives])
    estimate = np.array([[life.estimate or np.inf for life in row] for row in lives])
    tightness = lower / estimate
    return {
        strategy: {
            "bound": float(np.median(lower[:, index])),
            "tightness": float(np.median(tightness[:, index])),
            "covered": float(np.mean(lower[:, index] <= 1)),
            "error": float(np.median(np.abs(np.log(estimate[:, index])))),
            "tighter": float(np.mean(tightness[:, index] > tightness[:, 0])),
        }
        for index, strategy in enumerate(STRATEGIES)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200, help="for each scenario")
    studies = parser.parse_args().studies
    heads = ["Scenario", "Pulls", "Bound / estimate", "Bound / truth", "Held", "Error", "Tighter"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for name, scenario in SCENARIOS.items():
        for strategy, figures in measure(scenario, studies).items():
            first = strategy == STRATEGIES[0]
            cells = [name if first else "", strategy]
            cells += [f"{figures[key]:.3f}" for key in ("tightness", "bound")]
            cells += [f"{100 * figures[key]:.1f} %" for key in ("covered", "error")]
            cells += ["" if first else f"{100 * figures['tighter']:.0f} %"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
