import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distvar.core.status import Reason
from distvar.marginals import egarch, ewma, filters
from tests.support import oracle
from tests.support.markets import simulated_returns

RETURNS = simulated_returns(1, 500)[0]


@pytest.mark.parametrize("scale_to", ["last", "forecast"])
def test_adjusted_returns_follow_hull_and_white(scale_to):
    fit = filters.fit(egarch, RETURNS)
    expected = oracle.adjusted(RETURNS[:, None], [fit.parameters], 250, scale_to)[:, 0]
    np.testing.assert_allclose(filters.adjust_by_fit(egarch, fit, RETURNS, 250, scale_to).returns, expected)


def test_ewma_volatility_equals_pandas():
    squares = pd.Series([np.mean(RETURNS**2), *RETURNS**2])
    expected = np.sqrt(squares.ewm(alpha=0.06, adjust=False).mean())
    np.testing.assert_allclose(ewma.volatility(np.array([0.94]), RETURNS), expected)


def test_a_constant_series_is_riskless_and_unchanged():
    fit = filters.fit(egarch, np.zeros(100))
    assert fit.reason is Reason.CONSTANT_SERIES
    assert not filters.adjust_by_fit(egarch, fit, np.zeros(100), 50, "last").returns.any()


def test_a_mostly_stale_series_falls_back():
    assert filters.fit(egarch, RETURNS * (np.arange(500) % 5 == 0)).reason is Reason.FIT_TOO_STALE


def test_a_jump_is_not_multiplied_by_the_volatility_that_it_raised():
    for day in range(470, 500):
        returns = RETURNS.copy()
        returns[day - 1 : day + 1] = 0.2, 0.4
        for scale_to in ("last", "forecast"):
            adjusted = filters.adjust_by_fit(egarch, filters.fit(egarch, returns), returns, 250, scale_to).returns
            assert np.abs(adjusted).max() <= 2 * 8 * ewma.volatility(np.array([0.94]), returns)[-2:].max()


@given(st.integers(0, 499), st.floats(-3, 3), st.integers(0, 499), st.integers(0, 400))
def test_no_jump_or_lull_makes_the_adjusted_returns_wild(jump_at, jump, lull_at, lull):
    returns = RETURNS.copy()
    returns[lull_at : lull_at + lull] = 0
    returns[jump_at] = jump
    adjusted = filters.adjust_by_fit(egarch, filters.fit(egarch, returns), returns, 250, "last").returns
    recent = np.sqrt(oracle.ewma_covariance(returns[:, None])[0, 0])
    assert adjusted.std() <= 3.5 * max(recent, returns[-250:].std(), returns.std())
