"""Ageing data for tests: the published tables, and exact curves."""

from pathlib import Path

import numpy as np

from agewatch.analysis import AgeingData
from agewatch.analysis.arrhenius import log_acceleration

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def load(path, hours_per_unit=1, **options):
    temperature_c, time, value = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8").T
    return AgeingData(temperature_c, time * hours_per_unit, value, **options)


def silicone(name="Compression set (%)"):
    return load(EXAMPLES / "silicone-compression-set.csv", 24, name=name)


def k15():
    return load(EXAMPLES / "k15-elongation.csv", 24)


def true_life_h(temperature_c):
    """2,000 h at 70 °C, and 90 kJ/mol."""
    return 2000 * np.exp(-log_acceleration(temperature_c, 70.0, 90.0))


def made_up(
    law=lambda lives: 500 * 0.5**lives,
    ovens_c=(70, 80, 90, 100),
    pulls=(0.15, 0.3, 0.6, 0.9, 1.3, 1.7),
    life_h=true_life_h,
    unaged=True,
    specimens=3,
    scatter=0.0,
    **options,
):
    """A study that follows `law`, pulled at these multiples of each oven's expected life."""
    temperature_c = np.repeat(np.array(ovens_c, dtype=float), len(pulls))
    time_h = true_life_h(temperature_c) * np.tile(pulls, len(ovens_c))
    if unaged:
        temperature_c, time_h = np.r_[23, temperature_c], np.r_[0, time_h]
    temperature_c, time_h = np.repeat(temperature_c, specimens), np.repeat(time_h, specimens)
    noise = np.random.default_rng(1).normal(1, scatter, len(time_h))
    return AgeingData(temperature_c, time_h, law(time_h / life_h(temperature_c)) * noise, **options)


def check(result, check_id):
    return next(each for each in result.checks if each.id == check_id)
