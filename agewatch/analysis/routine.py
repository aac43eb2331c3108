"""Routine ageing: the median of a property before and after, judged against limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

Verdict = Literal["pass", "fail", "incomplete"]
Range = tuple[float | None, float | None]
_UNLIMITED: Range = (None, None)


@dataclass(frozen=True)
class Comparison:
    before: float | None
    after: float | None
    change: float | None
    change_unit: Literal["%", "points"]
    verdict: Verdict | None  # None without limits


def compare(
    before: Sequence[float],
    after: Sequence[float],
    *,
    in_points: bool = False,
    change_limits: Range = _UNLIMITED,
    value_limits: Range = _UNLIMITED,
) -> Comparison:
    """Medians and their change: 100 (after − before) / before, or the difference in points."""
    first = median(before) if before else None
    last = median(after) if after else None
    change = None
    if first is not None and last is not None:
        if in_points:
            change = last - first
        elif first != 0:
            change = 100 * (last - first) / abs(first)
    verdict = overall([_judge(change, change_limits), _judge(last, value_limits)])
    return Comparison(first, last, change, "points" if in_points else "%", verdict)


def overall(verdicts: Sequence[Verdict | None]) -> Verdict | None:
    """The worst of some verdicts."""
    worst_first: tuple[Verdict, ...] = ("fail", "incomplete", "pass")
    return next((verdict for verdict in worst_first if verdict in verdicts), None)


def _judge(value: float | None, limits: Range) -> Verdict | None:
    if limits == _UNLIMITED:
        return None
    if value is None:
        return "incomplete"
    low, high = limits
    value = round(value, 9)  # a value on the limit passes, whatever binary fractions make of it
    return "pass" if (low is None or value >= low) and (high is None or value <= high) else "fail"
