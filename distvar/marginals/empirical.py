"""Empirical margins: the distribution of an asset's window."""

import numpy as np

from distvar.core.arrays import Floats
from distvar.core.quantiles import QuantileRule, locate


def quantiles(samples: Floats, probabilities: Floats, rule: QuantileRule) -> Floats:
    """``samples: (assets, days)`` to ``(assets, probabilities)``, flat beyond the extremes."""
    ordered = np.sort(samples, axis=1)
    index, share = locate(probabilities, samples.shape[1], rule)
    lower = ordered.take(index, axis=1)
    return lower + share * (ordered.take(index + 1, axis=1) - lower)
