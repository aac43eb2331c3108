"""Simulated ageing studies whose true life is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from agewatch.analysis import AgeingData, Threshold
from agewatch.analysis.arrhenius import log_acceleration
from agewatch.analysis.data import Floats

USE_C = 40.0
COOLEST_LIFE_H = 2000.0

# The share of the property left at time u, where k in 0..1 varies the shape between studies.
SHAPES: dict[str, Callable[[Floats, float], Floats]] = {
    "stretched": lambda u, k: np.exp(-(u ** (0.6 + 0.6 * k))),
    "sigmoid": lambda u, k: 1 / (1 + u ** (1 + 2 * k)),
    "plateau": lambda u, k: 1 - (0.6 + 0.15 * k) * -np.expm1(-u),
    # These four lie outside the family that `auto` fits.
    "two processes": lambda u, k: 1 - (0.15 + 0.1 * k) * -np.expm1(-30 * u) - 0.75 * np.tanh(u),
    "late collapse": lambda u, k: (1 - 0.15 * -np.expm1(-6 * u)) / (1 + u ** (4 + 3 * k)),
    "induction": lambda u, k: np.exp(-np.maximum(u - 0.2 - 0.4 * k, 0)),
    "post-cure": lambda u, k: (1 + (0.1 + 0.1 * k) * -np.expm1(-12 * u)) * np.exp(-u),
}


@dataclass(frozen=True)
class Scenario:
    ovens_c: tuple[float, ...] = (70, 80, 90, 100)
    shapes: tuple[str, ...] = ("stretched", "sigmoid")
    quantity: Literal["elongation", "compression set", "modulus"] = "elongation"
    pulls: int = 6
    specimens: int = 5
    unaged: bool = True
    specimen_scatter: float = 0.05
    proportional: bool = True  # or else the scatters are shares of the value at the threshold
    pull_scatter: float = 0.02
    oven_sd_k: float = 0.5
    last_pull: float = 1.7  # in times to the threshold
    stop: float = np.inf  # when the study ends, in the coolest oven's times to the threshold
    same_times: bool = False  # all ovens are pulled together, at doubling times until `stop`
    cool_energy: float = 1.0  # share of the activation energy left below the second oven


@dataclass(frozen=True)
class Study:
    data: AgeingData
    threshold: Threshold
    life_h: float
    energy_kj_mol: float


_THREE, _FIVE = (70, 85, 100), (60, 70, 80, 90, 100)
_OUTSIDE = ("two processes", "late collapse", "induction", "post-cure")

STANDARD = {
    "4 ovens, specimen scatter only": Scenario(pull_scatter=0, oven_sd_k=0),
    "3 ovens, 3 % between pulls": Scenario(_THREE, pull_scatter=0.03, oven_sd_k=0),
    "4 ovens, 2 % and 0.5 K": Scenario(),
    "3 ovens, 3 % and 0.5 K": Scenario(_THREE, pull_scatter=0.03),
}
HARDER = {
    "5 ovens, plateau": Scenario(_FIVE, ("plateau",)),
    **{f"{shape} (outside the family)": Scenario(shapes=(shape,)) for shape in _OUTSIDE},
    "stopped early": Scenario(stop=0.4),
    "stopped early, outside the family": Scenario(shapes=_OUTSIDE, stop=0.5),
    "no oven at the threshold": Scenario(shapes=("stretched", "sigmoid", "plateau"), last_pull=0.7),
    "same times in all ovens": Scenario(_THREE, same_times=True, stop=0.7),
    "compression set": Scenario(quantity="compression set", unaged=False, specimens=3),
    "rising modulus": Scenario(quantity="modulus"),
    "no unaged specimens": Scenario(unaged=False),
    "no replicates": Scenario(specimens=1),
    "3 ovens, 4 pulls of 2": Scenario(_THREE, pulls=4, specimens=2),
    "constant scatter of 10 %": Scenario(proportional=False, specimen_scatter=0.1),
    "ovens 80 to 100 °C": Scenario((80, 90, 100)),
}
# Where a premise of the bound is false.
BROKEN = {
    "energy a third lower at the cool end": Scenario(cool_energy=2 / 3),
    "the same, 3 % between pulls": Scenario(cool_energy=2 / 3, pull_scatter=0.03),
    "ovens 1 K off, but stated as 0.5 K": Scenario(oven_sd_k=1.0),
}
SCENARIOS = STANDARD | HARDER | BROKEN


def simulate(scenario: Scenario, seed: int) -> Study:
    """One study, with an activation energy between 75 and 110 kJ/mol."""
    random = np.random.default_rng(seed)
    energy = random.uniform(75, 110)
    shape, k = SHAPES[random.choice(scenario.shapes)], random.uniform()
    half = brentq(lambda u: float(shape(np.array(u), k)) - 0.5, 1e-6, 50)
    nominal_c = np.array(scenario.ovens_c, dtype=float)

    def life_h(temperature_c: Floats) -> Floats:
        faster = log_acceleration(temperature_c, nominal_c[1], energy)
        faster *= np.where(temperature_c < nominal_c[1], scenario.cool_energy, 1)
        at_coolest = log_acceleration(scenario.ovens_c[0], scenario.ovens_c[1], energy)
        return np.asarray(COOLEST_LIFE_H * np.exp(at_coolest - faster))

    time_h = _pull_times_h(scenario, life_h(nominal_c))
    true_c = nominal_c + random.normal(0, scenario.oven_sd_k, len(nominal_c))
    left = shape(half * time_h / life_h(true_c)[:, None], k).ravel()
    temperature_c, time_h = np.repeat(nominal_c, scenario.pulls), time_h.ravel()
    if scenario.unaged:
        temperature_c, time_h, left = np.r_[23, temperature_c], np.r_[0, time_h], np.r_[1, left]

    mean, threshold, level = _as_quantity(scenario.quantity, left)
    error = random.normal(0, scenario.specimen_scatter, (len(mean), scenario.specimens))
    error += random.normal(0, scenario.pull_scatter, (len(mean), 1))
    value = mean[:, None] + error * (mean[:, None] if scenario.proportional else level)
    temperature_c, time_h = np.repeat([temperature_c, time_h], scenario.specimens, axis=1)
    data = AgeingData(temperature_c, time_h, value.ravel(), name=scenario.quantity)
    return Study(data, threshold, float(life_h(np.array([USE_C]))[0]), energy)


def _pull_times_h(scenario: Scenario, lives_h: Floats) -> Floats:
    stop_h = scenario.stop * lives_h[0]
    if scenario.same_times:
        return np.tile(stop_h / 2.0 ** np.arange(scenario.pulls)[::-1], (len(lives_h), 1))
    last_h = np.minimum(scenario.last_pull * lives_h, stop_h)
    return np.outer(last_h, np.arange(1, scenario.pulls + 1) / scenario.pulls)


def _as_quantity(quantity: str, left: Floats) -> tuple[Floats, Threshold, float]:
    """The property's values, and the threshold and level that stand for half left."""
    if quantity == "compression set":
        return 100 * (1 - left), Threshold(value=50), 50
    if quantity == "modulus":
        return 4 * (1 - np.log2(left)) ** 0.5 * 2 ** (1 - left), Threshold(retention=200), 8
    return 500 * left, Threshold(retention=50), 250
