"""The small trend drawn on each oven's tile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from sqlite3 import Connection

from agewatch.daemon.config.devices import OvenConfig
from agewatch.store import readings
from agewatch.store.readings import Bucket
from agewatch.types import Channel
from agewatch.units import HOUR_MS

_STEPS = 60
_SHORT_SPAN_MS = 300_000


@dataclass(frozen=True)
class Trend:
    """Shapes in a box of 100 by 100, with time running right and y running down."""

    path: str
    band_top: float
    band_height: float
    span: str


@dataclass(frozen=True)
class RecentReadings:
    to_ms: int
    step_ms: int
    runs: list[list[Bucket]]

    def trend(self, target_c: float, tolerance_k: float) -> Trend:
        """Each step is drawn at its reading furthest from the target, so that spikes show."""
        from_ms = self.to_ms - _STEPS * self.step_ms
        runs = [
            [(bucket.time_ms, _furthest(bucket, target_c)) for bucket in run] for run in self.runs
        ]
        values = [value for run in runs for _, value in run]
        low = min([*values, target_c - 1.4 * tolerance_k])
        high = max([*values, target_c + 1.4 * tolerance_k])

        def place(time_ms: int, value: float) -> str:
            x = 100 * max(time_ms - from_ms, 0) / (self.to_ms - from_ms)
            return f"{x:.1f} {100 * (high - value) / (high - low):.0f}"

        return Trend(
            # "h0" gives a lone point a round cap.
            "".join("M" + " ".join(place(*point) for point in run) + "h0" for run in runs),
            round(100 * (high - target_c - tolerance_k) / (high - low), 1),
            round(200 * tolerance_k / (high - low), 1),
            "last hour" if self.to_ms - from_ms == HOUR_MS else "last 5 min",
        )


def unbroken_runs(
    buckets: Sequence[Bucket], step_ms: int, interval_s: float
) -> Iterator[list[Bucket]]:
    """The stretches between gaps. A gap is a step of failed reads, or a pause in polling."""
    longest_ms = step_ms + 2.5 * interval_s * 1000
    run: list[Bucket] = []
    for bucket in buckets:
        if run and (not bucket.good or bucket.time_ms - run[-1].time_ms > longest_ms):
            yield run
            run = []
        if bucket.good:
            run.append(bucket)
    if run:
        yield run


def read_recent(conn: Connection, oven: OvenConfig, now_ms: int) -> RecentReadings:
    channel = Channel("oven", oven.name)
    step_ms = HOUR_MS // _STEPS
    buckets = readings.summarise(conn, channel, now_ms - HOUR_MS, now_ms, step_ms)
    if buckets and buckets[0].time_ms > now_ms - _SHORT_SPAN_MS:
        step_ms = _SHORT_SPAN_MS // _STEPS
        buckets = readings.summarise(conn, channel, now_ms - _SHORT_SPAN_MS, now_ms, step_ms)
    return RecentReadings(now_ms, step_ms, list(unbroken_runs(buckets, step_ms, oven.interval)))


def _furthest(bucket: Bucket, target_c: float) -> float:
    extremes = (value for value in (bucket.low, bucket.high) if value is not None)
    return max(extremes, key=lambda value: abs(value - target_c))
