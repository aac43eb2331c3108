"""Whole copies of the database file, for backing up and restoring."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from agewatch.store import schema
from agewatch.types import InputError


def copy_database(source: Path, destination: Path) -> None:
    """Write a consistent, verified copy, also of a database in use. It appears only when whole."""
    partial = destination.with_name(f".{destination.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(0o600)  # it holds password hashes
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as original,
            closing(sqlite3.connect(partial)) as copy,
        ):
            original.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on any medium
        schema.check_file(partial, verify=True)
        partial.replace(destination)
        _sync_folder(destination.parent)
    except OSError as error:
        raise InputError(f"cannot write {destination}: {error.strerror}") from None
    except sqlite3.Error as error:
        raise InputError(f"cannot copy {source} to {destination}: {error}") from None
    finally:
        if partial.exists():
            partial.unlink()


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
