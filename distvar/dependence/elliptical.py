"""Sampling Gaussian and Student t copulas without a distribution function per scenario.

The map from a latent variate to an asset's outcome is tabulated once per date on a grid, and
interpolated. The grid is uniform in x / (WARP + |x|), which keeps it fine in the centre however
heavy the tails are.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from distvar.core.arrays import Floats, Singles
from distvar.core.compiled import kernel
from distvar.dependence import draws

GRID_CELLS = 1024
WARP = 2.0
# No table needs to reach further into a tail than this.
LEAST_PROBABILITY = 1e-9


def principal_loadings(correlation: Floats, scales: Floats) -> Floats:
    """L with L L' = correlation, rotated so that the first factors carry most of a typical book's risk.

    The first Sobol coordinates are the most even. The typical book is an equal long position in
    every asset plus independent tilts of the same size; ``scales`` are the assets' volatilities.
    Any rotation gives the same distribution, so this choice affects the sampling error alone.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0))
    tilts = scales[:, None] / scales.max() * root
    long = tilts.sum(axis=0)
    loadings = root @ np.linalg.eigh(tilts.T @ tilts + np.outer(long, long))[1][:, ::-1]
    # An eigenvector's sign is arbitrary; fixing it keeps the sampling error steady from day to day.
    return loadings * np.where(scales @ loadings < 0, -1.0, 1.0)


@dataclass(frozen=True)
class EllipticalCopula:
    """``loadings: (assets, factors)`` with rows of length 1, or 0 for a riskless asset.

    ``dof`` is infinite for the Gaussian copula.
    """

    loadings: Floats
    dof: float

    def sampler(
        self, margins: Callable[[Floats], Floats], flat_beyond: float, count: int, seed: int
    ) -> Callable[[], Iterator[Singles]]:
        """A function that yields the same ``count`` scenarios on each call, as ``(assets, some)`` blocks.

        ``margins`` maps probabilities to ``(assets, probabilities)`` outcomes, and is flat in tails
        rarer than ``flat_beyond``. A block is overwritten by the next.
        """
        probabilities, reach = _grid(self.dof, max(flat_beyond, LEAST_PROBABILITY))
        tables = margins(probabilities).astype(np.float32)
        loadings = self.loadings.astype(np.float32)
        if not (np.isfinite(tables).all() and np.isfinite(loadings).all()):
            raise FloatingPointError("a margin or a correlation is not finite")

        def sample() -> Iterator[Singles]:
            left = count
            outcomes = np.empty((0, 0), dtype=np.float32)
            for block in draws.blocks(seed, (count + 1) // 2, loadings.shape[1]):
                latent = loadings @ block.normals
                if self.dof < np.inf:
                    latent *= block.stretch(self.dof)
                if outcomes.shape[1] != 2 * latent.shape[1]:
                    outcomes = np.empty((len(latent), 2 * latent.shape[1]), dtype=np.float32)
                _look_up_pairs(latent, tables, reach, outcomes)
                yield outcomes if left >= outcomes.shape[1] else np.ascontiguousarray(outcomes[:, :left])
                left -= outcomes.shape[1]

        return sample


@functools.lru_cache(maxsize=32)
def _grid(dof: float, tail: float) -> tuple[Floats, float]:
    """The probability at each grid point, and the warped position of the outermost."""
    gaussian = dof == np.inf
    # A little further than the margins need, so that the last cell is flat.
    edge = -1.001 * (special.ndtri(tail) if gaussian else special.stdtrit(dof, tail))
    reach = edge / (WARP + edge)
    warped = np.linspace(-reach, reach, GRID_CELLS + 1)
    latent = WARP * warped / (1 - np.abs(warped))
    return special.ndtr(latent) if gaussian else special.stdtr(dof, latent), float(reach)


@kernel
def _look_up_pairs(latent: Singles, tables: Singles, reach: float, outcomes: Singles) -> None:
    """Interpolate each asset's table at x and at its antithetic partner, -x."""
    assets, pairs = latent.shape
    middle, last = np.float32(GRID_CELLS / 2), np.uint32(GRID_CELLS)
    scale, one = np.float32(GRID_CELLS / 2 / reach), np.uint32(1)
    cells, shares = np.empty(pairs, dtype=np.uint32), np.empty(pairs, dtype=np.float32)
    for asset in range(assets):
        table, drawn, mirrored = tables[asset], outcomes[asset, :pairs], outcomes[asset, pairs:]
        for pair in range(pairs):
            x = latent[asset, pair]
            position = middle + scale * x / (np.float32(WARP) + abs(x))
            position = min(max(position, np.float32(0)), np.float32(GRID_CELLS))
            cell = min(np.int32(position), np.int32(GRID_CELLS - 1))
            cells[pair], shares[pair] = cell, position - np.float32(cell)
        for pair in range(pairs):
            cell, share = cells[pair], shares[pair]
            near, far = table[cell], table[cell + one]
            mirror_near, mirror_far = table[last - cell], table[last - cell - one]
            drawn[pair] = near + share * (far - near)
            mirrored[pair] = mirror_near + share * (mirror_far - mirror_near)
