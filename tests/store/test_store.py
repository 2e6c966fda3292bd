import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import distvar
from distvar.engine.execute import execute
from distvar.engine.launcher import launch
from distvar.job.load import load_job

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize("consolidated", [True, False])
def test_plain_xarray_reads_a_store_that_has_grown(desk, consolidated):
    prices, desk.prices = desk.prices, desk.prices[:-5]
    desk.run()
    desk.prices, desk.job["levels"] = prices, [0.95, 0.99]
    table = desk.run().results.select(model="t_mom", level=0.99).forecasts()
    plain = xr.open_zarr(desk.store, consolidated=consolidated)
    plain = plain.sel(model="t_mom", window=60, horizon=1, level=0.99, portfolio="equal", as_of=table.as_of.to_numpy())
    for name in ("var", "es", "pnl", "date"):
        np.testing.assert_array_equal(plain[name], table[name])
    stored = xr.open_zarr(desk.store / "inputs" / "2" / "prices", consolidated=False)
    np.testing.assert_array_equal(stored["price"], prices)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def truncate(path):
    path.write_bytes(path.read_bytes()[:3])


@pytest.mark.parametrize("damage", [flip, truncate, Path.unlink])
def test_damage_to_any_chunk_is_an_error_and_never_a_number(desk, damage):
    desk.job |= {"models": ["hs_adj"], "start": desk.day(256), "contributions": True}
    desk.run()
    chunks = [path for path in desk.store.rglob("c.*") if path.parent.name != "digest" or damage is not Path.unlink]
    assert len(chunks) > 30
    for chunk in chunks:
        whole = chunk.read_bytes()
        damage(chunk)
        try:
            results = desk.results()
            for read in (results.forecasts, results.fits, results.contributions, results.runs):
                read()
        except distvar.StoreDamagedError:
            chunk.write_bytes(whole)
        else:
            # Only a chunk of zeros can go unmissed, since it reads back the same.
            assert damage is Path.unlink and chunk.parent.name in ("kind", "portfolio"), chunk  # noqa: PT018


@pytest.mark.parametrize(
    ("edit", "error", "message"),
    [
        (lambda attributes: attributes.update(distvar_format=2), distvar.InputError, "format 2.*Upgrade"),
        (lambda attributes: attributes["manifest"].update(pnl="log"), distvar.StoreDamagedError, "checksum"),
    ],
)
def test_a_newer_or_edited_root_is_refused(desk, edit, error, message):
    desk.run()
    root = json.loads((desk.store / "zarr.json").read_text())
    edit(root["attributes"])
    (desk.store / "zarr.json").write_text(json.dumps(root))
    for action in (desk.results, desk.run):
        with pytest.raises(error, match=message):
            action()


def test_a_worker_of_an_earlier_run_cannot_write(desk):
    desk.job["models"] = ["hs"]
    plan = launch(load_job(desk.write()))
    desk.job["models"] = ["vc"]
    desk.run()
    with pytest.raises(distvar.RunError, match="taken over"):
        execute(str(desk.store), plan.draft.manifest.token, plan.work.tasks(1)[0])
    with pytest.raises(distvar.RunError, match="taken over"):
        plan.draft.check_writer()


def test_each_run_is_recorded(desk):
    desk.run()
    desk.job["models"] = ["vc"]
    first, second = desk.run().results.runs()
    assert (first["job"]["model"]["t_mom"]["dof"], second["job"]["models"]) == (3, ["vc"])
    assert (second["outcome"], second["versions"]["numpy"], second["computed"]) == ("finished", np.__version__, 200)
