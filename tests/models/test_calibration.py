"""Forecasts against the true VaR and ES of simulated markets."""

import numpy as np
import pytest
from scipy import stats

from tests.support import calibration, oracle
from tests.support.calibration import SIMULATED
from tests.support.scenarios import run_model

VARIANTS = [("normal_tgarch", {"method": "vc"}), ("ssaepd_garch", {"method": "hs"})]
# Markets and their length, for the models whose error on one date does not shrink with a longer window.
SAMPLES = {"awhs": (60, 300), "adaptive": (24, 1000), "caviar_adaptive": (24, 1000), "mcaviar": (8, 1000)}


@pytest.mark.parametrize(("name", "options"), [(name, {}) for name in SIMULATED] + VARIANTS, ids=str)
@pytest.mark.sweep(every=4)
def test_on_its_own_data_a_model_finds_the_true_var_and_es(name, options):
    """The two adaptive models are not of their market's form, and overstate its far tail a little."""
    markets, window = SAMPLES.get(name, (3, 2500))
    ratios = calibration.risk_ratios(name, [0.95, 0.99], markets, window, **options)
    np.testing.assert_allclose(ratios.mean(axis=0), 1, atol=0.1 if "adaptive" in name else 0.07)


def joined(family, count, seed):
    """``(count, 4)`` standard normal returns that crash together, though their Kendall's tau is low."""
    rng = np.random.default_rng(seed)
    if family == "t":
        return stats.norm.ppf(
            stats.t.cdf(rng.standard_normal((count, 4)) / np.sqrt(rng.chisquare(3, (count, 1)) / 3), 3)
        )
    return stats.norm.ppf((1 + rng.standard_exponential((count, 4)) / rng.gamma(2, size=(count, 1))) ** -2)


@pytest.fixture(scope="module")
def crashes():
    """By family: a window whose margins are exactly normal, and the true ES of the assets' sum."""
    return {
        family: (
            stats.norm.ppf((stats.rankdata(joined(family, 1500, 0), axis=0) - 0.5) / 1500).T,
            oracle.sample_risk(joined(family, 200_000, 1).sum(axis=1), 0.995)[1],
        )
        for family in ("t", "clayton")
    }


@pytest.mark.parametrize(
    ("name", "family"),
    [
        *((name, "t") for name in ("t_mom", "t_mle", "garch_t_t", "dcc_t", "bayes_cvine_evt", "bayes_dvine_evt")),
        *((name, "clayton") for name in ("garch_t_clayton", "hcc", "bayes_rvine_evt")),
    ],
)
def test_a_tail_dependent_copula_finds_joint_crashes_that_the_gaussian_misses(crashes, name, family):
    returns, true = crashes[family]
    options = {"filter": "none", "errors": "normal", "levels": [0.995], "pnl": "linear", "scenarios": 2**15}
    own, gaussian = (
        run_model(name, returns, np.ones(4), 1500, **options, **other).es[0, 0, 0] / true
        for other in ({}, {"copula": "gauss"})
    )
    assert own == pytest.approx(1, abs=0.05)
    assert gaussian < 0.88
