"""The OpenAPI document is current, and the service keeps to it."""

import json
import sys
from pathlib import Path

import pytest

from service.app import create_app
from tests.deployment.installed import run
from tests.processes import Serve
from tests.support import ROOT

DOCUMENT = create_app().openapi()


def documented_examples():
    for path, operations in DOCUMENT["paths"].items():
        if "post" in operations:
            media_type, content = next(iter(operations["post"]["requestBody"]["content"].items()))
            for title, example in content["examples"].items():
                yield pytest.param(path, media_type, example["value"], id=f"{path} {title}")


def test_the_committed_document_is_current():
    committed = json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8"))
    is_current = committed == DOCUMENT
    assert is_current, "Run .venv/bin/python openapi/generate.py"


@pytest.mark.parametrize(("path", "media_type", "example"), list(documented_examples()))
def test_every_route_has_examples_that_run(server, path, media_type, example):
    body = json.dumps(example) if media_type == "application/json" else example
    headers = {"Content-Type": media_type, "Prefer": "wait=300"}
    response = server.http.post(path, content=body, headers=headers)
    assert response.status_code == 200, response.text


def test_schemathesis_finds_no_fault(tmp_path):
    # Its own server, as it leaves long jobs behind.
    with Serve(tmp_path, workers=1, threads=1, job_timeout=2) as server:
        tool = [
            Path(sys.executable).parent / "schemathesis",
            "--config-file",
            ROOT / "schemathesis.toml",
        ]
        quick = ["--phases", "examples,fuzzing", "--max-examples", "40"]
        run([*tool, "run", f"{server.url}/openapi.json", *quick], cwd=tmp_path)
        assert len(server.events("request")) > 200


STAFF_A_DAY = """
import json, sys
from holdtime_client import Client
from holdtime_client.api.a_day_of_changing_demand import staffing_time_varying
from holdtime_client.api.jobs import get_job
from holdtime_client.models import Job, PlanAnswer, PlanRequest

client = Client(sys.argv[1], timeout=300)
request = PlanRequest.from_dict(json.load(open(sys.argv[2])) | {"seed": 611})
job = staffing_time_varying.sync(client=client, body=request)
assert isinstance(job, Job), job
plan = get_job.sync(job.id, client=client, prefer="wait=200").result
assert isinstance(plan, PlanAnswer), plan
print(sum(interval.servers for interval in plan.intervals) / 2)
"""


def test_a_generated_client_staffs_a_day_through_a_job(server, tmp_path):
    # The generator needs an older typer than ours, and so an environment of its own.
    run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"])
    python = tmp_path / "venv/bin/python"
    run(
        [
            sys.executable,
            "-m",
            "pip",
            "--python",
            python,
            "install",
            "openapi-python-client==0.29.1",
        ]
    )
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta", "none", "--config", "config.json", "--output-path", "holdtime_client"]
    generator = [python, "-m", "openapi_python_client", "generate", *options]
    run([*generator, "--url", f"{server.url}/openapi.json"], cwd=tmp_path)
    day = ROOT / "examples" / "charlotte-isa.json"
    hours = run([python, "-c", STAFF_A_DAY, server.url, day], cwd=tmp_path)
    assert float(hours) == pytest.approx(1893.5, abs=21 * 0.5)
