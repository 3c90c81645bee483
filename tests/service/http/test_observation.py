import json

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from service.app import create_app
from tests.processes import Serve, eventually

KEY = "a-key-that-must-stay-secret"
WITH_KEY = {"Authorization": f"Bearer {KEY}"}
QUESTION = {"arrival_rate": 1, "mean_service_time": 1, "servers": 2}


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("watched"), api_keys=KEY) as server:
        yield server


def logged(server, response):
    identity = response.headers["x-request-id"]
    [entry] = eventually(
        lambda: [entry for entry in server.events("request") if entry["request_id"] == identity]
    )
    return entry


def test_a_request_is_logged_under_the_callers_id(watched):
    response = watched.http.post(
        "/erlang-a", json=QUESTION, headers=WITH_KEY | {"X-Request-ID": "a-1"}
    )
    expected = {"request_id": "a-1", "route": "/erlang-a", "method": "POST", "status": 200}
    assert logged(watched, response).items() >= expected.items()


def test_the_log_is_json_and_holds_no_key_no_job_id_and_no_callers_text(watched):
    watched.http.get(f"/{KEY}?key={KEY}", headers={"Authorization": f"Bearer {KEY}x"})
    response = watched.http.get(f"/jobs/{KEY}", headers=WITH_KEY | {"X-Request-ID": '"} forged'})
    assert logged(watched, response)["route"] == "/jobs/{id}"
    assert KEY not in watched.output
    assert "forged" not in watched.output
    assert all("event" in json.loads(line) for line in watched.output.splitlines())


def test_metrics_count_requests_by_route_and_status(watched):
    for body in (QUESTION | {"target_wait": 1}, {}, {}):
        watched.http.post("/mpw", json=body, headers=WITH_KEY)
    families = text_string_to_metric_families(watched.http.get("/metrics", headers=WITH_KEY).text)
    values = {
        (sample.name, sample.labels.get("status")): sample.value
        for family in families
        for sample in family.samples
        if sample.labels.get("route") == "/mpw"
    }
    assert values["holdtime_requests_total", "200"] == 1
    assert values["holdtime_requests_total", "422"] == 2
    assert values["holdtime_request_duration_seconds_count", None] == 3


def test_our_own_fault_is_a_problem_document_that_shows_no_internals():
    app = create_app()
    app.add_api_route("/fault", lambda: {}["internal"])
    response = TestClient(app).get("/fault")
    assert (response.status_code, response.json()["code"]) == (500, "internal_error")
    assert response.headers["x-request-id"]
    assert "KeyError" not in response.text
