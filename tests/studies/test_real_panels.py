"""Whole runs on real prices."""

import numpy as np
import pandas as pd
import pytest

import distvar
from distvar.models.presets import PRESETS
from tests.support.markets import shared_file


@pytest.mark.slow
def test_aussenegg_and_cechs_models_give_the_reference_exception_counts(tmp_path):
    """The reference is an independent implementation's. Fewer scenarios than usual keep this quick."""
    job = {"models": ["vc", "hs", "vc_adj", "hs_adj", "gauss_mom", "t_mom"], "pnl": "linear", "scenarios": 8192}
    data = {"prices": shared_file("panels/mixed_assets.csv"), "calendar": "common"}
    results = distvar.run(job | {"data": data}, store=tmp_path / "study.zarr").results
    counts = results.backtest(last=5304).groupby("model")["exceptions"].first()
    assert (counts["vc"], counts["hs"]) == (113, 67)
    assert counts[["vc_adj", "hs_adj", "gauss_mom", "t_mom"]].tolist() == pytest.approx([95, 67, 79, 50], abs=12)
    var = results.forecasts().pivot(index="as_of", columns="model", values="var")
    assert 1.09 < (var["t_mom"] / var["gauss_mom"]).mean() < 1.13


@pytest.mark.usefixtures("in_process")
@pytest.mark.slow
def test_the_likelihood_models_stay_close_to_their_moment_twins(tmp_path):
    job = {"models": ["gauss_mle", "gauss_mom", "t_mle", "t_mom"], "start": "2008-08-01", "end": "2008-11-01"}
    results = distvar.run(job | {"data": {"prices": "sample:us-stocks"}}, store=tmp_path / "twins.zarr").results
    var = results.forecasts().pivot(index="as_of", columns="model", values="var")
    np.testing.assert_allclose(var[["gauss_mle", "t_mle"]], var[["gauss_mom", "t_mom"]], rtol=0.06)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("nordic_indices", "2008-10-01", "2008-12-01"),
        ("sovereign_cds", "2008-10-01", "2008-11-01"),
        ("uk_banks", "2009-07-20", "2009-09-01"),
        ("wide_panel", "2008-10-09", "2008-10-14"),
        ("wti", "2020-04-01", "2020-06-01"),
    ],
)
@pytest.mark.sweep(every=5)
def test_awkward_panels_give_a_number_or_a_reason(tmp_path, name, start, end):
    path = shared_file(f"panels/{name}.csv")
    assets = pd.read_csv(path, nrows=1).columns[1:].tolist()
    job = {"models": ["vc_adj", "hs", "t_mom"], "start": start, "end": end, "scenarios": 2048}
    job["portfolio"] = {asset: {"units": {asset: 1}} for asset in assets}
    job["data"] = {"prices": path, "absolute": assets if name == "wti" else []}
    table = distvar.run(job, store=tmp_path / "panel.zarr").results.forecasts()
    assert (table["var"].isna() == (table["status"] == "missing")).all()
    assert (table["reason"][table["status"] != "ok"] != "").all()
    assert (table["status"] == "ok").any()


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("name", "assets", "start", "end", "fallbacks"),
    [
        ("uk_banks", None, "2008-09-15", "2008-10-24", 0.02),
        ("nordic_indices", ["ICEX", "OMXC20", "OMXH25", "OMXS30"], "2008-10-08", "2008-10-22", 0.7),
        ("sovereign_cds", ["CHILE"], "2008-09-12", "2008-09-24", 0.4),
        ("sovereign_cds", ["BRAZIL", "CHILE", "INDON", "RUSSIA"], "2008-10-08", "2008-10-28", 0.4),
    ],
)
@pytest.mark.slow
def test_no_preset_marks_a_wild_number_ok_in_the_crash_of_2008(tmp_path, name, assets, start, end, fallbacks):
    """Wild is against a plain normal VaR, from the window's volatility or the EWMA's."""
    path = shared_file(f"panels/{name}.csv")
    job = {"models": list(PRESETS), "start": start, "end": end, "scenarios": 4096, "pnl": "linear"}
    job["data"] = {"prices": path} | ({"assets": assets} if assets else {})
    table = distvar.run(job, store=tmp_path / "crash.zarr").results.forecasts()
    prices = pd.read_csv(path, index_col=0, parse_dates=True)
    returns = np.log(prices[assets or prices.columns].dropna(how="all").ffill()).diff().mean(axis=1)
    usual = 2.33 * pd.concat([returns.rolling(250).std(), returns.pow(2).ewm(alpha=0.06).mean() ** 0.5], axis=1)
    ok = table[table["status"] == "ok"]
    low, high = usual.loc[ok["as_of"]].min(axis=1).to_numpy(), usual.loc[ok["as_of"]].max(axis=1).to_numpy()
    assert ((low / 4 < ok["var"]) & (ok["var"] <= ok["es"]) & (ok["var"] < 4 * high) & (ok["es"] < 8 * high)).all()
    assert table["var"].notna().all()
    assert (table["status"] == "fallback").mean() < fallbacks


def test_a_negative_oil_price_suggests_absolute():
    with pytest.raises(distvar.InputError, match=r"-36\.98 on 2020-04-20.*absolute"):
        distvar.plan({"data": {"prices": shared_file("panels/wti.csv")}})
