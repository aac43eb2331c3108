import pytest

from tests.support import exports
from tests.support.service import K15_FILE


@pytest.fixture
def count(client):
    study = {"name": "k15", "property": "strength", "retention": 50, "use_temperature_c": 25}
    study["properties"] = [{"name": "elongation", "retention": 50}]
    client.post("/api/studies", json=study).raise_for_status()
    return lambda: client.get("/api/studies/k15").json()["measurement_count"]


def upload(client, data, **params):
    return client.post("/api/files", content=data, params=params)


def test_a_preview_stores_nothing_and_an_upload_does(client, count):
    data = K15_FILE.read_bytes()
    foreseen = upload(client, data, name="k15.csv", study="k15", preview=True).json()
    assert (foreseen["added"], len(foreseen["understood"]["results"])) == (27, 27)
    assert (count(), client.get("/api/files").json()) == (0, [])

    answer = upload(client, data, name="К-15 «а».csv", study="k15")
    assert (answer.status_code, count()) == (201, 27)
    assert upload(client, data, name="again.csv", study="k15").json()["added"] == 0
    path = f"/api/files/{answer.json()['id']}"
    download = client.get(f"{path}/content")
    assert download.content == data
    assert download.headers["content-disposition"].startswith("attachment")
    assert client.post(f"{path}/dismiss").status_code == 409


def test_an_unmatched_file_is_listed_and_assigned(client, count):
    data = exports.bluehill_sample((400, 320), dimensions=False)
    answer = upload(client, data, name="sample.csv", study="k15", thickness_mm=[2, 1.6])
    (waiting,) = client.get("/api/files", params={"state": "unmatched"}).json()
    assert answer.status_code == 202
    assert "no batch" in waiting["reason"]

    path = f"/api/files/{waiting['id']}/assign"
    refused = client.post(path, json={"batch": "b9"})
    assert refused.status_code == 422
    assert "no batch 'b9'" in refused.json()["detail"]
    taken = client.post(path, json={"temperature_c": 70, "time_h": 24, "width_mm": 4}).json()
    assert (taken["state"], count()) == ("taken", 4)
    assert [s["tensile_strength_mpa"] for s in taken["understood"]["specimens"]] == [8, 8]
    assert client.get("/api/files", params={"state": "unmatched"}).json() == []


def test_an_unreadable_file_is_kept_until_dismissed(client):
    entry = upload(client, b"", name="empty.csv").json()
    assert (entry["state"], entry["reason"]) == ("unreadable", "the file is empty")
    assert client.post(f"/api/files/{entry['id']}/dismiss").json()["state"] == "dismissed"


def test_bad_requests(client):
    assert upload(client, b"x").status_code == 422
    assert upload(client, b"x", name="a.csv", width_mm=-1).status_code == 422
    for file_id in (7, 10**30):
        assert client.post(f"/api/files/{file_id}/assign", json={}).status_code == 404
