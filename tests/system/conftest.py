"""Fixtures for tests of the installed command as a whole."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from agewatch.simulator.devices import Simulator
from tests.support.influx import running_influxdb
from tests.support.web_stand_in import serving


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[2]


@pytest.fixture
def simulator():
    with Simulator() as simulator:
        yield simulator


@pytest.fixture
def influxdb(tmp_path, require_program):
    require_program("influxd")
    with running_influxdb(tmp_path / "influxdb") as server:
        server.table = f'[influxdb]\nurl = "{server.url}"\ndatabase = "agewatch"\n'
        yield server


@pytest.fixture
def webhook():
    """`table` is an [alerts] table that notifies it; `with_text` finds what it was sent."""
    received = []

    def answer(request):
        notification = json.loads(request.body)
        received.append(f"{notification['title']}\n{notification['message']}")
        return 200, {}

    with serving(answer) as url:
        yield SimpleNamespace(
            table=f'[alerts]\nnotify = ["{url.replace("http", "json")}/hook"]\ndelay = "1s"\n',
            with_text=lambda *words: [text for text in received if all(w in text for w in words)],
        )
