"""The [[oven]], [[probe]] and [[gauge]] tables."""

from collections.abc import Sequence

from agewatch.daemon.config.alerts import OvenLimits
from agewatch.daemon.config.base import Name, PositiveDuration, Section


class OvenConfig(OvenLimits):
    name: Name
    driver: str
    port: str
    address: int = 1
    target_c: float
    interval: PositiveDuration = 5.0
    timeout: PositiveDuration = 1.0


class ProbeConfig(Section):
    name: Name


class GaugeConfig(Section):
    name: Name


def check_devices(
    ovens: Sequence[OvenConfig], probes: Sequence[ProbeConfig], gauges: Sequence[GaugeConfig]
) -> None:
    """Raise ValueError, naming the key and the fix, if the devices contradict each other."""
    names = [oven.name for oven in ovens]
    if len(set(names)) < len(names):
        raise ValueError("two [[oven]] tables have the same name: rename one")
