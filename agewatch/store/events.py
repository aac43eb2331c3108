"""Things that happened to an oven, a study or the service."""

import sqlite3
from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    id: int
    time_ms: int
    oven: str | None
    study: str | None
    kind: str
    text: str


def add(
    conn: sqlite3.Connection,
    time_ms: int,
    kind: str,
    text: str,
    *,
    oven: str | None = None,
    study: str | None = None,
) -> None:
    # InfluxDB would merge two events of one series and millisecond.
    taken = "SELECT 1 FROM event WHERE time_ms = ? AND kind = ? AND oven IS ? AND study IS ?"
    while conn.execute(taken, (time_ms, kind, oven, study)).fetchone():
        time_ms += 1
    conn.execute(
        "INSERT INTO event (time_ms, oven, study, kind, text) VALUES (?, ?, ?, ?, ?)",
        (time_ms, oven, study, kind, text),
    )


def between(
    conn: sqlite3.Connection,
    from_ms: int,
    to_ms: int,
    *,
    oven: str | None = None,
    study: str | None = None,
    limit: int = 10_000,
) -> list[Event]:
    """Events of a period, oldest first. Beyond the limit, the newest are given."""
    filters = {
        key: value for key, value in {"oven": oven, "study": study}.items() if value is not None
    }
    rows = conn.execute(
        "SELECT * FROM event WHERE time_ms BETWEEN ? AND ? "
        + "".join(f"AND {key} = ? " for key in filters)
        + "ORDER BY time_ms DESC, id DESC LIMIT ?",
        (from_ms, to_ms, *filters.values(), limit),
    ).fetchall()
    return [Event(*row) for row in reversed(rows)]


def after(conn: sqlite3.Connection, event_id: int, limit: int) -> list[Event]:
    """Events in the order they were recorded."""
    rows = conn.execute("SELECT * FROM event WHERE id > ? ORDER BY id LIMIT ?", (event_id, limit))
    return [Event(*row) for row in rows]
