import uuid
from contextlib import closing

import pytest

from agewatch.daemon.mirror import Mirror
from tests.support.influx import running_influxdb
from tests.support.mirroring import point_at


@pytest.fixture(scope="session")
def influxdb(require_program, tmp_path_factory):
    require_program("influxd")
    with running_influxdb(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture
def database(lab, influxdb):
    """The name of a database that the lab is pointed at, and that does not exist yet."""
    name = f"lab {uuid.uuid4().hex}"
    point_at(lab, influxdb.url, database=name)
    return name


@pytest.fixture
def mirror(lab):
    with closing(Mirror(lab)) as mirror:
        yield mirror
