"""A channel's readings in steps, broken where its record has gaps."""

from bisect import bisect_right
from dataclasses import dataclass
from sqlite3 import Connection
from typing import NamedTuple

from agewatch.store import readings
from agewatch.store.exposure import Gap, exposure
from agewatch.types import Channel


class Step(NamedTuple):
    time_ms: int
    readings: int
    low: float
    mean: float
    high: float


@dataclass(frozen=True)
class Trace:
    from_ms: int
    to_ms: int
    runs: list[list[Step]]  # the stretches between gaps of a step or longer
    gaps: list[Gap]

    @property
    def steps(self) -> list[Step]:
        return [step for run in self.runs for step in run]


def read_trace(conn: Connection, channel: Channel, from_ms: int, to_ms: int, step_ms: int) -> Trace:
    # The store knows each reading's planned spacing, so a slow log is not taken for gaps.
    gaps = exposure(conn, channel, from_ms, to_ms).gaps
    resumes_ms = [gap.to_ms for gap in gaps if gap.to_ms - gap.from_ms >= step_ms]
    runs: dict[int, list[Step]] = {}
    for time_ms, _, good, low, mean, high in readings.summarise(
        conn, channel, from_ms, to_ms, step_ms
    ):
        if low is not None and mean is not None and high is not None:
            gaps_before = bisect_right(resumes_ms, min(time_ms + step_ms, to_ms) - 1)
            runs.setdefault(gaps_before, []).append(Step(time_ms, good, low, mean, high))
    return Trace(from_ms, to_ms, list(runs.values()), gaps)
