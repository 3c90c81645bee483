"""Past each limit the refusal is clear, in a service whose processes are capped at 2 GB."""

import json

import pytest

from service.http.bodies import MAX_JSON_BYTES
from tests.processes import HOLDTIME, Serve

PLAN = "/staffing/time-varying"
DAY = {"interval": 1800, "mean_service_time": 300, "target": {"max_wait_probability": 0.2}}
CAPPED = ("sh", "-c", 'ulimit -v 2097152 2>/dev/null; exec "$@"', "sh", *HOLDTIME)


def encoded(body):
    return json.dumps(body, separators=(",", ":")).encode()


OVER_A_LIMIT = {
    "declared size": (PLAN, lambda: b" " * (MAX_JSON_BYTES + 1), 413, "4 MiB"),
    "streamed size": ("/batch", lambda: (b" " * 2**20 for _ in range(5)), 413, "4 MiB"),
    "nesting": ("/erlang-a", lambda: b"[" * 1_000_000, 400, "200 levels"),
    "list": (PLAN, lambda: encoded(DAY | {"arrivals": [1] * 2_000_000}), 422, "20000 items"),
    "bad items": (
        PLAN,
        lambda: encoded(DAY | {"classes": [{"arrivals": ["x"] * 20_000}] * 40}),
        422,
        "classes",
    ),
    "unknown fields": (
        "/erlang-a",
        lambda: encoded(dict.fromkeys(map(str, range(300_000)), 0)),
        422,
        "unknown fields",
    ),
    "batch": ("/batch", lambda: encoded({"requests": [{}] * 1_000_000}), 422, "2000 items"),
    "work": (
        PLAN,
        lambda: encoded(DAY | {"arrivals": [9000] * 48, "method": "isa", "replications": 10**7}),
        422,
        "limit is 900 s",
    ),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("capped"), command=CAPPED) as server:
        yield server


@pytest.mark.parametrize(
    ("path", "body", "status", "words"), OVER_A_LIMIT.values(), ids=OVER_A_LIMIT
)
def test_a_refusal_names_its_limit_and_the_service_lives_on(capped, path, body, status, words):
    response = capped.http.post(path, content=body())
    assert response.status_code == status
    assert words in response.json()["detail"]
    assert len(response.content) < 20_000
    assert capped.http.post(PLAN, json=DAY | {"arrivals": [50]}).status_code == 200


@pytest.mark.parametrize(
    ("method", "path", "content", "status"),
    [
        ("POST", "/erlang-a", b"{'servers': 1}", 400),
        ("POST", "/erlang-a", b"", 400),
        ("POST", "/erlang-a", b'"\\ud800\xff"', 400),
        ("POST", "/erlang-a", b'{"arrival_rate": NaN}', 422),
        ("GET", "/erlang-a", b"", 405),
        ("GET", "/erlang-z", b"", 404),
    ],
)
def test_every_error_is_a_problem_document(client, method, path, content, status):
    response = client.request(method, path, content=content)
    assert (response.status_code, response.json()["status"]) == (status, status)
    assert response.headers["content-type"] == "application/problem+json"
