"""Whole runs on real kinds of book, against arithmetic done here with pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.support import oracle
from tests.support.markets import simulated_prices

WINDOW = 60


@pytest.fixture
def desk(desk, in_process):
    desk.job["models"] = ["hs"]
    return desk


def assert_hs(table, payoffs, exposures, transform=lambda pnl, held: pnl):
    """``payoffs`` are per unit of ``exposures``; both are frames by date and asset."""
    assert len(table)
    for row in table.itertuples():
        at, held = payoffs.index.get_loc(row.as_of), exposures.loc[row.as_of]
        pnl = transform(payoffs[held.index].to_numpy()[at + 1 - WINDOW : at + 2] @ held.to_numpy(), held)
        assert (row.var, row.es) == pytest.approx(oracle.sample_risk(pnl[:WINDOW], 0.95), rel=1e-9)
        if len(pnl) > WINDOW:
            assert (row.date, row.pnl) == (payoffs.index[at + 1], pytest.approx(pnl[-1], rel=1e-9, abs=1e-12))


@pytest.mark.parametrize("rule", ["exact", "linear", "log"])
@pytest.mark.parametrize("kind", ["weight", "units", "amount"])
def test_every_kind_of_holding_under_every_pnl_rule(desk, kind, rule):
    desk.job["pnl"], desk.prices = rule, desk.prices[:90]
    desk.hold(("p", "A", 3), ("p", "C", -1), kind=kind)
    prices = desk.prices[["A", "C"]]
    payoffs = np.log(prices).diff() if rule == "linear" else prices.pct_change()

    def transform(pnl, held):
        return np.log1p(pnl / (1 if kind == "weight" else held.sum())) if rule == "log" else pnl

    assert_hs(desk.run().results.forecasts(), payoffs, [3, -1] * prices ** (kind == "units"), transform)


def test_a_zero_value_book_is_ordinary_except_under_logs(desk):
    desk.hold(("p", "A", 100), ("p", "B", -100), kind="amount")
    assert (desk.run().results.forecasts()["var"] > 0).all()
    desk.job["pnl"] = "log"
    assert set(desk.fresh().forecasts().reason) == {"log P&L needs a positive portfolio value"}


def test_losing_everything_under_logs_is_an_exception(desk):
    desk.job |= {"pnl": "log", "start": desk.day(-2)}
    desk.prices.iloc[-1, 0] /= 2
    desk.hold(("p", "A", 3))
    assert set(desk.run().results.backtest()["exceptions"]) == {1}


def test_fx_and_an_absolute_asset_that_goes_negative(desk):
    desk.prices["C"] -= desk.prices["C"].median()
    desk.data = {"assets": ["A", "B", "C"], "fx": {"A": "D", "B": "1/D"}, "absolute": ["C"]}
    desk.hold(("p", "A", 0.01), ("p", "B", -90), ("p", "C", 2), kind="units")
    a, b = desk.prices.A * desk.prices.D, desk.prices.B / desk.prices.D
    payoffs = pd.DataFrame({"A": a.pct_change(), "B": b.pct_change(), "C": desk.prices.C.diff()})
    assert_hs(desk.run().results.forecasts(), payoffs, pd.DataFrame({"A": 0.01 * a, "B": -90 * b, "C": 2}))


def test_dated_holdings_open_change_and_close(desk):
    saturday = "2020-07-04"
    desk.hold(("p", "A", 1, desk.day(100)), ("p", "B", 2, saturday), ("p", "B", 0, desk.day(200)))
    table = desk.run().results.forecasts()
    assert table.as_of.tolist() == desk.prices.index[100:200].tolist()
    later = desk.prices.index > saturday
    assert_hs(table, desk.prices.pct_change(), pd.DataFrame({"A": 1 * ~later, "B": 2 * later}, desk.prices.index))


def test_assets_that_list_late_pause_or_delist_affect_only_their_holders(desk):
    desk.prices.iloc[:100, 0] = desk.prices.iloc[100:110, 1] = desk.prices.iloc[200:, 2] = np.nan
    desk.hold(*((asset, asset, 1) for asset in "ABCD"))
    results = desk.run().results
    table = results.forecasts()
    missing = table[table.status == "missing"]
    assert (missing.reason == missing.portfolio + " has no full window of prices").all()
    rows = {name: desk.prices.index.get_indexer(part.as_of).tolist() for name, part in missing.groupby("portfolio")}
    assert rows == {"A": list(range(60, 160)), "B": list(range(105, 170)), "C": list(range(205, 260))}
    tested = results.backtest().drop_duplicates("portfolio").set_index("portfolio")
    assert tested.loc["C", ["n", "missing"]].tolist() == [144, 54]
    assert "54 missing forecasts left out; 1 forecast with no P&L left out" in tested.loc["C", "note"]


def test_a_horizon_is_scored_over_its_days_and_tested_without_overlap(desk):
    desk.job["horizons"] = [10]
    desk.hold(("p", "A", 2), kind="units")
    results = desk.run().results
    table, prices = results.forecasts(), desk.prices.A
    np.testing.assert_allclose(table.pnl, 2 * -prices.diff(-10)[WINDOW:], rtol=1e-9)
    assert table.date[:-10].tolist() == prices.index[WINDOW + 10 :].tolist()
    apart, tested = table[:-10:10], results.backtest().iloc[0]
    assert (tested["n"], tested["exceptions"]) == (19, (apart.pnl < -apart["var"]).sum())
    assert "none overlap" in tested["note"]


@pytest.mark.parametrize("rule", ["exact", "log"])
def test_stored_components_are_the_plain_ones_and_increments_match_a_smaller_portfolio(desk, rule):
    desk.prices = simulated_prices(4, 126)
    desk.job |= {"models": ["vc", "vc_adj", "hs", "t_mom"], "horizons": [1, 2], "pnl": rule, "contributions": True}
    desk.job |= {"levels": [0.95, 0.99], "start": desk.day(123)}
    desk.job["combine"] = {"mean": {"models": ["vc", "hs"]}, "max": {"models": ["hs", "t_mom"], "rule": "max"}}
    desk.hold(("p", "D", 5), ("p", "B", -1), ("p", "C", 2), ("rest", "D", 5), ("rest", "C", 2), kind="units")
    results, keys = desk.run().results, ["portfolio", "as_of", "model", "horizon", "level"]
    totals, parts = results.forecasts().set_index(keys).sort_index(), results.contributions()
    parts, held = parts.set_index([*keys, "asset"]).sort_index(), desk.prices[["B", "C", "D"]] * [-1, 2, 5]

    pnl = desk.prices[held.columns].pct_change()[-WINDOW:] * held.iloc[-1]
    plain, cell = np.array(oracle.sample_components(pnl.to_numpy(), 0.95)), ("p", held.index[-1], "hs", 1, 0.95)
    if rule == "log":
        plain *= (totals.loc[cell, ["var", "es"]].to_numpy(float) / plain.sum(axis=1))[:, None]
    np.testing.assert_allclose(parts.loc[cell][["component_var", "component_es"]].T, plain)

    whole, rest = totals["var"]["p"], totals["var"]["rest"]
    if rule == "log":
        smaller = (held[["C", "D"]].sum(axis=1) / held.sum(axis=1))[rest.index.get_level_values("as_of")].to_numpy()
        whole, rest = 1 - np.exp(-whole), smaller * (1 - np.exp(-rest))
    misses = (parts["incremental_var"]["p"].xs("B", level="asset") - (whole - rest)).abs()
    assert misses.drop("mean", level="model").max(skipna=False) < 1e-7
    # A mean of losses in currency is not quite the loss at the mean log VaR.
    assert misses.max(skipna=False) < (1e-5 if rule == "log" else 1e-7)


@pytest.mark.usefixtures("in_process")
def test_a_long_book_never_loses_more_than_it_holds_and_only_such_levels_say_so(desk):
    desk.prices.iloc[-1, 0] *= 0.3
    desk.job |= {"models": ["adaptive", "vc_ewma"], "levels": [0.6, 0.9999], "horizons": [1, 9], "start": desk.day(-1)}
    desk.job["contributions"] = True
    desk.hold(("long", "A", 9), ("long", "B", 1), ("short", "A", -10))
    results = desk.run().results
    table = results.forecasts().query("horizon == 9").set_index(["portfolio", "level"]).sort_index()
    assert table.loc[("long", 0.9999), ["var", "es", "status"]].to_numpy().tolist() == [[10, 10, "fallback"]] * 2
    assert set(table.drop(("long", 0.9999))["status"]) == {"ok"}
    assert table["var"]["short", 0.9999].max() > 10
    parts = results.contributions().query("horizon == 9 and level == 0.9999 and portfolio == 'long'")
    assert parts["component_var"].tolist() == [9, 1, 9, 1]
