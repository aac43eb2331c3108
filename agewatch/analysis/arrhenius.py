"""The Arrhenius law. Kelvin exists only here."""

from typing import TypeVar

from agewatch.analysis.data import Floats

GAS_CONSTANT_KJ_MOL_K = 8.314462618e-3
ZERO_CELSIUS_K = 273.15

Numbers = TypeVar("Numbers", float, Floats)


def inverse_kelvin(temperature_c: Numbers) -> Numbers:
    """1/T, in 1/K."""
    return 1 / (temperature_c + ZERO_CELSIUS_K)


def celsius(inverse_k: Numbers) -> Numbers:
    """The temperature whose 1/T is given."""
    return 1 / inverse_k - ZERO_CELSIUS_K


def log_acceleration(temperature_c: Numbers, reference_c: float, energy_kj_mol: float) -> Numbers:
    """ln of the hours at the reference that one hour at the temperature counts for.

    (E/R) (1/Tref − 1/T)
    """
    distance = inverse_kelvin(reference_c) - inverse_kelvin(temperature_c)
    return energy_kj_mol / GAS_CONSTANT_KJ_MOL_K * distance
