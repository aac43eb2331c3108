"""|A − A0| = a·t^b, with an Arrhenius a, by least squares on the means."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtrit

from agewatch.analysis.data import Floats
from agewatch.analysis.delta import DeltaModel
from agewatch.analysis.model import Model
from agewatch.analysis.pooled.shapes import PIVOT
from agewatch.analysis.problem import Problem


class PowerLaw(DeltaModel):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.change_at_tau = PIVOT * self.scale.span
        count = problem.cells.count
        residual = self.solve(count)
        # The pulls are the independent observations, not the specimens.
        dof = len(count) - len(self.theta)
        self.covariance *= count @ residual**2 / dof
        self.quantile = float(stdtrit(dof, problem.confidence))

    def law(self, initial: float, v: Floats) -> Floats:
        return initial + self.change_at_tau * np.exp(v)

    def v_at(self, initial: float, level: float) -> float:
        share = (level - initial) / self.change_at_tau
        return math.log(share) if share > 0 else math.nan

    @property
    def parameters(self) -> Mapping[str, Any]:
        """ln a = ln_a0 − slope_k/T, with t in hours."""
        intercept, slope_k = self.arrhenius
        return {
            "initial": self.initial_value,
            "b": self.exponent,
            "ln_a0": math.log(abs(self.change_at_tau)) - self.exponent * intercept,
            "slope_k": self.exponent * slope_k,
        }


def fit(problem: Problem) -> Model:
    return PowerLaw(problem)
