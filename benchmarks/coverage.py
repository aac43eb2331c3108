"""How true and how tight the lower bound on life is, on simulated studies.

python -m benchmarks.coverage [--studies 1000] [--seed 0] [--only TEXT]
"""

import argparse
import math
import zlib

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from agewatch.analysis import CannotFitError, Fit, fit
from agewatch.analysis.arrhenius import inverse_kelvin
from agewatch.analysis.data import Floats
from agewatch.analysis.methods import iso_arrhenius
from agewatch.analysis.problem import Problem
from benchmarks.simulated_studies import COOLEST_LIFE_H, HARDER, SCENARIOS, USE_C, Study, simulate


def plain_pooled_bound_h(study: Study) -> float | None:
    """The usual rival: one stretched exponential by least squares, specimens independent."""
    data, is_set = study.data, study.data.name == "compression set"
    value = 100 - data.value if is_set else data.value
    way = 1 if data.name == "modulus" else -1
    x = 1000 * (inverse_kelvin(data.temperature_c) - inverse_kelvin(USE_C))
    log_time = np.log(np.maximum(data.time_h, 1e-300))

    # ln(life at the temperature of use) is itself a parameter, so its error is read off directly.
    def misses(p: Floats) -> Floats:
        lives = np.exp(np.minimum(p[3] * (log_time - p[0] - p[1] * x), 4))
        return np.asarray((100 if is_set else p[2]) * 2 ** (way * lives) - value)

    start = [math.log(COOLEST_LIFE_H) + 3, 11, value[data.time_h.argmin()], 1]
    result = least_squares(misses, start, method="lm")
    dof = len(value) - 4
    jacobian = np.asarray(result.jac)
    variance = np.linalg.pinv(jacobian.T @ jacobian)[0, 0] * 2 * result.cost / dof
    return math.exp(result.x[0] - stdtrit(dof, 0.95) * math.sqrt(variance))


def fit_auto(study: Study, checks: bool) -> Fit | None:
    try:
        return fit(study.data, study.threshold, USE_C, checks=checks)
    except CannotFitError:
        return None


def classical_bound_h(study: Study, auto: Fit | None) -> float | None:
    # Reusing the problem saves screening the same data a second time.
    problem = auto.model.problem if auto else Problem(study.data, study.threshold)
    try:
        return iso_arrhenius.fit(problem).life_at(USE_C).lower
    except CannotFitError:
        return None


def reports_curvature(result: Fit) -> bool:
    return any(c.status != "pass" for c in result.checks if c.id in ("linearity", "backtest"))


def score(studies: list[Study], bounds_h: list[float | None]) -> str:
    """How often the bound was below the true life, and its median share of that life."""
    shares = np.array([b / s.life_h for s, b in zip(studies, bounds_h, strict=True) if b])
    if len(shares) < 0.02 * len(studies):
        return "no bound"
    given = len(shares) / len(studies)
    note = f" (on {100 * given:.0f} %)" if given < 0.995 else ""
    return f"{100 * np.mean(shares <= 1):.1f} %, {np.median(shares):.2f}{note}"


def row(name: str, count: int, seed: int) -> str:
    first = (seed << 64) + (zlib.crc32(name.encode()) << 32)
    studies = [simulate(SCENARIOS[name], first + index) for index in range(count)]
    checks = name not in HARDER  # they treble the time, and do not move the bound
    auto = [fit_auto(study, checks) for study in studies]
    curved = np.mean([reports_curvature(result) for result in auto if result])
    cells = [
        name,
        score(studies, [result.life_h.lower if result else None for result in auto]),
        score(studies, [*map(classical_bound_h, studies, auto)]),
        score(studies, [*map(plain_pooled_bound_h, studies)]),
        f"{100 * curved:.1f} %" if checks else "",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000, help="in each scenario")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="run the scenarios whose name has this text")
    arguments = parser.parse_args()
    print("| Scenario | `auto` | `iso-arrhenius` | Plain pooled fit | Curvature reported |")
    print("|---|---|---|---|---|")
    for name in SCENARIOS:
        if arguments.only in name:
            print(row(name, arguments.studies, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
