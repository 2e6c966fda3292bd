import numpy as np
import pandas as pd
import pytest
from scipy import stats

from distvar.core.status import Reason
from tests.support import garch, oracle
from tests.support.markets import moving_correlation, simulated_returns
from tests.support.scenarios import run_model

RETURNS, WEIGHTS = simulated_returns(3, 400, 2), np.array([0.6, 0.7, -0.3])
RETURNS[:, 1:] += 0.2 * RETURNS[:, :-1]


def risk(returns=RETURNS, weights=WEIGHTS, name="adaptive", **options):
    result = run_model(name, returns, weights, returns.shape[1], **{"pnl": "linear"} | options)
    return np.array([result.var[0, 0, 0], result.es[0, 0, 0]])


def as_the_manual_says(returns, weights, level):
    def smooth(values, half_life, first):
        return pd.Series([first, *values]).ewm(halflife=half_life, adjust=False).mean().to_numpy()

    def shrunk(estimate, variance):
        return estimate**3 / (estimate**2 + 4 * variance)

    def volatility(b):
        return np.exp(np.clip(b @ x, x[0] - np.log(3), x[0] + np.log(3)))

    pnl, centred, n = weights @ returns, returns - returns.mean(axis=1)[:, None], returns.shape[1]
    mean = shrunk(pnl.mean(), pnl.var() / n)
    unit = np.sqrt(np.mean((pnl - mean) ** 2))
    y, m, q = (pnl - mean) / unit, stats.zscore(abs(weights) @ centred), abs(weights) / centred.std(axis=1) @ centred**2
    levels = [smooth(v, h, 1) + 0.003 for v, lives in ((y * y, (12, 60)), (q / q.mean(), (1, 6, 40))) for h in lives]
    levels.append((smooth(np.minimum(y, 0) ** 2, 2, 0.5) / levels[0] + 0.3) / 0.8)
    trends = [smooth(v, h, 0) / np.sqrt(smooth(v * v, 20, 1) + 0.003) for v in (m, y) for h in (2, 12)]
    x = np.array([*np.log(levels) / 2, *trends, np.ones(n + 1)])
    prior = 0.9 * np.array([0.27, 0.53, 0.18, 0.32, -0.35, 0.08, -0.12, -0.2, -0.02, -0.04, 0])
    s = volatility(prior)
    lagged = np.clip(np.append(0, y) / s, -3, 3)
    phi = shrunk(lagged[:-1] @ np.clip(y / s[:-1], -3, 3) / (lagged @ lagged), 1 / n)
    e, drift = y - (phi * lagged * s)[:-1], (phi * lagged * s)[-1]
    z = e / s[:-1] * 0.75 / abs(e / s[:-1]).mean()
    information = 4 / 3 * x[:, :-1] @ x[:, :-1].T + np.diag([600] * 6 + [90] * 4 + [0.3])
    s = volatility(prior + np.linalg.solve(information, x[:, :-1] @ (7 * z * z / (4 + z * z) - 1)))
    s, boost = s * abs(e / s[:-1]).mean() / 0.75, 0
    for t in range(n):
        boost = 0.5 ** (1 / 3) * boost + 0.2 * (np.interp(-e[t] / s[t], [1.8, 2.4], [0, 1]) - 0.025)
        s[t + 1] *= 1 + boost
    z, t5, share = e / s[:-1] - np.mean(e / s[:-1]), stats.t(5), 400 / (400 + n)
    smoothed = np.array([t5.ppf(level), t5.expect(lb=t5.ppf(level), conditional=True)])
    smoothed *= oracle.sample_risk(z, 0.9)[1] / t5.expect(lb=t5.ppf(0.9), conditional=True)
    return unit * (s[-1] * ((1 - share) * np.array(oracle.sample_risk(z, level)) + share * smoothed) - drift) - mean


@pytest.mark.parametrize("level", [0.95, 0.99, 0.9999])
def test_it_equals_a_plain_slow_version(level):
    np.testing.assert_allclose(risk(levels=[level]), as_the_manual_says(RETURNS, WEIGHTS, level), rtol=1e-7)


def test_it_follows_a_hedge_whose_correlation_moves_where_filtering_each_asset_does_not():
    shocks, matrices = moving_correlation(2, 2500, 0.05, 0.94, 6, seed=1)
    ends = np.arange(500, 2501, 20)
    true = stats.t.ppf(0.95, 6) * np.sqrt(4 / 6 * 2 * (1 - matrices[ends, 0, 1]))
    ours, by_asset = (
        np.log([risk(shocks[:, end - 500 : end], [1, -1], name, levels=[0.95])[0] for end in ends] / true)
        for name in ("adaptive", "fhs")
    )
    assert abs(ours.mean()) < 0.05
    assert ours.std() < 0.8 * by_asset.std()


def test_an_assets_units_do_not_matter():
    units = np.array([1, 1e6, 1e-3])
    np.testing.assert_allclose(risk(RETURNS * units[:, None], WEIGHTS / units), risk())


@pytest.mark.parametrize("horizon", [1, 3])
def test_components_are_derivatives(horizon):
    options = {"horizon": horizon, "scenarios": 2048}
    parts = run_model("adaptive", RETURNS, WEIGHTS, 400, pnl="linear", contributions=True, **options).contributions[
        :, 0, 0
    ]
    var, es = risk(**options)
    for asset, unit in enumerate(np.eye(3)):
        up, down, sold = (risk(weights=WEIGHTS * (1 + step * unit), **options) for step in (1e-4, -1e-4, -1))
        slope = (up - down)[1] / 2e-4
        assert parts[:, asset] == pytest.approx([slope * var / es, slope, var - sold[0]], rel=5e-3)


def test_ten_day_paths_find_the_true_var_and_es_of_garch_data():
    """Each forecast meets many continuations of its own series."""
    rng, ratios = np.random.default_rng(0), []
    model = garch.Garch({"omega": 0.05, "alpha": 0.08, "beta": 0.87})
    histories = model.simulate(rng.standard_t(8, (1100, 30)) * 0.75**0.5)[100:]
    futures = model.simulate(rng.standard_t(8, (10, 10_000, 1)) * 0.75**0.5).sum(axis=0)
    for history, totals in zip(histories.T, futures.T, strict=True):
        found = risk(history[None] / 100, [1], horizon=10, scenarios=4096, levels=[0.95])
        ratios.append(found / oracle.sample_risk(totals / 100, 0.95))
    np.testing.assert_allclose(np.mean(ratios, axis=0), 1, atol=0.07)


def test_a_steady_loss_is_forecast_and_a_jump_does_not_multiply_itself():
    steady = -0.001 + 1e-5 * np.random.default_rng(0).standard_normal((1, 250))
    assert risk(steady, [1])[0] == pytest.approx(0.001 + 2.4e-5, abs=1e-5)
    for ago in (1, 2, 10):
        jumped = RETURNS[:1].copy()
        jumped[0, -ago] = -1.0
        var, es = risk(jumped, [1])
        assert 0.1 < var < es < 2.0
        assert risk(jumped, [1], horizon=250, scenarios=1024)[0] < 16 * var


def test_holders_of_a_suspended_asset_are_told():
    suspended = RETURNS * (np.arange(400) < [[380], [400], [400]])
    assert run_model("adaptive", suspended, np.eye(3)[:2], 400).reasons[0].tolist() == [
        Reason.STALE_SERIES,
        Reason.NONE,
    ]
