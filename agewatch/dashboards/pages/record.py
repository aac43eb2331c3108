"""What an oven's chart shows for one span of time.

The chart library knows no time zones, so times go to it as the lab's wall clock counted like UTC.
"""

import textwrap
from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo
from functools import partial
from itertools import groupby, pairwise
from sqlite3 import Connection
from typing import Any

from agewatch import units
from agewatch.daemon.config.devices import OvenConfig
from agewatch.daemon.lab import Lab
from agewatch.dashboards.pages.trends import unbroken_runs
from agewatch.store import batches, events, readings, targets
from agewatch.store.readings import Bucket
from agewatch.types import Channel
from agewatch.units import DAY_MS, HOUR_MS, format_span, to_datetime

_MOST_STEPS = 900
# From an hour up the store answers from its summaries, so steps jump there early.
_STEPS_MS = (
    *(seconds * 1000 for seconds in (1, 2, 5, 10, 30, 60, 120, 300)),
    *(hours * HOUR_MS for hours in (1, 2, 4, 12)),
    *(days * DAY_MS for days in (1, 3, 14)),
)
_SETPOINT_SAMPLES = 100
_EVENTS_PER_MARK = 4
_MOST_BATCH_ROWS = 8

Json = dict[str, Any]
Wall = Callable[[int], int]


def oven_record(lab: Lab, oven: OvenConfig, span_ms: int, wall_to_ms: int | None) -> Json:
    zone, now_ms = lab.config.service.zone, lab.clock.now_ms()
    end_ms = now_ms if wall_to_ms is None else _from_wall(wall_to_ms, zone)
    start_ms = max(end_ms - span_ms, 0)
    step_ms = next((ms for ms in _STEPS_MS if span_ms <= ms * _MOST_STEPS), _STEPS_MS[-1])
    wall = partial(_to_wall, zone=zone)
    probes = {probe.recorded_as: probe.interval for probe in lab.config.probes}
    own, reference = Channel("oven", oven.name), Channel("reference", oven.name)
    with lab.db.read() as conn:
        buckets = readings.summarise(conn, own, start_ms, end_ms, step_ms)
        reference_buckets = readings.summarise(conn, reference, start_ms, end_ms, step_ms)
        bands = _bands(targets.history(conn, oven.name), oven, start_ms, end_ms, wall)
        return {
            "from": wall(start_ms),
            "to": wall(end_ms),
            "now": wall(now_ms),
            "oven": _line(buckets, step_ms, oven.interval, wall),
            "reference": _line(
                reference_buckets, step_ms, probes.get(reference, oven.interval), wall
            ),
            "setpoints": _setpoints(conn, oven, buckets, step_ms, wall),
            "targets": bands,
            "failures": [
                {"time": wall(b.time_ms), "text": [f"{b.polls - b.good} of {b.polls} reads failed"]}
                for b in buckets
                if b.good < b.polls
            ],
            "events": _events(conn, oven.name, start_ms, end_ms, zone, wall),
            "stays": _stays(conn, oven.name, start_ms, min(end_ms, now_ms), wall),
            "summary": _summary(buckets, step_ms),
        }


def _to_wall(time_ms: int, zone: tzinfo) -> int:
    return units.to_ms(to_datetime(time_ms, zone).replace(tzinfo=UTC))


def _from_wall(wall_ms: int, zone: tzinfo) -> int:
    return units.to_ms(to_datetime(wall_ms).replace(tzinfo=zone))


def _line(buckets: Sequence[Bucket], step_ms: int, interval_s: float, wall: Wall) -> Json:
    line: Json = {"time": [], "mean": [], "low": [], "high": [], "alone": []}
    for run in unbroken_runs(buckets, step_ms, interval_s):
        if len(run) == 1:
            line["alone"].append(len(line["time"]))
        # A point without values after each run keeps the line from crossing the gap.
        for bucket in (*run, Bucket(run[-1].time_ms, 0, 0, None, None, None)):
            line["time"].append(wall(bucket.time_ms))
            line["mean"].append(bucket.mean and round(bucket.mean, 3))
            line["low"].append(bucket.low)
            line["high"].append(bucket.high)
    return line


def _setpoints(
    conn: Connection, oven: OvenConfig, buckets: Sequence[Bucket], step_ms: int, wall: Wall
) -> Json:
    """Summaries hold no set points, so these are samples. Each change is also an event."""
    channel, stride = Channel("oven", oven.name), len(buckets) // _SETPOINT_SAMPLES + 1
    times, values = [], []
    for run in unbroken_runs(buckets[::stride], stride * step_ms, oven.interval):
        for bucket in run:
            step = readings.between(conn, channel, bucket.time_ms, bucket.time_ms + step_ms - 1)
            times.append(wall(bucket.time_ms))
            values.append(next((r.setpoint_c for r in step if r.value is not None), None))
        times.append(times[-1])
        values.append(None)
    return {"time": times, "value": values}


def _bands(
    history: Sequence[targets.Target], oven: OvenConfig, from_ms: int, to_ms: int, wall: Wall
) -> list[Json]:
    changes_ms = [target.from_ms for target in history if from_ms < target.from_ms < to_ms]
    return [
        {
            "from": wall(start_ms),
            "to": wall(end_ms),
            "target_c": target.target_c,
            "tolerance_k": oven.tolerance_at(target.target_c),
        }
        for start_ms, end_ms in pairwise([from_ms, *changes_ms, to_ms])
        if not (target := targets.in_force(history, start_ms)).idle
    ]


def _events(
    conn: Connection, oven: str, from_ms: int, to_ms: int, zone: tzinfo, wall: Wall
) -> list[Json]:
    """Events too close together to tell apart share a mark."""
    found = events.between(conn, from_ms, to_ms, oven=oven)
    marks = []
    for _, group in groupby(found, lambda event: event.time_ms * 100 // (to_ms - from_ms + 1)):
        together = list(group)
        text = [
            line
            for event in together[:_EVENTS_PER_MARK]
            for line in textwrap.wrap(
                f"{to_datetime(event.time_ms, zone):%d %b %H:%M} {event.text}", 56, max_lines=3
            )
        ]
        if together[_EVENTS_PER_MARK:]:
            text.append(f"and {len(together) - _EVENTS_PER_MARK} more")
        marks.append({"time": wall(together[0].time_ms), "text": text})
    return marks


def _stays(conn: Connection, oven: str, from_ms: int, to_ms: int, wall: Wall) -> list[Json]:
    """Bars, each in the first row that is free by the time it starts."""
    spans = sorted(
        (max(stay.loaded_ms, from_ms), min(stay.end_ms(to_ms), to_ms), batch.title)
        for batch in batches.in_oven(conn, oven, from_ms, to_ms)
        for stay in batch.stays
        if stay.oven == oven
    )
    row_free_ms = [from_ms] * _MOST_BATCH_ROWS
    bars = []
    for start_ms, end_ms, name in spans:
        row = next((n for n, free_ms in enumerate(row_free_ms) if free_ms <= start_ms), None)
        if row is not None and start_ms < end_ms:
            row_free_ms[row] = end_ms
            bars.append({"name": name, "from": wall(start_ms), "to": wall(end_ms), "row": row})
    return bars


def _summary(buckets: Sequence[Bucket], step_ms: int) -> str:
    good = [b for b in buckets if b.low is not None and b.high is not None]
    if not good:
        return "No readings in this span."
    count = sum(bucket.good for bucket in good)
    mean_c = sum((bucket.mean or 0) * bucket.good for bucket in good) / count
    low_c, high_c = min(b.low or 0 for b in good), max(b.high or 0 for b in good)
    return (
        f"Lowest {low_c:.2f} °C, mean {mean_c:.2f} °C, highest {high_c:.2f} °C in {count:,} "
        f"readings. Each point covers {format_span(step_ms / 1000)}."
    )
