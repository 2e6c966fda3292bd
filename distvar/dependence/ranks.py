"""Rank statistics of ``samples: (assets, days)``. Stale prices make ties, so all allow for them."""

import numpy as np

from distvar.core.arrays import Floats, Ints
from distvar.core.compiled import kernel
from distvar.core.simd import count_bits


def pseudo_observations(samples: Floats) -> Floats:
    """Average rank / (days + 1)."""
    return _average_ranks(samples, np.argsort(samples, axis=1)) / (samples.shape[1] + 1)


def spearman_rho(samples: Floats) -> Floats:
    centred = pseudo_observations(samples) - 0.5
    return unit_diagonal(centred @ centred.T)


def kendall_tau(samples: Floats) -> Floats:
    """Kendall's tau-b for every pair of assets."""
    return unit_diagonal(_concordance(samples, np.argsort(samples, axis=1)))


def unit_diagonal(products: Floats) -> Floats:
    """Scale a matrix of inner products to one of cosines."""
    lengths = np.sqrt(np.diag(products))
    cosines = np.clip(products / np.outer(lengths, lengths), -1, 1)
    np.fill_diagonal(cosines, 1)
    return cosines


@kernel
def _average_ranks(samples: Floats, order: Ints) -> Floats:
    assets, days = samples.shape
    ranks = np.empty((assets, days))
    for asset in range(assets):
        first = 0
        while first < days:
            stop = first + 1
            while stop < days and samples[asset, order[asset, stop]] == samples[asset, order[asset, first]]:
                stop += 1
            for tied in range(first, stop):
                ranks[asset, order[asset, tied]] = 0.5 * (first + stop + 1)
            first = stop
    return ranks


@kernel
def _concordance(samples: Floats, order: Ints) -> Floats:
    """Concordant less discordant pairs of days, for every pair of assets.

    64 days are compared at once: bit s of ``below[asset, t]`` says that day ``offset + s`` had a
    lower return than day t. The diagonal counts each asset's untied pairs.
    """
    assets, days = samples.shape
    counts = np.zeros((assets, assets))
    below, above = np.empty((assets, days), dtype=np.uint64), np.empty((assets, days), dtype=np.uint64)
    for offset in range(0, days, 64):
        for asset in range(assets):
            _mark_earlier(samples[asset], order[asset], offset, 0, 1, below[asset])
            _mark_earlier(samples[asset], order[asset], offset, days - 1, -1, above[asset])
        for a in range(assets):
            for b in range(a + 1):
                net = 0
                for t in range(days):
                    net += count_bits(below[a, t] & below[b, t]) - count_bits(below[a, t] & above[b, t])
                counts[a, b] += net
                counts[b, a] = counts[a, b]
    return counts


@kernel
def _mark_earlier(sample: Floats, order: Ints, offset: int, first: int, step: int, marks: Ints) -> None:
    """Walk the days in rank order, marking on each the days already passed that it does not tie."""
    passed = untied = np.uint64(0)
    previous = np.nan
    for walked in range(len(order)):
        day = order[first + step * walked]
        if sample[day] != previous:
            untied, previous = passed, sample[day]
        marks[day] = untied
        if offset <= day < offset + 64:
            passed |= np.uint64(1) << np.uint64(day - offset)
