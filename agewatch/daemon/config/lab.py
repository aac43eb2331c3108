"""The [lab] table: how the lab works."""

from agewatch.daemon.config.base import PositiveDuration, Section


class LabConfig(Section):
    refit_every: PositiveDuration = 3600.0
