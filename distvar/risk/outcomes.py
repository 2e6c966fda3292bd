"""What every forecast distribution offers, whether it is a formula or a set of scenarios."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distvar.core.arrays import Codes, Floats
from distvar.risk.exposures import Exposures

# Outcomes tie if they are this close, as a share of the worst: equal changes of unequal prices round differently.
TIE_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Risk:
    """Positive for a loss: ``(levels, portfolios)``, or ``(levels, positions)`` for components.

    By portfolio, ``reasons`` are what arose in measuring it, and ``tail_index`` is the shape of its Pareto tail.
    """

    var: Floats
    es: Floats
    reasons: Codes | None = None
    tail_index: Floats | None = None


class Outcomes(Protocol):
    """The joint distribution of the assets' payoffs over one horizon."""

    def risk(self, exposures: Exposures, levels: Floats) -> Risk:
        """Each portfolio's result depends on its own positions alone, to the last bit."""
        ...

    def components(self, exposures: Exposures, levels: Floats) -> Risk:
        """Euler allocations, which sum to their portfolio's VaR and ES."""
        ...


def totals(exposures: Exposures, per_position: Floats) -> Floats:
    """``(levels, positions)`` to ``(levels, portfolios)``."""
    return np.array([exposures.total(row) for row in per_position])


def allocate(exposures: Exposures, parts: Floats, total: Floats, in_proportion: bool) -> Floats:
    """Make the parts sum to the total: in proportion if asked, and then to the last digit."""
    if in_proportion:
        summed = totals(exposures, parts)
        parts = parts * np.divide(total, summed, out=np.ones_like(total), where=summed != 0)[:, exposures.owners]
    size = totals(exposures, np.abs(parts))
    left_over = (total - totals(exposures, parts)) / np.where(size > 0, size, 1)
    return parts + np.abs(parts) * left_over[:, exposures.owners]
