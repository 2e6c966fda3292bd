import numpy as np

from distvar.risk.normal import NormalOutcomes
from tests.support import oracle
from tests.support.markets import exposures_of

RNG = np.random.default_rng(0)
MEAN, ROOT, WEIGHTS = RNG.normal(size=3) / 100, RNG.normal(size=(3, 20)) / 50, np.array([1.0, -2, 0.5])


def plain(weights):
    return np.array(oracle.normal_risk(weights @ MEAN, np.linalg.norm(weights @ ROOT), 0.975))


def test_risk_equals_the_closed_form():
    risk = NormalOutcomes(MEAN, ROOT).risk(exposures_of(WEIGHTS), np.array([0.975]))
    np.testing.assert_allclose([risk.var[0, 0], risk.es[0, 0]], plain(WEIGHTS))


def test_components_are_weight_times_derivative():
    parts = NormalOutcomes(MEAN, ROOT).components(exposures_of(WEIGHTS), np.array([0.975]))
    slopes = np.array([plain(WEIGHTS + step) - plain(WEIGHTS - step) for step in 1e-6 * np.eye(3)]).T / 2e-6
    np.testing.assert_allclose([parts.var[0], parts.es[0]], WEIGHTS * slopes, rtol=1e-6)


def test_a_perfect_hedge_has_no_risk():
    risk = NormalOutcomes(MEAN[[0, 0]], ROOT[[0, 0]]).risk(exposures_of([1, -1]), np.array([0.99]))
    assert abs(risk.var[0, 0]) < 1e-15
