import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_wheel_runs_its_own_starter_job_outside_the_checkout(tmp_path):
    def run(*command, **options):
        return subprocess.run([sys.executable, *command], check=True, capture_output=True, text=True, **options).stdout

    run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    run("-m", "zipfile", "--extract", next(tmp_path.glob("*.whl")), tmp_path / "site")
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert run("-c", "import distvar; print(distvar.__file__)", **outside).startswith(str(tmp_path))
    run("-m", "distvar", "init", **outside)
    assert "VaR and ES as of 2018-12-31" in run("-m", "distvar", "run", "job.toml", **outside)
