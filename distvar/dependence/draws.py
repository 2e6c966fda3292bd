"""Base variates: scrambled Sobol points, made once per process and used on every date.

They depend on the seed, the count and the dimension alone, never on what a worker did before.
"""

import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaincinv, ndtri

from distvar.core.arrays import Floats, Singles

# A block of this many antithetic pairs, for a few dozen assets, fits the level 2 cache.
BLOCK_PAIRS = 2048
# Points beyond this much memory are generated again on each use.
CACHE_BYTES = 192 * 2**20
_SOBOL_BITS = 30


@dataclass
class Block:
    """``normals: (dimensions, pairs)``, and one more uniform per pair for a mixing variable."""

    normals: Singles
    uniforms: Floats
    _stretch: tuple[float, Singles] | None = field(default=None, repr=False)

    def stretch(self, dof: float) -> Singles:
        """sqrt(dof / chi-square): what turns the normals into Student t variates."""
        known = self._stretch
        if known is None or known[0] != dof:
            stretch = np.sqrt(0.5 * dof / gammaincinv(0.5 * dof, self.uniforms))
            self._stretch = known = (dof, stretch.astype(np.float32))
        return known[1]


def blocks(seed: int, pairs: int, dimensions: int) -> Iterator[Block]:
    cached = _cached_blocks(seed, pairs, dimensions)
    yield from cached
    yield from _generate(seed, len(cached) * BLOCK_PAIRS, pairs, dimensions)


@functools.lru_cache(maxsize=2)
def _cached_blocks(seed: int, pairs: int, dimensions: int) -> list[Block]:
    affordable = CACHE_BYTES // (4 * (dimensions + 3) * BLOCK_PAIRS) * BLOCK_PAIRS
    return list(_generate(seed, 0, min(pairs, affordable), dimensions))


def _generate(seed: int, first: int, stop: int, dimensions: int) -> Iterator[Block]:
    if first >= stop:
        return
    # scipy.stats takes a second to import, and only workers need it.
    from scipy.stats import qmc

    sobol = qmc.Sobol(dimensions + 1, bits=_SOBOL_BITS, rng=np.random.default_rng(seed))
    if first:
        sobol.fast_forward(first)
    for start in range(first, stop, BLOCK_PAIRS):
        with warnings.catch_warnings():
            # Any count is unbiased; a power of two is only the most accurate.
            warnings.filterwarnings("ignore", "The balance properties")
            points = sobol.random(min(BLOCK_PAIRS, stop - start))
        # The middle of each grid cell, so that no coordinate is exactly zero.
        points = np.ascontiguousarray(points.T) + 0.5 ** (_SOBOL_BITS + 1)
        yield Block(ndtri(points[1:]).astype(np.float32), points[0].copy())
