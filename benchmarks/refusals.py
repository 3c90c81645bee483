"""How long a refusal takes, past each limit, from a service whose processes are capped at 2 GB."""

import tempfile
import time

from tests.processes import Serve
from tests.service.http.test_limits import CAPPED, OVER_A_LIMIT


def main():
    print("| Past the limit on | Status | Milliseconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, Serve(folder, command=CAPPED) as server:
        for name, (path, make_body, _, _) in OVER_A_LIMIT.items():
            body = make_body()
            started = time.perf_counter()
            status = server.http.post(path, content=body).status_code
            print(f"| {name} | {status} | {(time.perf_counter() - started) * 1000:.0f} |")


if __name__ == "__main__":
    main()
