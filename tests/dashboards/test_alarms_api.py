import pytest

from tests.support.alarm_rig import AlarmRig


@pytest.fixture
def rig(lab, config_path, client):
    rig = AlarmRig(lab, config_path, client.app.state.alarms)
    rig.raise_band()
    return rig


def test_the_list_holds_open_and_cleared_alarms(client, rig):
    (alarm,) = client.get("/api/alarms").json()
    assert alarm.pop("message").startswith("oven-1 is at 73.0 °C")
    assert alarm == {
        "id": 1,
        "oven": "oven-1",
        "kind": "band",
        "state": "raised",
        "raised": "2026-09-21T14:18:50.000+00:00",
        "cleared": None,
    }
    rig.values.clear()
    rig.raise_band("oven-2")
    listed = client.get("/api/alarms").json()
    assert [(a["oven"], a["state"]) for a in listed] == [
        ("oven-2", "raised"),
        ("oven-1", "cleared"),
    ]
    assert listed[1]["cleared"] > listed[1]["raised"]


def test_acknowledge_and_shelve(client, rig):
    assert client.post("/api/alarms/1/acknowledge").json()["state"] == "acknowledged"
    client.post("/api/alarms/1/shelve", json={"duration": "4h", "comment": "new fan"})
    shown = client.get("/api/alarms/1").json()
    assert (shown["state"], shown["by"], shown["comment"]) == ("shelved", "local", "new fan")
    assert shown["shelved_until"] == "2026-09-21T18:19:20.000+00:00"


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("2/acknowledge", {}, 404),
        ("1/acknowledge", {"coment": "x"}, 422),
        ("1/shelve", {}, 422),
        ("1/shelve", {"duration": "4"}, 422),
        ("1/shelve", {"duration": "1y"}, 422),
    ],
)
def test_a_bad_answer_changes_nothing(client, rig, path, body, status):
    assert client.post(f"/api/alarms/{path}", json=body).status_code == status
    assert rig.states() == [("oven-1", "band", "raised")]
