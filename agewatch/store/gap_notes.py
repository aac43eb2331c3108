"""What people know about times when an oven went unrecorded."""

from dataclasses import astuple, dataclass
from sqlite3 import Connection
from typing import Literal

from agewatch.store import batches

OvenState = Literal["running", "off", "unknown"]


@dataclass(frozen=True)
class GapNote:
    time_ms: int
    actor: str
    oven: str
    from_ms: int
    to_ms: int
    state: OvenState  # "unknown" leaves the gap to the usual rule, and so withdraws a note
    temperature_c: float | None  # at which it ran, if not the one before the gap
    text: str


_COLUMNS = "time_ms, actor, oven, from_ms, to_ms, state, temperature_c, text"


def add(conn: Connection, note: GapNote) -> None:
    conn.execute(f"INSERT INTO gap_note ({_COLUMNS}) VALUES (?,?,?,?,?,?,?,?)", astuple(note))
    batches.oven_record_changed(conn, note.oven, note.from_ms, note.to_ms)


def between(conn: Connection, oven: str, from_ms: int, to_ms: int) -> list[GapNote]:
    """Notes that touch this span, oldest first. Where they overlap, the newer one holds."""
    rows = conn.execute(
        f"SELECT {_COLUMNS} FROM gap_note WHERE oven = ? AND to_ms > ? AND from_ms < ? ORDER BY id",
        (oven, from_ms, to_ms),
    )
    return [GapNote(*row) for row in rows]
