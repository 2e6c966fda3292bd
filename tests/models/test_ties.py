"""ES when many outcomes equal VaR, as they do with stale or coarsely quoted prices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import oracle
from tests.support.markets import shared_file
from tests.support.scenarios import run_model

# One loss of 10% among 249 zeros.
STALE = np.where(np.arange(250) == 100, -0.1, 0.0)[None]


def risk(name, returns=STALE, weights=(1,), **options):
    result = run_model(name, returns, weights, returns.shape[1], **{"pnl": "linear"} | options)
    return result.var[0, 0, 0], result.es[0, 0, 0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hs", {}),
        ("hs", {"tail": "gpd"}),
        ("hs", {"quantile": "hazen"}),
        ("hs", {"pnl": "log"}),
        ("awhs", {"decay": 1 - 1e-12}),
        ("fhs", {}),
        ("gjr_sstd", {}),
        ("caviar_sav", {}),
    ],
    ids=str,
)
def test_one_loss_among_zeros_keeps_its_share_of_the_tail(name, options):
    assert risk(name, **options) == pytest.approx((0, 0.04))


@pytest.mark.parametrize("copula", ["gauss", "t", "clayton", "rvine"])
def test_an_empirical_margin_keeps_the_loss_among_its_zeros(copula):
    """The quantile function is flat up to the first plotting position, and then rises to zero at the second."""
    returns = np.vstack([STALE, 0.01 * np.random.default_rng(0).standard_normal(250)])
    found = risk("t_mom", returns, [1, 0], filter="none", copula=copula, scenarios=2**15)
    assert found == pytest.approx((0, 0.1 * (2 / 3 + 1 / 2) / (250 + 1 / 3) / 0.01), rel=0.04)


def test_paths_of_a_stale_price_have_the_binomials_shortfall():
    mean_loss = 0.1 * stats.binom.mean(2, 1 / 250)
    assert risk("hs", horizon=2) == pytest.approx((0, mean_loss / 0.01), rel=0.06)


def test_age_weighted_components_share_tied_days_by_their_weights():
    returns = np.zeros((2, 50))
    returns[0, 0], returns[0, [10, 20, 30]], returns[1, [40, 45]] = -0.05, -0.01, -0.01
    weights = 0.98 ** np.arange(49, -1, -1) / (0.98 ** np.arange(50)).sum()
    tied = np.array([weights[[10, 20, 30]].sum(), weights[[40, 45]].sum()])
    at_var = 0.01 * tied / tied.sum()
    parts = run_model("awhs", returns, [1, 1], 50, levels=[0.95], pnl="linear", contributions=True).contributions
    in_tail = (weights[0] * np.array([0.05, 0]) + (0.05 - weights[0]) * at_var) / 0.05
    np.testing.assert_allclose(parts[:2, 0, 0], [at_var, in_tail])


def test_the_irish_spread_before_it_was_traded():
    spreads = pd.read_csv(shared_file("panels/sovereign_cds.csv"), index_col=0)["IRELND"]
    returns = np.diff(np.log(spreads[:"2008-11-07"].to_numpy()[-251:]))[None]
    assert risk("hs", returns, [-1]) == pytest.approx(oracle.sample_risk(-returns[0], 0.99))
    assert risk("hs", returns, [-1])[1] == pytest.approx(0.083, abs=5e-4)
