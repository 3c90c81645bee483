"""A long run of Schemathesis against a service of its own. The tests run a short one."""

import subprocess
import sys
import tempfile
from collections import Counter

from tests.processes import Serve
from tests.support import ROOT


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(folder, threads=1, job_timeout=20) as server,
    ):
        tool = ["schemathesis", "--config-file", ROOT / "schemathesis.toml", "run"]
        options = ["--max-examples", "600", *sys.argv[1:]]
        failed = subprocess.run(
            [*tool, f"{server.url}/openapi.json", *options], cwd=folder
        ).returncode
        requests = server.events("request")
        jobs = Counter(event["code"] for event in server.events("job failed"))
        jobs["succeeded"] = len(server.events("job succeeded"))
    statuses = Counter(request["status"] for request in requests)
    print(f"{len(requests):,} requests, by status: {dict(sorted(statuses.items()))}")
    print(f"The slowest took {max(request['ms'] for request in requests) / 1000:.1f} s.")
    print(f"Jobs that ended: {dict(jobs)}")
    sys.exit(failed or statuses[500] or jobs["internal_error"] or jobs["worker_died"])


if __name__ == "__main__":
    main()
