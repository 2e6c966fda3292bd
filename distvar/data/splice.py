"""Joining stored history to a price file that has dropped its oldest rows."""

import numpy as np

from distvar.core.arrays import Floats
from distvar.core.errors import InputError
from distvar.data.prices import GivenPrices
from distvar.data.rules import MarketRules
from distvar.data.table import PriceTable

# The shared prices that decide whether a series was rescaled: enough to outvote a corrected tick.
OVERLAP_ROWS = 5


def with_stored_history(given: GivenPrices, stored: PriceTable, rules: MarketRules) -> PriceTable:
    """The given prices, led by the stored ones from before their file begins."""
    table = given.table
    shared = [position for position, name in enumerate(table.columns) if name in stored.columns]
    if not shared or given.covered_from[shared].max() <= stored.dates[0]:
        return table
    begins, ends = given.covered_from[shared].min(), stored.dates[-1]
    if begins > ends and np.busday_count(ends + 1, begins) > 0:
        raise InputError(
            f"The prices begin on {begins}, but the store's end on {ends}, so days may be missing between "
            f"them. Give a file that reaches back to {ends}, or use another store."
        )
    dates = np.union1d(stored.dates[stored.dates < given.covered_from[shared].max()], table.dates)
    old, new = (part.reindexed(dates, table.columns).values for part in (stored, table))
    for column in shared:
        early = dates < given.covered_from[column]
        history = old[early, column]
        if rules.kind == "prices":
            history = _on_new_scale(history, old[:, column], new[:, column], table.columns[column] in rules.absolute)
        new[early, column] = history
    return PriceTable(dates, table.columns, new)


def _on_new_scale(history: Floats, old: Floats, new: Floats, absolute: bool) -> Floats:
    """Without this, a vendor's rescaling after a dividend or split would leave a false jump at the join."""
    both = np.flatnonzero(np.isfinite(old + new))[:OVERLAP_ROWS]
    old, new = old[both], new[both]
    if len(both) < 2 or (old == new).any():
        return history
    return history + np.median(new - old) if absolute else history * np.median(new / old)
