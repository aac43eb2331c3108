"""The [alerts] table, and each oven's limits."""

from agewatch.daemon.config.base import Duration, Secret, Section


class OvenLimits(Section):
    tolerance_k: float | None = None


class AlertsConfig(Section):
    notify: tuple[Secret, ...] = ()
    delay: Duration = 300.0
