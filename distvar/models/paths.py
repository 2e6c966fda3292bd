"""Multi-day scenarios: each day of a path draws a one-day scenario, which the filters rescale."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from distvar.core.arrays import Floats, Singles
from distvar.core.compiled import kernel
from distvar.marginals.filters import Adjusted
from distvar.risk.tails import Scenarios

BLOCK_PATHS = 4096
# Paths draw from at most this many simulated one-day scenarios, which bounds a worker's memory.
MOST_POOLED = 2**16


def path_scenarios(
    pool: Singles,
    assets: Sequence[Adjusted],
    to_payoffs: Callable[[Floats], Floats],
    horizon: int,
    count: int,
    seed: int,
) -> Scenarios:
    """Payoffs after ``horizon`` days, drawing each day a column of ``pool: (assets, scenarios)``."""

    def blocks() -> Iterator[Singles]:
        for first in range(0, count, BLOCK_PATHS):
            picks = _picks(seed, horizon, first, min(BLOCK_PATHS, count - first), pool.shape[1])
            draws = np.empty(picks.shape, dtype=np.float32)
            totals = np.empty((len(assets), picks.shape[1]), dtype=np.float32)
            for asset, one_day, total in zip(assets, pool, totals, strict=True):
                _gather(one_day, picks, draws)
                asset.accumulate(draws, total)
            yield to_payoffs(totals)  # type: ignore[arg-type,misc]

    return Scenarios(blocks, count)


@kernel
def _picks(seed: int, days: int, first: int, paths: int, choices: int) -> np.ndarray:
    """``(days, paths)`` uniform picks, each a hash (SplitMix64) of the seed, its day and its path."""
    picks = np.empty((days, paths), dtype=np.uint32)
    for day in range(days):
        stream = _mix(_mix(np.uint64(seed)) + np.uint64(day))
        for path in range(paths):
            bits = _mix(stream + np.uint64(first + path) * np.uint64(0x9E3779B97F4A7C15))
            picks[day, path] = ((bits >> np.uint64(32)) * np.uint64(choices)) >> np.uint64(32)
    return picks


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _gather(source: Singles, picks: np.ndarray, out: Singles) -> None:
    for day in range(picks.shape[0]):
        for path in range(picks.shape[1]):
            out[day, path] = source[picks[day, path]]
