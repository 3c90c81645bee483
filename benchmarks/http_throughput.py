"""/erlang-a, with logs and metrics on, against an empty FastAPI route. Needs `wrk`.

Both run under uvicorn in one process, and take turns under the same load on loopback.
Then the time of a week of staffing questions in one /batch.
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx2 as httpx

from tests.processes import Process, Serve, free_port

ROUNDS, SECONDS = 15, 1
ERLANG_C = {
    "arrival_rate": "100/30m",
    "mean_service_time": "3m",
    "servers": 14,
    "target_wait": "20s",
}
EMPTY_APP = """
import sys, fastapi, uvicorn
app = fastapi.FastAPI()

@app.post("/empty")
async def empty():
    return {}

uvicorn.run(app, port=int(sys.argv[1]), access_log=False)
"""


class Empty(Process):
    def __init__(self, folder):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/empty"
        super().__init__(folder, [sys.executable, "-c", EMPTY_APP, port])

    def is_usable(self):
        with suppress(httpx.TransportError):
            return httpx.post(self.url, trust_env=False).is_success


def requests_per_second(url, body, folder):
    script = Path(folder) / "post.lua"
    script.write_text(
        f'wrk.method = "POST"\nwrk.body = [[{json.dumps(body)}]]\n'
        'wrk.headers["Content-Type"] = "application/json"'
    )
    command = ["wrk", "-t1", "-c32", f"-d{SECONDS}s", "-s", script, url]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in output and "Socket errors" not in output, output
    return float(re.search(r"Requests/sec:\s*([\d.]+)", output)[1])


def seconds_for_a_week(server, first):
    common = {"mean_service_time": "5m", "mean_patience": "6m", "target_wait": "20s"}
    common["target"] = {"min_service_level": "80%"}
    week = [
        {"path": "/erlang-a/staffing", "body": common | {"arrival_rate": f"{calls}/15m"}}
        for calls in range(first, first + 672)
    ]
    started = time.perf_counter()
    response = server.http.post("/batch", json={"requests": week})
    seconds = time.perf_counter() - started
    assert {entry["status"] for entry in response.json()["responses"]} == {200}
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder, Empty(folder) as empty, Serve(folder) as server:
        loads = {
            "Empty FastAPI route": (empty.url, ERLANG_C),
            "/erlang-a, Erlang C": (f"{server.url}/erlang-a", ERLANG_C),
            "/erlang-a, Erlang A": (f"{server.url}/erlang-a", ERLANG_C | {"mean_patience": "4m"}),
        }
        rounds = [
            [requests_per_second(*load, folder) for load in loads.values()] for _ in range(ROUNDS)
        ]
        week = statistics.median(seconds_for_a_week(server, first) for first in range(ROUNDS))
    print("| Route | Requests per second | Against the empty route |\n|---|---|---|")
    for place, name in enumerate(loads):
        rate = statistics.median(rates[place] for rates in rounds)
        ratio = statistics.median(rates[place] / rates[0] for rates in rounds)
        print(f"| {name} | {rate:,.0f} | {ratio:.2f} |")
    print(f"\n672 Erlang A staffing questions in one /batch: {week * 1000:.0f} ms")


if __name__ == "__main__":
    main()
