import pytest

from agewatch.units import DAY_MS, HOUR_MS, iso_time
from tests.support.readings import OVEN, polled, store

READINGS = "/api/ovens/oven-1/readings"


def all_pages(client, **params):
    pages = [client.get(READINGS, params=params)]
    while "next" in pages[-1].links:
        pages.append(client.get(pages[-1].links["next"]["url"]))
    return [page.json() for page in pages]


def post_log(client, text, **params):
    return client.post(READINGS, content=text, params=params, headers={"content-type": "text/csv"})


def test_a_failed_read_shows_no_temperature(client, lab):
    (lab.latest[OVEN],) = polled(lab.clock.now_ms(), [None])
    first, second, _ = client.get("/api/ovens").json()
    assert (first["status"], first["temperature_c"], first["target_c"]) == ("silent", None, 70)
    assert (second["status"], second["time"]) == ("waiting", None)


def test_readings_default_to_the_last_hour(client, lab):
    now_ms = lab.clock.now_ms()
    store(lab.db, polled(now_ms - 80 * 60_000, [69.0, 70.0, None], 30 * 60_000))
    assert [(r["time"], r["temperature_c"], r["status"]) for r in client.get(READINGS).json()] == [
        (iso_time(now_ms - 50 * 60_000), 70.0, "ok"),
        (iso_time(now_ms - 20 * 60_000), None, "silent"),
    ]


@pytest.mark.parametrize("extra", [{}, {"step": "5s"}])
def test_long_answers_come_in_pages(client, lab, extra):
    values = [n / 100 for n in range(10_500)]
    store(lab.db, polled(lab.clock.now_ms() - DAY_MS, values))
    pages = all_pages(client, **{"from": "1970-01-01T00:00:00Z"}, **extra)
    assert [len(page) for page in pages] == [10_000, 500]
    assert [row["temperature_c"] for page in pages for row in page] == values


def test_a_spike_and_a_failure_show_in_a_step(client, lab):
    start_ms = (lab.clock.now_ms() // HOUR_MS - 2) * HOUR_MS
    store(lab.db, polled(start_ms, [70.0, 100.0, None, 70.0]))
    [[row]] = all_pages(client, **{"from": iso_time(start_ms)}, step="1h")
    assert (row["min_c"], row["temperature_c"], row["max_c"], row["failed"]) == (70, 80, 100, 1)


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/api/ovens/nope/readings", 404, "no oven 'nope'"),
        (f"{READINGS}?channel=top", 404, "probe named 'top'"),
        (f"{READINGS}?from=yesterday", 422, "not a time"),
        (f"{READINGS}?step=0s", 422, "step must be"),
        (f"{READINGS}?from=2026-02-01T00:00Z&to=2026-01-01T00:00Z", 422, "is after"),
    ],
)
def test_bad_questions_are_refused_with_the_cause(client, path, status, cause):
    answer = client.get(path)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True)


def test_a_log_in_local_time_fills_a_gap_once(client):
    log = "Time;Temperature (°C)\n" + "".join(f"15.09.2026 12:0{n};70,{n}\n" for n in range(3))
    assert [post_log(client, log).json()["added"] for _ in range(2)] == [3, 0]
    [rows] = all_pages(client, **{"from": "2026-09-15T00:00:00Z"})
    assert (rows[2]["time"], rows[2]["temperature_c"]) == ("2026-09-15T10:02:00.000+00:00", 70.2)
    assert [event["kind"] for event in client.get("/api/events").json()] == ["import"]


def test_a_log_from_the_future_is_refused(client):
    answer = post_log(client, "time,temperature_c\n2030-01-01T00:00Z,70\n2030-01-01T00:01Z,70\n")
    assert "future" in answer.json()["detail"]


def test_targets_keep_their_history(client, lab):
    for change in ({"idle": True}, {"target_c": 85}, {"target_c": 85}):
        lab.clock.advance(60)
        client.put("/api/ovens/oven-1/target", json=change).raise_for_status()
    history = client.get("/api/ovens/oven-1/targets").json()
    assert [(t["target_c"], t["idle"]) for t in history] == [(70, False), (70, True), (85, False)]
    assert client.get("/api/ovens").json()[0]["target_c"] == 85


@pytest.mark.parametrize("change", [{}, {"target_c": 7000}, {"target": 70}, {"target_c": "hot"}])
def test_a_bad_target_changes_nothing(client, change):
    assert client.put("/api/ovens/oven-1/target", json=change).status_code == 422
    assert len(client.get("/api/ovens/oven-1/targets").json()) == 1
