"""The few moves, such as crashes, bad ticks and unadjusted splits, that can decide a whole fit."""

import math

import numpy as np

from distvar.core.arrays import Block, Bools, Floats
from distvar.core.compiled import kernel
from distvar.marginals.ewma import RISKMETRICS_DECAY

# In volatilities of the days before.
LARGEST_MOVE = 5.0
# Turns the median absolute deviation of a normal sample into its standard deviation.
_NORMAL_MAD = 1.4826


def far_out(rescaled: Block, volatility: float) -> Bools:
    """Among returns that are all at one ``volatility``. Their own spread is the yardstick if it is wider."""
    sizes = np.abs(rescaled - rescaled.mean(dtype=np.float64))
    return sizes > LARGEST_MOVE * max(volatility, math.sqrt(math.pi / 2) * float(sizes.mean()))


def trimmed(returns: Floats) -> Floats:
    """The volatility is an EWMA of the trimmed moves, and no lower than the whole sample's robust estimate."""
    centre = float(np.median(returns))
    return _trim(returns, centre, (_NORMAL_MAD * float(np.median(np.abs(returns - centre)))) ** 2)


@kernel
def _trim(returns: Floats, centre: float, floor: float) -> Floats:
    result, variance = returns.copy(), floor
    for t in range(len(returns)):
        limit = LARGEST_MOVE * math.sqrt(max(variance, floor))
        result[t] = min(max(returns[t], centre - limit), centre + limit)
        variance = RISKMETRICS_DECAY * variance + (1 - RISKMETRICS_DECAY) * (result[t] - centre) ** 2
    return result
