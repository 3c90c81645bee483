"""Jobs, the cache and recovery, with real processes, a real Redis and the default settings."""

import http.client
import json
import statistics
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from itertools import count

from tests.processes import ROOT, RedisServer, Serve, Worker, eventually, is_gone

ERLANG = {"arrival_rate": "100/30m", "mean_service_time": "3m", "servers": 14, "target_wait": "20s"}
PILE, CROWD, CLIENTS = 12, 1000, 50
SEEDS = count()


class Caller(http.client.HTTPConnection):
    """A lean client, so that what is timed is the service."""

    def __init__(self, api):
        super().__init__("127.0.0.1", api.port)

    def ask(self, path, body):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.request("POST", path, content, {"Prefer": "wait=300"})
        response = self.getresponse()
        answer = response.read()
        assert response.status == 200, answer
        return answer


def ask(api, path, body):
    with closing(Caller(api)) as caller:
        return caller.ask(path, body)


def simulation(arrivals):
    """A request that is not in the cache."""
    return ERLANG | {"mean_patience": "4m", "simulated_arrivals": arrivals, "seed": next(SEEDS)}


def seconds(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def row(measure, result):
    print(f"| {measure} | {result} |", flush=True)


def cached_plan(api, store):
    path, plan = "/staffing/time-varying", (ROOT / "examples" / "charlotte.json").read_bytes()
    with closing(Caller(api)) as caller:
        first = seconds(caller.ask, path, plan)
        store.client.config_resetstat()
        rounds = [
            (seconds(caller.ask, path, plan), seconds(caller.ask, "/erlang-a", ERLANG))
            for _ in range(1000)
        ]
    calls = {name: stats["calls"] for name, stats in store.client.info("commandstats").items()}
    commands = sum(calls[name] for name in calls if "config" not in name) / len(rounds)
    cached, formula = (statistics.median(times) * 1000 for times in zip(*rounds, strict=True))
    row("Charlotte's plan, computed", f"{first * 1000:.0f} ms")
    row("The same from the cache", f"{cached:.2f} ms, {commands:.2f} Redis commands")
    row("/erlang-a, which needs no Redis", f"{formula:.2f} ms")


def pile(api):
    with ThreadPoolExecutor(PILE) as callers:
        list(callers.map(lambda _: ask(api, "/simulate", simulation(5_000_000)), range(PILE)))


def crowd(api, workers):
    before = len(workers.events("job started"))
    bodies = [simulation(1000) | {"replications": 5} for _ in range(CROWD)]
    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as callers:
        answers = list(callers.map(lambda body: ask(api, "/simulate", body), bodies))
    elapsed = time.perf_counter() - started
    assert [json.loads(answer)["seed"] for answer in answers] == [body["seed"] for body in bodies]
    runs = Counter(entry["computation"] for entry in workers.events("job started")[before:])
    once = sum(times == 1 for times in runs.values())
    row(
        f"{CROWD:,} tiny jobs from {CLIENTS} clients",
        f"{len(answers):,} ended, {once:,} run once, {CROWD / elapsed:.0f} a second",
    )


def heavy_requests():
    question = {"mean_service_time": "5m", "mean_patience": "6m", "target_wait": "20s"}
    question["target"] = {"min_service_level": "80%"}
    batch = [
        {"path": "/erlang-a/staffing", "body": question | {"arrival_rate": f"{calls}/15m"}}
        for calls in range(1, 2001)
    ]
    times = (datetime(2026, 1, 5) + timedelta(minutes=15 * index) for index in range(35_000))
    report = "Start,Offered,Answered,AHT\n" + "".join(f"{at},100,95,300\n" for at in times)
    encoded = json.dumps({"requests": batch}).encode()
    return {
        "/batch": lambda: encoded,
        "/reports": report.encode,
        "/simulate": lambda: simulation(10_000_000),
    }


def formula_latency(api):
    times, deadline = [], time.monotonic() + 4
    with closing(Caller(api)) as caller:
        while time.monotonic() < deadline:
            times.append(seconds(caller.ask, "/erlang-a", ERLANG) * 1000)
            time.sleep(0.002)
    p99 = statistics.quantiles(times, n=100)[-1]
    return f"median {statistics.median(times):.1f} ms, 99% {p99:.1f} ms, worst {max(times):.0f} ms"


def light_beside_heavy(api):
    heavy, done = heavy_requests(), threading.Event()

    def repeat(path):
        while not done.is_set():
            ask(api, path, heavy[path]())

    row("/erlang-a alone", formula_latency(api))
    with ThreadPoolExecutor() as callers:
        loads = [callers.submit(repeat, path) for path in heavy]
        try:
            row("/erlang-a beside a batch, an upload and a simulation", formula_latency(api))
        finally:
            done.set()
    for load in loads:
        load.result()


def recovery(api, store, workers, folder):
    def starts(command):
        return [e for e in command.events("job started") if job.startswith(e["computation"])]

    def computing(command):
        return [run for worker in command.children("worker") for run in worker.children()]

    def report(fault, recovered):
        row(fault, f"{seconds(eventually, recovered, 120):.1f} s")

    job = api.http.post("/simulate", json=simulation(3_000_000_000)).json()["id"]
    eventually(lambda: starts(workers) and computing(workers))[0].parent().kill()
    report("From SIGKILL of a worker to its job running again", lambda: len(starts(workers)) == 2)
    store.kill()
    store.start()
    report("From Redis's restart to /ready", lambda: api.http.get("/ready").is_success)
    with Worker(folder, redis_url=store.url) as others:
        workers.kill()
        report("From the loss of a machine to its job running on another", lambda: starts(others))
        (run,) = eventually(lambda: computing(others))
        api.http.delete(f"/jobs/{job}")
        report("From cancelling to a free core", lambda: is_gone(run))


def main():
    print("| Measure | Result |\n|---|---|")
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(folder) as store,
        Serve(folder, redis_url=store.url) as api,
    ):
        piles = []
        for size in (1, 2):
            with Worker(folder, redis_url=store.url, workers=size, threads=1):
                piles.append(seconds(pile, api))
        one, two = piles
        row(
            f"{PILE} simulations on one single-threaded worker, then two",
            f"{one:.2f} s, {two:.2f} s: {one / two:.2f} times as fast",
        )
        with Worker(folder, redis_url=store.url) as workers:
            crowd(api, workers)
            light_beside_heavy(api)
            recovery(api, store, workers, folder)
        cached_plan(api, store)


if __name__ == "__main__":
    main()
