"""Result files: their original bytes, what became of them, and what each last said."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from sqlite3 import Connection
from typing import Any, Literal, NamedTuple

from agewatch.types import NotFoundError

State = Literal["taken", "unmatched", "unreadable", "replaced", "dismissed"]


@dataclass(frozen=True, kw_only=True)
class File:
    id: int = 0  # until it is added
    name: str
    from_inbox: bool
    sha256: str | None
    size: int
    received_ms: int
    actor: str
    state: State = "unmatched"
    study: str | None = None
    batch: str | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()
    added: int = 0
    corrected: int = 0
    assignment: str = "{}"
    context: str = ""


class Content(NamedTuple):
    sha256: str
    deflated: bytes


class FileRow(NamedTuple):
    """One value as a file gave it. `key` is that of its result."""

    property: str
    temperature_c: float
    time_h: float
    batch: str | None
    pull: int | None
    specimen: str
    value: float
    key: str = ""


_COLUMNS = [field.name for field in fields(File)][1:]
_ROW_COLUMNS = ", ".join(FileRow._fields)


def pack(data: bytes) -> Content:
    """Takes a while for a large file, so call it before the transaction."""
    return Content(hashlib.sha256(data).hexdigest(), zlib.compress(data, 1))


def add(conn: Connection, file: File, content: Content | None) -> File:
    if content:
        conn.execute("INSERT OR IGNORE INTO file_content VALUES (?, ?)", content)
    names, marks = ", ".join(_COLUMNS), ", ".join(f":{name}" for name in _COLUMNS)
    added = conn.execute(f"INSERT INTO file ({names}) VALUES ({marks})", _values(file))
    return replace(file, id=added.lastrowid or 0)


def update(conn: Connection, file: File) -> None:
    changes = ", ".join(f"{name} = :{name}" for name in _COLUMNS)
    conn.execute(f"UPDATE file SET {changes} WHERE id = :id", _values(file))


def get(conn: Connection, file_id: int) -> File:
    for file in _select(conn, "id = ?", file_id) if 0 < file_id < 2**63 else []:
        return file
    raise NotFoundError(f"there is no file {file_id}")


def original_bytes(conn: Connection, file: File) -> bytes:
    query = "SELECT deflated FROM file_content WHERE sha256 = ?"
    for (deflated,) in conn.execute(query, (file.sha256,)):
        return zlib.decompress(deflated)
    raise NotFoundError(f"the content of {file.name} was not kept: {file.reason}")


def newest_first(conn: Connection, state: str | None, study: str | None, limit: int) -> list[File]:
    """Files that wait for a person come before the others."""
    condition = "state = ifnull(?, state) AND study IS ifnull(?, study)"
    order = "state NOT IN ('unmatched', 'unreadable'), id DESC"
    return _select(conn, f"{condition} ORDER BY {order} LIMIT ?", state, study, limit)


def in_inbox(conn: Connection, name: str) -> File | None:
    """The newest version of the inbox's file at this path."""
    return next(iter(_select(conn, "name = ? AND from_inbox ORDER BY id DESC LIMIT 1", name)), None)


def akin(conn: Connection, file: File) -> list[File]:
    """Other files with this name or content."""
    return _select(conn, "(name = ? OR sha256 = ?) AND id != ?", file.name, file.sha256, file.id)


def open_to_rereading(conn: Connection) -> list[File]:
    """Files that wait, and the newest taken version of each name, oldest first."""
    newest_taken = "SELECT max(id) FROM file WHERE state = 'taken' GROUP BY study, name"
    waiting = "state IN ('unmatched', 'unreadable') AND sha256 IS NOT NULL"
    return _select(conn, f"({waiting}) OR id IN ({newest_taken}) ORDER BY id")


def rows_by_file(conn: Connection, owner: str) -> dict[str, list[FileRow]]:
    found: dict[str, list[FileRow]] = {}
    query = f"SELECT file_name, {_ROW_COLUMNS} FROM file_row WHERE owner = ? ORDER BY rowid"
    for name, *row in conn.execute(query, (owner,)):
        found.setdefault(name, []).append(FileRow(*row))
    return found


def remember_rows(conn: Connection, owner: str, file_name: str, rows: Iterable[FileRow]) -> None:
    conn.executemany(
        f"INSERT OR REPLACE INTO file_row (owner, file_name, {_ROW_COLUMNS})"
        f" VALUES (?, ?{', ?' * len(FileRow._fields)})",
        ((owner, file_name, *row) for row in rows),
    )


def inbox_signatures(conn: Connection) -> dict[str, str]:
    return dict(conn.execute("SELECT name, signature FROM inbox_entry"))


def remember_signature(conn: Connection, name: str, signature: str) -> None:
    conn.execute("INSERT OR REPLACE INTO inbox_entry VALUES (?, ?)", (name, signature))


def _values(file: File) -> dict[str, Any]:
    return asdict(file) | {"warnings": json.dumps(file.warnings)}


def _select(conn: Connection, condition: str, *parameters: object) -> list[File]:
    found = []
    for row in conn.execute(f"SELECT * FROM file WHERE {condition}", parameters):
        values = dict(row)
        values["from_inbox"] = bool(values["from_inbox"])
        values["warnings"] = tuple(json.loads(values["warnings"]))
        found.append(File(**values))
    return found
