"""A database of every released schema version opens, whole."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from agewatch.store.database import FILE_NAME, Database
from agewatch.store.schema import VERSION
from tests.support.release_fixture import RELEASES, signed_in
from tests.support.service import K15_FILE, oven_table

every_version = pytest.mark.parametrize("version", range(1, VERSION + 1))


def unpack(version, folder):
    folder.mkdir()
    (folder / FILE_NAME).write_bytes(gzip.decompress((RELEASES / f"v{version}.db.gz").read_bytes()))


def without_new_fields(answer, old):
    if isinstance(old, dict):
        return {key: without_new_fields(answer[key], value) for key, value in old.items()}
    if isinstance(old, list):
        return [without_new_fields(*pair) for pair in zip(answer, old, strict=True)]
    return pytest.approx(answer) if isinstance(old, float) else answer


def schema_of(folder):
    Database.open(folder).close()
    with closing(sqlite3.connect(folder / FILE_NAME)) as conn:
        return set(conn.execute("SELECT name, sql FROM sqlite_master"))


@every_version
def test_the_api_answers_as_it_did(tmp_path, version):
    unpack(version, tmp_path / "data")
    config = tmp_path / "agewatch.toml"
    config.write_text(
        '[service]\ntimezone = "UTC"\n' + oven_table("oven-1", "tcp://127.0.0.1:5020")
    )
    with signed_in(config) as client:
        for route, old in json.loads((RELEASES / f"v{version}.json").read_text()).items():
            assert old, route
            assert without_new_fields(client.get(route).json(), old) == old, route
        assert client.get("/api/files/1/content").content == K15_FILE.read_bytes()
        assert client.get("/studies/k15").status_code == 200


@every_version
def test_an_upgraded_schema_equals_a_new_one(tmp_path, version):
    """This also fails if a released migration is edited."""
    unpack(version, tmp_path / "old")
    assert schema_of(tmp_path / "old") == schema_of(tmp_path / "new")
