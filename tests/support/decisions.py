"""The published hose, and simulated materials whose truth is known."""

import math
from pathlib import Path

import numpy as np

from agewatch.analysis import AgeingData
from agewatch.analysis.decisions.life import Coefficients
from agewatch.analysis.decisions.profile import Exposure

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
NBR_STUDY = EXAMPLES / "simulated-nbr-study.csv"

HOSE_PROFILE = [
    Exposure(name=name, duration=f"{days}d", range_c=range_c)
    for name, days, range_c in [
        ("transport", 30.4, (-40, 40)),
        ("storage", 881.6, (-10, 25)),
        ("service", 73, (-5, 5)),
        ("service", 1826, (5, 25)),
        ("service", 1205, (25, 40)),
        ("service", 365.3, (40, 60)),
        ("service", 182.7, (60, 70)),
    ]
]


def coefficients(log_initial, c, alpha, d):
    return Coefficients(math.exp(log_initial), c, alpha, d, math.exp(log_initial) / 2)


def true_life_h(temperature_c):
    """90 kJ/mol, and 2000 h at 70 °C."""
    return 2000 * np.exp(90_000 / 8.314462618 * (1 / (temperature_c + 273.15) - 1 / 343.15))


def aged(curve, seed=0, *, scatter=0.04, lives=(0.25, 0.5, 0.75, 1, 1.25, 1.5), name="", **options):
    """Four specimens a pull in three exact ovens. `curve` maps lives used to the property."""
    ovens_c = options.pop("ovens_c", (70, 85, 100))
    cells = [(23, 0), *((c, used) for c in ovens_c for used in lives)]
    temperature_c, used = np.repeat(cells, options.pop("specimens", 4), axis=0).T.astype(float)
    value = curve(used) * (1 + np.random.default_rng(seed).normal(0, scatter, len(used)))
    return AgeingData(temperature_c, used * true_life_h(temperature_c), value, name=name, **options)


def elongation(used):
    return 500 * 0.5**used


def modulus(used):
    return 6 + 5 * used
