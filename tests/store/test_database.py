import sqlite3
from contextlib import closing

import pytest

from agewatch.store import audit, events, schema, targets
from agewatch.store.database import FILE_NAME, Database
from agewatch.types import InputError
from tests.support.readings import polled, store


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as conn:
        conn.executescript(script)


def overwrite_last_page(path):
    path.write_bytes(path.read_bytes()[:-4096] + b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "newer agewatch"),
        (lambda path: run_sql(path, "PRAGMA application_id = 7"), "not an agewatch database"),
        (lambda path: path.write_bytes(b"time,temperature\n" * 99), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (overwrite_last_page, "damaged"),
    ],
)
def test_an_unusable_file_is_refused_untouched(tmp_path, spoil, cause):
    with closing(Database.open(tmp_path)) as db:
        store(db, polled(0, [70.0] * 3000))
    spoil(db.path)
    before = db.path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Database.open(tmp_path, verify=True)
    assert db.path.read_bytes() == before


def test_a_failed_migration_changes_nothing(tmp_path, monkeypatch):
    Database.open(tmp_path).close()
    monkeypatch.setattr(schema, "VERSION", schema.VERSION + 1)
    monkeypatch.setattr(schema, "_statements", lambda _: ["DROP TABLE event", "NONSENSE"])
    with pytest.raises(InputError, match="syntax error"):
        Database.open(tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as conn:
        assert conn.execute("PRAGMA user_version").fetchone() == (schema.VERSION - 1,)
        assert conn.execute("SELECT count(*) FROM event").fetchone() == (0,)


def test_a_transaction_that_raises_is_undone(lab):
    with pytest.raises(KeyError), lab.db.write() as conn:
        events.add(conn, 1, "note", "half done")
        raise KeyError
    with lab.db.read() as conn:
        assert events.after(conn, 0, 10) == []


def test_events_of_one_series_never_share_a_millisecond(lab):
    with lab.db.write() as conn:
        for oven in ("oven-1", "oven-1", "oven-2"):
            events.add(conn, 1000, "door", "opened", oven=oven)
        assert [e.time_ms for e in events.between(conn, 0, 2000, oven="oven-1")] == [1000, 1001]
        assert [e.time_ms for e in events.between(conn, 0, 2000, oven="oven-2")] == [1000]


def test_an_audit_trail_holds_a_subject_and_what_is_under_it(lab):
    subjects = ["study/seal", "study/seal/batch/b1", "study/seal-2", "study/seal0"]
    with lab.db.write() as conn:
        for subject in subjects:
            audit.add(conn, 0, "operator", subject, "changed")
        assert [entry.subject for entry in audit.trail(conn, "study/seal")] == subjects[:2]


def test_the_first_target_covers_all_earlier_times():
    history = [targets.Target("a", 100, 70, False, "x"), targets.Target("a", 200, 85, False, "x")]
    assert [targets.in_force(history, t).target_c for t in (0, 199, 200)] == [70, 70, 85]
