"""The shipped jobs and the manual's examples work as written."""

import re
from pathlib import Path

import pytest

import distvar
from distvar.job.load import load_job

ROOT = Path(__file__).parents[2]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(("name", "portfolios"), [("quickstart", 2), ("aussenegg-cech", 1), ("overnight", 300)])
def test_a_shipped_job_plans(tmp_path, name, portfolios):
    planned = distvar.plan(ROOT / "jobs" / f"{name}.toml", store=tmp_path / "new.zarr")
    assert (planned.portfolios, planned.to_compute > 10_000) == (portfolios, True)


@pytest.mark.usefixtures("in_process")
def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in (*examples("python.md", "python"), *examples("store.md", "python")):
        exec(example, names)
    assert names["summary"].computed == len(names["results"].forecasts()) > 0


def test_the_job_file_example_is_valid(tmp_path):
    (tmp_path / "job.toml").write_text(examples("job-file.md", "toml")[0])
    assert load_job(tmp_path / "job.toml").models["t5"].dof == 5
