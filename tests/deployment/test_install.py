"""Installing from a git URL. The Dockerfile's test installs from a wheel."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.deployment.installed import assert_does_the_main_job, detached, run
from tests.processes import Serve
from tests.support import ROOT, require


@pytest.fixture(scope="module")
def holdtime(tmp_path_factory):
    """The command of a fresh, read-only installation of the last commit."""
    require(shutil.which("git") and (ROOT / ".git").exists(), "needs a git checkout")
    venv = tmp_path_factory.mktemp("venv")
    run([sys.executable, "-m", "venv", venv])
    pins = ["--constraint", ROOT / "constraints.txt"]
    run([venv / "bin/pip", "install", *pins, f"git+{ROOT.as_uri()}"], cwd=venv)
    packages = [*venv.glob("lib/*/site-packages/models"), *venv.glob("lib/*/site-packages/service")]
    run(["chmod", "-R", "a-w", *packages])
    # Root ignores permissions until it gives up this capability.
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert subprocess.run([*bound, "touch", packages[0] / "new"], capture_output=True).returncode
    yield [*bound, venv / "bin/holdtime"]
    run(["chmod", "-R", "u+w", *packages])


@pytest.fixture
def project(tmp_path):
    """Somebody's folder, whose packages have the names of ours."""
    for name in ("models", "service"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    return tmp_path


def test_serves_from_a_folder_with_its_own_models_and_service(holdtime, project):
    with detached(Serve(project, command=holdtime)) as server:
        assert_does_the_main_job(server.http)


def test_staffs_a_file_from_there_too(holdtime, project):
    target = ["--service-level", "80%", "--within", "20s", "--json"]
    plan = run([*holdtime, "staff", ROOT / "examples/charlotte.csv", *target], cwd=project)
    assert min(interval["service_level"] for interval in json.loads(plan)["intervals"]) >= 0.8
