import numpy as np

from distvar import backtest


def test_the_true_es_of_a_stale_price_is_not_rejected_and_one_too_low_is():
    rng, days = np.random.default_rng(0), 5000
    pnl, var = -rng.uniform(0.08, 0.12, days) * (rng.random(days) < 0.004), np.zeros(days)
    for test in (
        backtest.exceedance_residuals,
        backtest.exceedance_residuals_one_sided,
        backtest.conditional_calibration,
    ):
        outcome = test(pnl, var, 0.99, es=np.full(days, 0.04))
        assert (outcome.verdict, "equals VaR" in outcome.note) == ("untested", True)
    assert [backtest.acerbi_szekely(pnl, var, 0.99, es=np.full(days, es)).verdict for es in (0.04, 0.0004)] == [
        "pass",
        "reject",
    ]
