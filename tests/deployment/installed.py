"""Running a Holdtime that is installed somewhere else, with no path back to this checkout."""

import json
import os
import subprocess

import pytest

from tests.support import ROOT

# Byte-compiling SciPy and numba would double the time of an install.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
    "PIP_NO_COMPILE": "0",
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
}


def run(command, **options):
    """A command's output. It must succeed."""
    options = {"env": ENVIRONMENT, "shell": isinstance(command, str)} | options
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def detached(process, **environment):
    del process.environment["PYTHONPATH"]
    process.environment |= environment
    return process


def assert_does_the_main_job(http):
    day = json.loads((ROOT / "examples" / "charlotte-isa.json").read_text())
    accepted = http.post("/staffing/time-varying", json=day)
    assert accepted.status_code == 202, accepted.text
    job = http.get(accepted.headers["location"], headers={"Prefer": "wait=300"}).json()
    assert job["status"] == "succeeded", job
    assert job["result"]["server_hours"] == pytest.approx(1893.5, abs=21 * 0.5)
    for path in ("/", "/static/main.js", "/static/vendor/uPlot.iife.min.js", "/docs"):
        assert http.get(path).status_code == 200, path
    report = http.post("/reports", content=http.get("/static/example.csv").content).json()
    assert report["totals"]["offered"] == 20_577
