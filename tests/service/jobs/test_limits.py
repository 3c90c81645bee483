"""The limits on waiting jobs, memory and time."""

import pytest

from service.jobs.ledger import PREFIX
from tests.processes import eventually
from tests.service.jobs.harness import (
    FOR_EVER,
    WAIT,
    Serve,
    Worker,
    assert_all_end,
    assert_unavailable,
    redis_server,
    runs,
)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with redis_server(tmp_path_factory.mktemp("redis"), maxmemory="20mb", appendonly="no") as store:
        yield store


@pytest.fixture(scope="module")
def api(store, tmp_path_factory):
    settings = {"max_waiting_jobs": 2, "result_ttl": 2, "cache_ttl": 2}
    with Serve(tmp_path_factory.mktemp("api"), redis_url=store.url, **settings) as api:
        yield api


@pytest.fixture(autouse=True)
def _empty(store):
    store.client.flushall()


def test_a_full_queue_refuses_only_new_work(api):
    first = api.submit(name="first")
    api.submit(name="second")
    refused = api.post(name="third")
    assert_unavailable(refused, "queue_full")
    assert "2 waiting jobs" in refused.json()["detail"]
    api.submit(name="second")
    assert api.post(job=False).status_code == 200
    api.cancel(first)
    api.submit(name="third")


def test_a_filling_store_stops_caching_and_then_stops_taking_jobs(api, store):
    job = api.submit(name="early")
    store.client.setrange("ballast", 11 * 2**20, "x")
    assert api.post(job=False).status_code == 200
    assert not store.client.keys(f"{PREFIX}answer:*")
    api.cancel(api.submit(name="still room"))

    store.client.setrange("more ballast", 4 * 2**20, "x")
    assert_unavailable(api.post(name="late"), "store_full")
    assert_unavailable(api.http.get("/ready"), "store_full")
    assert api.job(job)["status"] == "queued"
    store.client.delete("ballast")
    api.submit(name="late")


def test_a_job_is_stopped_at_its_time_limit_and_all_expires(api, store, tmp_path):
    with Worker(tmp_path, redis_url=store.url, job_timeout=1, result_ttl=2) as worker:
        job = api.submit_running(seconds=FOR_EVER, reports=False)
        computing = eventually(lambda: runs(worker))
        error = api.ended(job)["error"]
        assert (error["code"], "limit of 1 s" in error["detail"]) == ("timed_out", True)
        assert_all_end(computing)
        assert api.post(WAIT).status_code == api.post(job=False).status_code == 200
        assert worker.events("the store will lose jobs if it restarts")
    api.cancel(api.submit(name="never run"))

    for kind in ("answer", "computation"):
        eventually(lambda kind=kind: not store.client.keys(f"{PREFIX}{kind}:*"))
    assert api.http.get(f"/jobs/{job}").status_code == 404
    lasting = [key.decode() for key in store.client.scan_iter() if store.client.ttl(key) == -1]
    assert lasting == [f"{PREFIX}counts"]
