"""Readings as rows of integers, and the compressed form that is kept for good."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agewatch.types import Channel, Reading, Status

Rows = NDArray[np.int64]
"""One row per reading, with the columns below."""

TIME, STATUS, INTERVAL, VALUE, SETPOINT, RAW = range(6)
WIDTH = 6
SCALE = 1000  # values are kept in thousandths
MISSING = -(2**47)
OK = 0

# The position is the stored code: add new statuses at the end.
STATUSES = (
    Status.OK,
    Status.SILENT,
    Status.UNREACHABLE,
    Status.GARBLED,
    Status.REFUSED,
    Status.SENSOR,
)
_CODES = {status: code for code, status in enumerate(STATUSES)}
_LARGEST = 1e11


def to_row(reading: Reading) -> tuple[int, int, int, int, int, int]:
    value = _thousandths(reading.value) if reading.status is Status.OK else MISSING
    status = Status.SENSOR if reading.status is Status.OK and value == MISSING else reading.status
    return (
        reading.time_ms,
        _CODES[status],
        reading.interval_ms,
        value,
        _thousandths(reading.setpoint_c),
        _thousandths(reading.raw),
    )


def to_reading(channel: Channel, row: Sequence[int]) -> Reading:
    time_ms, status, interval_ms, value, setpoint, raw = row
    return Reading(
        channel,
        time_ms,
        STATUSES[status],
        interval_ms,
        None if value == MISSING else value / SCALE,
        None if setpoint == MISSING else setpoint / SCALE,
        None if raw == MISSING else raw / SCALE,
    )


def as_stored(value: float | None) -> float | None:
    return None if value is None else round(value * SCALE) / SCALE


def _thousandths(value: float | None) -> int:
    # The comparison is false for NaN too.
    return round(value * SCALE) if value is not None and abs(value) < _LARGEST else MISSING


def no_rows() -> Rows:
    return np.empty((0, WIDTH), np.int64)


def in_time_order(*parts: Rows) -> Rows:
    rows = np.concatenate(parts)
    return rows[np.argsort(rows[:, TIME], kind="stable")]


def encode(rows: Rows) -> bytes:
    """Differences down each column, zigzag coded, split into byte planes and deflated.

    Readings change little from one poll to the next, so all but the lowest planes are zeros.
    """
    steps = np.diff(rows, axis=0, prepend=0).T
    zigzag = np.ascontiguousarray((steps << 1) ^ (steps >> 63), dtype="<i8")
    planes = zigzag.view(np.uint8).reshape(WIDTH, len(rows), 8).transpose(0, 2, 1)
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return deflater.compress(planes.tobytes()) + deflater.flush()


def decode(data: bytes) -> Rows:
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(WIDTH, 8, -1)
    zigzag = np.ascontiguousarray(planes.transpose(0, 2, 1)).view("<i8")[:, :, 0]
    rows: Rows = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=1).T
    return rows
