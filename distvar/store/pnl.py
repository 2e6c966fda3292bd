"""Realised P&L and the dates it is measured to. Every model shares them."""

import numpy as np

from distvar.core.arrays import Floats, Ints
from distvar.store.layout import NO_DATE
from distvar.store.regions import Cells
from distvar.store.store import Store
from distvar.store.unknown import is_written, plain

_ONLY_LEVEL = np.zeros(1, dtype=np.int64)


def read_pnl(store: Store, cells: Cells) -> Floats:
    """``(horizons, dates, portfolios)``; NaN where still to come, unknown or not open."""
    pnl = store.read("pnl", cells.horizons, cells.dates, cells.portfolios)
    if (store.manifest.scored.mask(cells._replace(levels=_ONLY_LEVEL))[:, 0] & ~is_written(pnl)).any():
        raise store.lost("pnl")
    return plain(pnl)


def read_scoring_days(store: Store, horizons: Ints, dates: Ints) -> Ints:
    """``(horizons, dates)`` in days from 1970-01-01; NO_DATE where still to come."""
    days = store.read("date", horizons, dates)
    for box in store.manifest.scored.boxes:
        if (box.horizons.holds(horizons)[:, None] & box.dates.holds(dates) & (days == NO_DATE)).any():
            raise store.lost("date")
    return days
