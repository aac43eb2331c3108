"""The [influxdb] table."""

from agewatch.daemon.config.base import Section


class InfluxConfig(Section):
    url: str
    database: str | None = None
