"""What a planner knows and has before a study begins. Free of scipy, for the service to check."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from agewatch.analysis.arrhenius import GAS_CONSTANT_KJ_MOL_K, inverse_kelvin, log_acceleration
from agewatch.analysis.decisions.profile import Celsius, DurationText, Entry
from agewatch.units import YEAR_H, parse_duration_h

USUAL_ENERGY_KJ_MOL = 90.0
USUAL_LIFE_H = 20_000.0
_LEAST_KJ_MOL, _MOST_KJ_MOL = 10, 400
_SHORTEST_H, _LONGEST_H = 7 * 24, 10 * YEAR_H


class Pilot(Entry):
    """The time that a trial took to reach the threshold."""

    temperature_c: Annotated[Celsius, Field(ge=-50)]
    time: DurationText


def _listed(value: object) -> object:
    return [] if value is None else [value] if isinstance(value, dict | Pilot) else value


class Wish(Entry):
    use_temperature_c: Annotated[Celsius, Field(ge=-50, le=300)]
    ovens: int = Field(ge=1, le=1000)
    duration: DurationText
    activation_energy_kj_mol: float | None = Field(None, ge=_LEAST_KJ_MOL, le=_MOST_KJ_MOL)
    pilot: Annotated[tuple[Pilot, ...], BeforeValidator(_listed), Field(max_length=20)] = ()
    expected_life: DurationText | None = None
    retention: float = Field(50.0, ge=1, le=1000)
    pulls: int = Field(6, ge=2, le=20)  # at each temperature
    specimens: int = Field(5, ge=1, le=100)  # in each test
    destructive: bool = True
    spacing: Literal["even", "log"] = "even"
    scatter_pct: float = Field(5.0, gt=0, le=50)  # between specimens

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not _SHORTEST_H <= self.duration_h <= _LONGEST_H:
            raise ValueError("the duration must lie between 1 week and 10 years")
        if self.pilot and self.expected_life:
            raise ValueError("give a pilot result or an expected life, not both")
        if self.retention == 100:
            raise ValueError("a retention of 100 % is met before any ageing")
        if not _LEAST_KJ_MOL <= self.energy_kj_mol <= _MOST_KJ_MOL:
            raise ValueError(
                f"the pilot results give an activation energy of {self.energy_kj_mol:.0f} kJ/mol, "
                "which is not plausible: check them, or state an activation energy"
            )
        return self

    @property
    def duration_h(self) -> float:
        return parse_duration_h(self.duration)

    @property
    def pilots_give_energy(self) -> bool:
        return len({each.temperature_c for each in self.pilot}) > 1

    @property
    def energy_kj_mol(self) -> float:
        if self.activation_energy_kj_mol or not self.pilots_give_energy:
            return self.activation_energy_kj_mol or USUAL_ENERGY_KJ_MOL
        inverse_k = [inverse_kelvin(each.temperature_c) for each in self.pilot]
        log_h = [math.log(parse_duration_h(each.time)) for each in self.pilot]
        return float(np.polyfit(inverse_k, log_h, 1)[0]) * GAS_CONSTANT_KJ_MOL_K

    def threshold_h(self, temperature_c: float) -> float:
        """The time to threshold to expect at a temperature."""
        life_h = parse_duration_h(self.expected_life) if self.expected_life else USUAL_LIFE_H
        known = [(each.temperature_c, parse_duration_h(each.time)) for each in self.pilot]
        energy_kj_mol = self.energy_kj_mol
        logs = [
            math.log(hours) + log_acceleration(at_c, temperature_c, energy_kj_mol)
            for at_c, hours in known or [(self.use_temperature_c, life_h)]
        ]
        return math.exp(sum(logs) / len(logs))
