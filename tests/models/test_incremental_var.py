"""Under log P&L, against the portfolio without the position and against the exact rule."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support import oracle
from tests.support.markets import exposures_of, shared_file, simulated_returns
from tests.support.scenarios import run_model

RETURNS = simulated_returns(3, 300, 2)
# One for each kind of outcomes.
MODELS = [
    ("hs", {}),
    ("hs", {"tail": "gpd"}),
    ("hs", {"horizon": 3}),
    ("hs", {"horizon": 2, "scaling": "sqrt"}),
    ("awhs", {}),
    ("vc", {}),
    ("adaptive", {}),
    ("t_mom", {"filter": "none", "scope": "portfolio"}),
]
every_model = pytest.mark.parametrize(("name", "options"), MODELS, ids=str)


def run(name, amounts, pnl="log", returns=RETURNS, weights=False, **options):
    """VaR, and each position's incremental VaR."""
    held = exposures_of(amounts)
    held = held if weights else replace(held, worth=held.amounts, values=held.total(held.amounts))
    settings = {"levels": [0.95], "scenarios": 4096, "contributions": True} | options
    result = run_model(name, returns, held, returns.shape[1], pnl=pnl, **settings)
    return result.var[0, 0, 0], result.contributions[2, 0, 0]


@every_model
@pytest.mark.parametrize("weights", [False, True])
def test_each_var_is_turned_into_currency_before_subtracting(name, options, weights):
    def loss(amounts):
        value = 1 if weights else amounts.sum()
        return value * (1 - np.exp(-run(name, amounts, weights=weights, contributions=False, **options)[0]))

    amounts = np.array([500.0, 700, -100]) / (1000 if weights else 1)
    expected = np.array([loss(amounts) - loss(amounts * kept) for kept in 1 - np.eye(3)])
    found = run(name, amounts, weights=weights, **options)[1]
    np.testing.assert_allclose(found, expected / (1 if weights else amounts.sum()), atol=1e-8)


@every_model
def test_a_sole_position_adds_all_of_the_loss(name, options):
    var, (incremental,) = run(name, [0, 250, 0], **options)
    assert incremental == pytest.approx(1 - np.exp(-var))


@every_model
@pytest.mark.parametrize("short", [-49.9, -50, -80])
def test_a_remainder_with_little_or_no_value_still_has_a_loss_in_currency(name, options, short):
    var, incremental = run(name, [100, 50, short], **options)
    rest = run(name, [0, 50, short], "exact", **options)[0]
    assert incremental[0] == pytest.approx(1 - np.exp(-var) - rest / (150 + short), rel=1e-4)


def test_a_remainder_that_can_lose_all_its_value_still_has_a_loss_in_currency():
    returns = np.array([RETURNS[0] * 0, 30 * RETURNS[1], RETURNS[2]])
    rest = oracle.sample_risk(np.array([0, -10, 20]) @ np.expm1(returns), 0.99)[0]
    var, incremental = run("hs", [5000, -10, 20], returns=returns, levels=[0.99])
    assert rest > 10
    assert incremental[0] == pytest.approx(1 - np.exp(-var) - rest / 5010, abs=1e-9)


def test_every_nordic_index_adds_about_its_component():
    prices = pd.read_csv(shared_file("panels/nordic_indices.csv"), index_col=0).ffill()[:"2018-06-01"].to_numpy()
    returns, amounts = np.diff(np.log(prices[-1001:]), axis=0).T, 10 * prices[-1]
    incremental = run("hcc", amounts, returns=returns)[1]
    assert incremental.min() > 0
    np.testing.assert_allclose(incremental, run("hcc", amounts, "exact", returns)[1] / amounts.sum(), rtol=1e-3)


@pytest.mark.parametrize("name", ["vc", "hs"])
def test_a_book_that_is_nearly_all_borrowed_gets_the_exact_rules_figures(name):
    amounts, returns = [100, -60, -39], RETURNS / 10
    in_currency = run(name, amounts, "exact", returns)[1]
    np.testing.assert_allclose(run(name, amounts, returns=returns)[1] * sum(amounts), in_currency, rtol=1e-4)
