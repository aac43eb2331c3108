import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from agewatch.clock import ManualClock
from agewatch.dashboards.pages import formats
from agewatch.dashboards.pages.rota import Rota
from agewatch.store import packing, readings
from agewatch.types import Channel, Reading, Status
from agewatch.units import DAY_MS, HOUR_MS, to_ms
from tests.support.accounts import add_user

OVEN = Channel("oven", "oven-1")
BERLIN_IN_SUMMER_MS = 2 * HOUR_MS


def text_of(response):
    assert response.status_code == 200
    return " ".join(re.sub(r"<[^>]+>", " ", response.text).split())


def poll(client, lab, value, status=Status.OK):
    reading = Reading(OVEN, lab.clock.now_ms(), status, 5000, value, 70.0)
    with lab.db.write() as conn:
        readings.append(conn, [reading])
    lab.latest[OVEN] = reading
    client.app.state.alarms.observe(reading)
    client.app.state.alarms.tick()


def chart(client, span_ms, **more):
    return client.get("/ovens/oven-1/chart", params={"span_ms": span_ms, **more}).json()


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("/", "Waiting for readings"),
        ("/studies", "Plan a study"),
        ("/batches", "Load a batch"),
        ("/files", "Upload a tensile or DMA export"),
        ("/alarms", "No alarm is open"),
        ("/labels", "Load a batch"),
        ("/ovens/oven-1", "The oven is empty"),
    ],
)
def test_empty_pages_say_what_to_do_first(client, path, advice):
    assert advice in text_of(client.get(path))


def test_the_overview_itself_holds_temperature_deviation_and_state(client, lab):
    poll(client, lab, 69.64)
    assert "oven-1 In band 69.6 °C −0.4 K" in text_of(client.get("/"))


def test_an_old_temperature_is_never_shown_as_current(client, lab):
    poll(client, lab, 69.6)
    lab.clock.advance(20)
    page = text_of(client.get("/"))
    assert "Readings have stopped for 1 oven" in page
    assert "69.6" not in page


def test_a_failed_read_shows_its_reason(client, lab):
    poll(client, lab, None, Status.SENSOR)
    assert "No reading – °C The sensor is faulty" in text_of(client.get("/"))


def test_a_spike_and_a_short_gap_stay_visible_in_a_year(client, lab):
    times_ms = lab.clock.now_ms() - np.arange(20 * DAY_MS, 0, -60_000)
    values = np.full(len(times_ms), 70.0)
    values[5000] = 83.0
    kept = np.ones(len(times_ms), bool)
    kept[9000:9010] = kept[15_000:20_000] = False
    packing.fill_gaps(lab.db, OVEN, times_ms[kept], values[kept])
    year = chart(client, 365 * DAY_MS)
    assert max(filter(None, year["oven"]["high"])) == 83
    assert [gap["text"] for gap in year["gaps"]] == ["11 min unrecorded", "3.5 days unrecorded"]
    assert year["oven"]["mean"][:-1].count(None) == 1

    # Close up, the short gap breaks the line, and a log slower than the polling does not.
    close = chart(client, HOUR_MS, to_ms=times_ms[9030] + BERLIN_IN_SUMMER_MS)
    assert close["oven"]["mean"][:-1].count(None) == 1
    assert close["gaps"][0]["from"] == times_ms[8999] + BERLIN_IN_SUMMER_MS


def test_the_band_and_the_set_point_follow_their_history(client, lab):
    times_ms = lab.clock.now_ms() + np.arange(0, 10 * HOUR_MS, 60_000)
    setpoints = np.where(np.arange(600) < 333, 70.0, 125.0)
    lab.clock.advance(333 * 60)
    client.put("/api/ovens/oven-1/target", json={"target_c": 125})
    lab.clock.advance(267 * 60)
    packing.fill_gaps(lab.db, OVEN, times_ms, setpoints, setpoints)
    shown = chart(client, 12 * HOUR_MS)
    assert [(t["target_c"], t["tolerance_k"]) for t in shown["targets"]] == [(70, 1), (125, 2)]
    assert shown["setpoints"] == [*setpoints, None]


@pytest.mark.parametrize("path", ["/ovens/no", "/studies/no", "/batches/no", "/nothing"])
def test_a_wrong_address_gets_a_page(client, path):
    answer = client.get(path, headers={"Accept": "text/html"})
    assert (answer.status_code, "Go to the overview" in answer.text) == (404, True)


@pytest.mark.parametrize("path", ["/login", "/static/nothing"])
def test_what_is_open_to_all_says_nothing_about_the_lab(client, lab, path):
    add_user(lab, "operator")
    assert "oven-1" not in client.get(path, headers={"Accept": "text/html"}).text


@pytest.mark.parametrize("then", ["//other.example", "/\\other.example", "javascript:x", "/.//x"])
def test_signing_in_never_leads_to_another_site(client, then):
    assert 'data-then="/"' in client.get("/login", params={"next": then}).text


def test_a_rota_bounds_the_work_of_a_call_and_gets_round_to_all():
    clock, made = ManualClock(), []
    rota = Rota(clock)

    def make(key):
        made.append(key)
        clock.advance(0.02)
        return key

    assert len(rota.current(range(100), make)) < 100
    assert len(rota.current(range(100), make)) == 100
    made.clear()
    for calls in range(1, 51):
        clock.advance(5.1)
        rota.current(range(100), make)
        assert len(made) == 2 * calls
    assert sorted(made) == list(range(100))
    clock.advance(3600)
    assert set(rota.current(range(100), lambda key: "new").values()) == {"new"}


def test_times_are_told_by_the_labs_calendar():
    now = datetime(2026, 3, 3, 23, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    assert formats.when(to_ms(now) + HOUR_MS, now) == "tomorrow 00:30"
    assert formats.when("2026-04-01T12:00:00+00:00", now) == "Wed 1 Apr 14:00"
    assert formats.when("2024-04-01T12:00:00+00:00", now) == "1 Apr 2024 14:00"
