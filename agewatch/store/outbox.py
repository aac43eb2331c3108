"""Notifications, kept until every channel has taken them."""

import sqlite3
from dataclasses import astuple, dataclass
from typing import Literal


@dataclass(frozen=True)
class Message:
    key: str  # a key is queued once, ever
    title: str
    body: str
    queued_ms: int
    tone: Literal["info", "success", "warning", "failure"] = "info"
    escalated: bool = False  # goes to the escalation list too


def queue(conn: sqlite3.Connection, message: Message) -> bool:
    """Queue a notification. False if one with its key was queued before."""
    cursor = conn.execute(
        "INSERT INTO outbox (key, title, body, queued_ms, tone, escalated) "
        "VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO NOTHING",
        astuple(message),
    )
    return cursor.rowcount == 1


def waiting(conn: sqlite3.Connection, after_id: int = 0) -> dict[int, Message]:
    """Unfinished messages by their place in the queue, oldest first."""
    rows = conn.execute(
        "SELECT id, key, title, body, queued_ms, tone, escalated FROM outbox "
        "WHERE finished_ms IS NULL AND id > ? ORDER BY id",
        (after_id,),
    )
    return {
        place: Message(key, title, body, queued_ms, tone, bool(escalated))
        for place, key, title, body, queued_ms, tone, escalated in rows
    }


def delivered_to(conn: sqlite3.Connection, key: str) -> set[str]:
    return {row[0] for row in conn.execute("SELECT channel FROM deliveries WHERE key = ?", (key,))}


def record_delivery(conn: sqlite3.Connection, key: str, channel: str, time_ms: int) -> None:
    conn.execute("INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?)", (key, channel, time_ms))


def finish(conn: sqlite3.Connection, key: str, time_ms: int) -> None:
    conn.execute("UPDATE outbox SET finished_ms = ? WHERE key = ?", (time_ms, key))
