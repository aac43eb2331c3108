"""Mark-10 Series 5 force gauges. Tension is negative unless the gauge is set otherwise."""

import re
from typing import get_args

from agewatch.drivers.devices.base import (
    ForceUnit,
    GarbledError,
    RefusedError,
    Sample,
    Unit,
    to_stored_unit,
)
from agewatch.drivers.devices.link import Peer
from agewatch.drivers.devices.text import NUMBER, whole_lines

# The live value, whatever the display holds. Lower-case letters would move a test stand.
_REQUEST = b"?C\r"
_UNITS: dict[str, Unit] = {unit.lower(): unit for unit in get_args(ForceUnit)}


class Mark10:
    def __init__(self, peer: Peer, unit: Unit | None) -> None:
        self._peer = peer
        self._unit = unit

    async def read(self) -> tuple[Sample]:
        return (await self._peer.ask(_REQUEST, self._find_sample),)

    def _find_sample(self, heard: bytes) -> Sample | None:
        if not (lines := whole_lines(heard)):
            return None
        if re.fullmatch(r"\*\d\d", lines[0]):
            raise RefusedError(f"the gauge answers error {lines[0]}")
        match = re.fullmatch(rf"({NUMBER}) *([A-Za-z]*)", lines[0])
        if len(lines) > 1 or not match or (match[2] and match[2].lower() not in _UNITS):
            raise GarbledError("the reply is not a force", heard)
        unit = _UNITS.get(match[2].lower(), self._unit)
        if unit is None:
            raise RefusedError("the gauge sends no unit: switch that on, or set unit")
        return Sample(to_stored_unit(float(match[1]), unit))
