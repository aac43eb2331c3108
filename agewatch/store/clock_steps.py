"""Steps of the wall clock, which are not ageing time."""

import sqlite3
from typing import NamedTuple


class ClockStep(NamedTuple):
    """The clock jumped from `time_ms` to `time_ms + step_ms`."""

    time_ms: int
    step_ms: int


def add(conn: sqlite3.Connection, step: ClockStep) -> None:
    conn.execute("INSERT INTO clock_step (time_ms, step_ms) VALUES (?, ?)", step)


def every(conn: sqlite3.Connection) -> list[ClockStep]:
    """All steps, in the order they happened."""
    rows = conn.execute("SELECT time_ms, step_ms FROM clock_step ORDER BY id")
    return [ClockStep(*row) for row in rows]
