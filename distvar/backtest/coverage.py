"""Whether exceptions come as often as the level says, and independently of each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from distvar.backtest.hits import Hits
from distvar.core.arrays import Bools, Floats, Ints

SIGNIFICANCE = 0.05
AMBER_FROM, RED_FROM = 0.95, 0.9999
UNTESTED = "untested"

Words = NDArray[np.object_]


@dataclass(frozen=True)
class Outcome:
    """By series. A test that cannot be computed has NaN numbers, and a note that says why."""

    statistic: Floats
    p_value: Floats
    verdict: Words
    note: Words


def binomial(hits: Hits, p: float) -> Outcome:
    """Campbell's z, (x - n p) / sqrt(n p (1 - p)), two-sided."""
    z = (hits.exceptions - hits.n * p) / np.sqrt(np.maximum(hits.n, 1) * p * (1 - p))
    few = np.where(hits.n * p < 5, "under 5 exceptions expected: the normal approximation is rough", "")
    return _judge(z, 2 * special.ndtr(-np.abs(z)), hits.n > 0, _NOTHING_SCORED, few)


def kupiec(hits: Hits, p: float) -> Outcome:
    """The likelihood ratio of the observed exception rate to p (Kupiec 1995)."""
    ratio = _coverage_ratio(hits, p)
    return _judge(ratio, special.chdtrc(1, ratio), hits.n > 0, _NOTHING_SCORED)


def independence(hits: Hits, p: float) -> Outcome:
    """The likelihood ratio of a first-order Markov chain to independent days (Christoffersen 1998)."""
    ratio = _independence_ratio(hits)
    empty = np.where(hits.exceptions == 0, "no exceptions, so nothing can cluster", "")
    return _judge(ratio, special.chdtrc(1, ratio), np.any(hits.transitions, axis=(0, 1)), _NO_PAIRS, empty)


def conditional_coverage(hits: Hits, p: float) -> Outcome:
    """The sum of the two ratios above."""
    ratio = _coverage_ratio(hits, p) + _independence_ratio(hits)
    return _judge(ratio, special.chdtrc(2, ratio), np.any(hits.transitions, axis=(0, 1)), _NO_PAIRS)


def traffic_light(hits: Hits, p: float) -> Outcome:
    """The Basel zones, by the probability of this many exceptions or fewer. The p-value is of this many or more."""
    cumulative = special.bdtr(hits.exceptions, hits.n, p)
    zone = np.select([cumulative >= RED_FROM, cumulative >= AMBER_FROM], ["red", "amber"], "green")
    # Over a few days even no exceptions at all has a cumulative probability above 0.95.
    too_short = (hits.exceptions == 0) & (zone != "green")
    return _judge(
        cumulative,
        special.bdtrc(hits.exceptions - 1, hits.n, p),
        hits.n > 0,
        _NOTHING_SCORED,
        np.where(too_short, "too few days for the zones: green, since there is no exception", ""),
        np.where(too_short, "green", zone),
    )


TESTS: dict[str, Callable[[Hits, float], Outcome]] = {
    test.__name__: test for test in (binomial, kupiec, independence, conditional_coverage, traffic_light)
}

_NOTHING_SCORED = "no day has both a forecast and a P&L"
_NO_PAIRS = "no two consecutive days are scored"


def _best_log_likelihood(calm: Ints, hit: Ints) -> Floats:
    """Of Bernoulli trials at their own rate, with 0 log 0 = 0."""
    trials = np.maximum(calm + hit, 1)
    return special.xlogy(calm, calm / trials) + special.xlogy(hit, hit / trials)


def _coverage_ratio(hits: Hits, p: float) -> Floats:
    calm = hits.n - hits.exceptions
    assumed = calm * np.log1p(-p) + hits.exceptions * np.log(p)
    return np.maximum(2 * (_best_log_likelihood(calm, hits.exceptions) - assumed), 0)


def _independence_ratio(hits: Hits) -> Floats:
    after_calm, after_hit = hits.transitions
    chain = _best_log_likelihood(*after_calm) + _best_log_likelihood(*after_hit)
    return np.maximum(2 * (chain - _best_log_likelihood(*(after_calm + after_hit))), 0)


def _judge(
    statistic: Floats,
    p_value: Floats,
    possible: Bools,
    why_not: str,
    note: NDArray[np.str_] | str = "",
    verdict: NDArray[np.str_] | None = None,
) -> Outcome:
    verdict = np.where(p_value < SIGNIFICANCE, "reject", "pass") if verdict is None else verdict
    return Outcome(
        np.where(possible, statistic, np.nan),
        np.where(possible, p_value, np.nan),
        np.where(possible, verdict, UNTESTED).astype(object),
        np.where(possible, note, why_not).astype(object),
    )
