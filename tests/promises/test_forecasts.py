"""Every preset still gives the numbers of each release."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distvar

JOBS = sorted(Path(__file__).parent.glob("*/jobs/*.toml"))
NUMBERS = ("var", "es", "pnl", "component_var", "component_es", "incremental_var")
# As a share of VaR. Another processor or library version rounds differently, and a fit then stops elsewhere.
TOLERANCE = 1e-4
# By release and job, what has since been corrected. Other tests hold the right values.
CORRECTED = {("e2986f7", "log"): ["incremental_var"]}


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.parents[1].name}-{job.stem}")
def test_a_released_job_gives_its_released_results(job, tmp_path):
    release, results = job.parents[1], distvar.run(job, store=tmp_path / "job.zarr").results
    tables = sorted(release.glob(f"{job.stem}-*.csv"))
    assert tables
    for file in tables:
        results.export(tmp_path / file.name, file.stem.rpartition("-")[2])
        was = pd.read_csv(file).drop(columns=CORRECTED.get((release.name, job.stem), []), errors="ignore")
        now, numbers = pd.read_csv(tmp_path / file.name)[was.columns], was.columns.intersection(NUMBERS)
        pd.testing.assert_frame_equal(now.drop(columns=numbers), was.drop(columns=numbers))
        pd.testing.assert_frame_equal(now[numbers].isna(), was[numbers].isna())
        errors = (now[numbers] - was[numbers]).abs().max(axis=1) / size_of_var(was)
        assert errors.groupby(was["model"]).max().loc[lambda worst: worst > TOLERANCE].to_dict() == {}


def size_of_var(table):
    if "var" in table:
        return table["var"]
    forecast = [table[label] for label in ("as_of", "portfolio", "model", "window", "horizon", "level")]
    return np.abs(table["component_var"]).groupby(forecast).transform("sum").fillna(1)


def test_every_preset_of_a_release_is_among_them():
    for release in {job.parents[1] for job in JOBS}:
        covered = {model for file in release.glob("*-forecasts.csv") for model in pd.read_csv(file)["model"]}
        presets = (release / "interface.json").read_text().count('"mapping preset ')
        assert len(covered & set(distvar.presets()["name"])) == presets
