"""The maximum-likelihood method of the R package ADDT.

y = a / (1 + (t/η)^γ) with ln η = ν0 + ν1/T. Errors are normal with deviation σ, and correlated by
ρ among the specimens of one pull.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from agewatch.analysis.data import Floats
from agewatch.analysis.delta import DeltaModel
from agewatch.analysis.model import Model
from agewatch.analysis.problem import Problem
from agewatch.analysis.remaining import Remaining, kind_of


class LogLogistic(DeltaModel):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.kind = kind_of(problem)
        self.rho = 0.0
        # The curve given ρ, and ρ given the curve, until both stand still.
        for _ in range(30):
            residual = self.solve(self._weights(self.rho))
            before, self.rho = self.rho, self._likeliest_rho(residual)
            if abs(self.rho - before) < 1e-4:
                break
        self.sigma = math.sqrt(self._variance(self.rho, residual))
        self.covariance *= self.sigma**2
        self.quantile = float(ndtri(problem.confidence))

    def law(self, initial: float, v: Floats) -> Floats:
        return Remaining(self.kind, initial).value(-np.logaddexp(0, v))

    def v_at(self, initial: float, level: float) -> float:
        share = float(Remaining(self.kind, initial).share(np.array(level)))
        return math.log(1 / share - 1) if 0 < share < 1 else math.nan

    @property
    def parameters(self) -> Mapping[str, Any]:
        nu0, nu1 = self.arrhenius
        return {
            "a": self.initial_value,
            "nu0": nu0,
            "nu1": nu1,
            "gamma": self.exponent,
            "sigma": self.sigma,
            "rho": self.rho,
        }

    def _weights(self, rho: float) -> Floats:
        count = self.problem.cells.count
        return count / (1 + (count - 1) * rho)

    def _variance(self, rho: float, residual: Floats) -> float:
        cells = self.problem.cells
        squares = cells.squares.sum() / (1 - rho) + self._weights(rho) @ residual**2
        return max(float(squares / cells.count.sum()), 1e-200)

    def _likeliest_rho(self, residual: Floats) -> float:
        count = self.problem.cells.count
        if count.max() == 1:
            return 0.0

        def deviance(rho: float) -> float:
            shape = (count - 1) * math.log1p(-rho) + np.log1p((count - 1) * rho)
            return float(count.sum() * math.log(self._variance(rho, residual)) + shape.sum())

        return min(0.0, float(minimize_scalar(deviance, bounds=(0, 0.999)).x), key=deviance)


def fit(problem: Problem) -> Model:
    return LogLogistic(problem)
