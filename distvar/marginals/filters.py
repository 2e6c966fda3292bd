"""Fit a volatility filter to one asset, judge the fit, and rescale past returns to today."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from distvar.core.arrays import Floats, Singles
from distvar.core.status import Reason
from distvar.marginals import egarch, ewma
from distvar.marginals.optimise import Estimate
from distvar.marginals.outlook import Outlook

ScaleTo = Literal["last", "forecast"]

# A fit is implausible when its volatility, or that of the returns it rescales, is further than
# this factor from the EWMA's.
PLAUSIBLE_FACTOR = 3.0
# It is also implausible when that volatility, or its largest rescaled return, is more than this multiple
# of both the EWMA's and the raw window's. A jump raises today's volatility, which then multiplies that jump.
PLAUSIBLE_EXCESS = 2.0
# With more unchanged prices than this, the likelihood rewards a volatility near zero.
MOST_STALE_SHARE = 0.5
# The EWMA is not fitted, so nothing stops it from calling a move after a lull a 50-sigma event.
# It never scales a return up beyond this many of today's volatilities.
LARGEST_EWMA_SHOCK = 8.0

_RISKMETRICS = np.array([ewma.RISKMETRICS_DECAY])


class Recursion(Protocol):
    """A module that turns parameters and returns into volatilities."""

    def volatility(self, parameters: Floats, returns: Floats) -> Floats: ...

    def accumulate(self, parameters: Floats, outlook: Outlook, shocks: Singles, totals: Singles) -> None: ...


class Family(Recursion, Protocol):
    """A recursion whose parameters are estimated, and stored for every model that needs them."""

    @property
    def PARAMETERS(self) -> tuple[str, ...]: ...

    def fit(self, returns: Floats) -> Estimate: ...


FAMILIES: dict[str, Family] = {"egarch": egarch}


@dataclass(frozen=True)
class Fit:
    """A judged estimate. Unless ``reason`` is NONE, the parameters are a record and are not used."""

    parameters: Floats
    log_likelihood: float
    reason: Reason


@dataclass(frozen=True)
class Filtered:
    """A filter run over an asset's history. ``volatility`` ends with the next day's."""

    recursion: Recursion
    parameters: Floats
    history: Floats
    volatility: Floats
    today: float


@dataclass(frozen=True)
class Adjusted:
    """An asset's window at today's volatility, and the filter that carries it past one day."""

    returns: Floats
    filtered: Filtered | None = None


def is_constant(returns: Floats) -> bool:
    """Whether the returns differ by no more than rounding."""
    lowest, highest = returns.min(), returns.max()
    return bool(highest - lowest <= 1e-9 * abs(highest))


def fit(family: Family, returns: Floats) -> Fit:
    """Fit ``returns: (days,)``, whose newer half is the window that models will rescale."""
    unfitted = np.full(len(family.PARAMETERS), np.nan)
    if is_constant(returns):
        return Fit(unfitted, np.nan, Reason.CONSTANT_SERIES)
    if np.count_nonzero(returns) < (1 - MOST_STALE_SHARE) * len(returns):
        return Fit(unfitted, np.nan, Reason.FIT_TOO_STALE)
    estimate = family.fit(returns)
    if not estimate.converged:
        return Fit(unfitted, np.nan, Reason.FIT_NOT_CONVERGED)
    plausible = not estimate.degenerate and _is_plausible(family.volatility(estimate.parameters, returns), returns)
    return Fit(estimate.parameters, estimate.log_likelihood, Reason.NONE if plausible else Reason.FIT_IMPLAUSIBLE)


def _is_plausible(volatility: Floats, returns: Floats) -> bool:
    reference = ewma.volatility(_RISKMETRICS, returns - returns.mean())
    half = len(returns) // 2
    shocks = returns[half:] / volatility[half:-1]
    shock_size = math.sqrt(np.square(shocks - shocks.mean()).mean())
    ratios = volatility[-2:] / reference[-2:]
    if not all(
        1 / PLAUSIBLE_FACTOR <= ratio * size <= PLAUSIBLE_FACTOR for ratio in ratios for size in (1, shock_size)
    ):
        return False
    sizes, today = np.abs(returns[half:]), volatility[-2:]
    by_ewma = min((sizes / reference[half:-1]).max(), LARGEST_EWMA_SHOCK) * reference[-2:]
    excess = (
        shock_size * today / np.maximum(reference[-2:], returns[half:].std()),
        np.abs(shocks).max() * today / np.maximum(by_ewma, sizes.max()),
    )
    return bool(np.max(excess) <= PLAUSIBLE_EXCESS)


def adjust_by_fit(family: Family, fitted: Fit, returns: Floats, window: int, scale_to: ScaleTo) -> Adjusted:
    """The last ``window`` returns times today's volatility over their own (Hull and White 1998)."""
    if fitted.reason is not Reason.NONE:
        return adjust_by_ewma(ewma.RISKMETRICS_DECAY, returns, window, scale_to)
    return _adjust(family, fitted.parameters, returns, window, scale_to, np.inf)


def adjust_by_ewma(decay: float, returns: Floats, window: int, scale_to: ScaleTo) -> Adjusted:
    if is_constant(returns):
        return Adjusted(returns[-window:])
    return _adjust(ewma, np.array([decay]), returns, window, scale_to, LARGEST_EWMA_SHOCK)


def _adjust(
    recursion: Recursion, parameters: Floats, returns: Floats, window: int, scale_to: ScaleTo, largest: float
) -> Adjusted:
    volatility = recursion.volatility(parameters, returns)
    today = float(volatility[-1 if scale_to == "forecast" else -2])
    recent = returns[-window:]
    scaled = recent * (today / volatility[-window - 1 : -1])
    if largest < np.inf:
        bound = np.maximum(np.abs(recent), largest * today)
        scaled = np.clip(scaled, -bound, bound)
    return Adjusted(scaled, Filtered(recursion, parameters, returns, volatility, today))
