from typing import get_args

import numpy as np
import pytest

from distvar.core.quantiles import QuantileRule, locate, tail_probability
from distvar.marginals import empirical


@pytest.mark.parametrize("rule", get_args(QuantileRule))
@pytest.mark.parametrize("size", [2, 10, 250])
def test_empirical_quantiles_equal_numpys(rule, size):
    samples, probabilities = np.random.default_rng(size).standard_normal((3, size)), np.linspace(0, 1, 501)
    expected = np.quantile(samples, probabilities, axis=1, method=rule).T
    np.testing.assert_allclose(empirical.quantiles(samples, probabilities, rule), expected, atol=1e-8)


def test_the_tail_of_1000_outcomes_at_99_percent_is_exactly_the_tenth():
    index, share = locate(tail_probability(np.array([0.99])), 1000, "interpolated_inverted_cdf")
    assert (index[0], share[0]) == (9, 0)
