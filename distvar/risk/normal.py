"""VaR and ES in closed form, when the assets' returns are jointly normal."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from distvar.core.arrays import Floats, Ints
from distvar.core.compiled import kernel
from distvar.core.quantiles import tail_probability
from distvar.risk.exposures import Exposures
from distvar.risk.outcomes import Risk


@dataclass(frozen=True)
class NormalOutcomes:
    """Returns with ``mean: (assets,)`` and covariance ``root @ root.T``.

    Working with ``root: (assets, days)`` keeps a hedged book's variance from rounding below zero.
    ``relative`` gives results as shares of each portfolio's value: the first-order log P&L.
    """

    mean: Floats
    root: Floats
    relative: bool = False

    def risk(self, exposures: Exposures, levels: Floats) -> Risk:
        exposures = exposures.per_unit_of_value() if self.relative else exposures
        deviation, _ = _deviations(self.root, exposures.starts, exposures.assets, exposures.amounts, False)
        return _normal_risk(exposures.total(exposures.amounts * self.mean[exposures.assets]), deviation, levels)

    def components(self, exposures: Exposures, levels: Floats) -> Risk:
        exposures = exposures.per_unit_of_value() if self.relative else exposures
        _, parts = _deviations(self.root, exposures.starts, exposures.assets, exposures.amounts, True)
        return _normal_risk(exposures.amounts * self.mean[exposures.assets], parts, levels)


def _normal_risk(mean: Floats, deviation: Floats, levels: Floats) -> Risk:
    tails = tail_probability(levels)
    var_factors = -ndtri(tails)
    es_factors = np.array([math.exp(-0.5 * z * z) for z in var_factors]) / (math.sqrt(2 * math.pi) * tails)
    return Risk(np.outer(var_factors, deviation) - mean, np.outer(es_factors, deviation) - mean)


@kernel
def _deviations(root: Floats, starts: Ints, assets: Ints, amounts: Floats, split: bool) -> tuple[Floats, Floats]:
    """Each portfolio's standard deviation and, if ``split``, each position's Euler part of it."""
    days = root.shape[1]
    deviations, parts, series = np.empty(len(starts) - 1), np.zeros(len(assets)), np.empty(days)
    for portfolio in range(len(deviations)):
        series.fill(0)
        for k in range(starts[portfolio], starts[portfolio + 1]):
            amount, row = amounts[k], root[assets[k]]
            for t in range(days):
                series[t] += amount * row[t]
        variance = 0.0
        for t in range(days):
            variance += series[t] ** 2
        deviations[portfolio] = math.sqrt(variance)
        if split and variance > 0:
            for k in range(starts[portfolio], starts[portfolio + 1]):
                covariance = 0.0
                for t in range(days):
                    covariance += root[assets[k], t] * series[t]
                parts[k] = amounts[k] * covariance / deviations[portfolio]
    return deviations, parts
