"""The small trend drawn on each oven's tile."""

from dataclasses import dataclass
from sqlite3 import Connection

from agewatch.dashboards.pages.traces import Step, Trace, read_trace
from agewatch.types import Channel
from agewatch.units import HOUR_MS

_STEPS = 60
_SPANS = {HOUR_MS: "last hour", 300_000: "last 5 min"}


@dataclass(frozen=True)
class Trend:
    """Shapes in a box of 100 by 100, with time running right and y running down."""

    path: str
    band_top: float
    band_height: float
    span: str


def read_trend(
    conn: Connection, now_ms: int, oven: str, target_c: float, tolerance_k: float
) -> Trend:
    """Each step is drawn at its reading furthest from the target, so that spikes show."""
    trace = _recent(conn, oven, now_ms)
    span_ms = trace.to_ms - trace.from_ms
    low_c = min([target_c - 1.4 * tolerance_k, *(step.low for step in trace.steps)])
    high_c = max([target_c + 1.4 * tolerance_k, *(step.high for step in trace.steps)])
    per_k = 100 / (high_c - low_c)

    def place(step: Step) -> str:
        value_c = step.high if step.high - target_c > target_c - step.low else step.low
        x = 100 * max(step.time_ms - trace.from_ms, 0) / span_ms
        return f"{x:.1f} {(high_c - value_c) * per_k:.0f}"

    return Trend(
        # "h0" gives a lone point a round cap.
        "".join(f"M{' '.join(map(place, run))}h0" for run in trace.runs),
        round((high_c - target_c - tolerance_k) * per_k, 1),
        round(2 * tolerance_k * per_k, 1),
        _SPANS[span_ms],
    )


def _recent(conn: Connection, oven: str, now_ms: int) -> Trace:
    """The last hour, or less of a record that has only just begun."""
    for span_ms in _SPANS:
        trace = read_trace(conn, Channel("oven", oven), now_ms - span_ms, now_ms, span_ms // _STEPS)
        if not trace.runs or trace.runs[0][0].time_ms < now_ms - min(_SPANS):
            break
    return trace
