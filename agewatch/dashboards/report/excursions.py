"""When an oven was outside its band, from its readings rather than from alarms.

Alarms wait out a delay, follow the oven's target and not the batch's, and know nothing of logs
that were imported afterwards.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from sqlite3 import Connection

from agewatch.store import readings
from agewatch.store.readings import Bucket
from agewatch.types import Channel
from agewatch.units import HOUR_MS

_MINUTE_MS = 60_000


@dataclass(frozen=True)
class Excursion:
    from_ms: int
    to_ms: int
    extreme_c: float


def excursions(
    conn: Connection,
    channel: Channel,
    period: tuple[int, int],
    nominal_c: float,
    tolerance_k: float,
) -> list[Excursion]:
    """To the minute. Only hours that left the band are looked into."""
    from_ms, to_ms = period

    def extreme_c(buckets: Sequence[Bucket]) -> float:
        ends = (c for each in buckets for c in (each.low, each.high) if c is not None)
        return max(ends, key=lambda c: abs(c - nominal_c), default=nominal_c)

    def outside(bucket: Bucket) -> bool:
        return round(abs(extreme_c([bucket]) - nominal_c), 3) > tolerance_k

    found = []
    hours = filter(outside, readings.summarise(conn, channel, from_ms, to_ms, HOUR_MS))
    for first_ms, end_ms in _runs([hour.time_ms for hour in hours]):
        within = max(first_ms, from_ms), min(end_ms - 1, to_ms)
        minutes = [
            each for each in readings.summarise(conn, channel, *within, _MINUTE_MS) if each.good
        ]
        for is_outside, group in groupby(minutes, outside):
            if is_outside:
                run = list(group)
                span = max(run[0].time_ms, from_ms), min(run[-1].time_ms + _MINUTE_MS, to_ms)
                found.append(Excursion(*span, extreme_c(run)))
    return found


def _runs(hours_ms: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The start and end of each run of consecutive hours."""
    for _, group in groupby(enumerate(hours_ms), lambda pair: pair[1] - pair[0] * HOUR_MS):
        run = [time_ms for _, time_ms in group]
        yield run[0], run[-1] + HOUR_MS
