"""Joining stored history to a price file that has dropped its oldest rows."""

import numpy as np

from distvar.core.arrays import Floats
from distvar.core.errors import InputError
from distvar.data.prices import GivenPrices
from distvar.data.rules import MarketRules
from distvar.data.table import PriceTable

# The shared prices that give the factor by which a series was rescaled.
OVERLAP_ROWS = 5
_DAY = np.timedelta64(1, "D")


def with_stored_history(given: GivenPrices, stored: PriceTable, rules: MarketRules) -> PriceTable:
    """The given prices, led by the stored ones from before their file begins.

    A stored series that the file lacks stays too, unused, in case it comes back.
    """
    table = given.table
    shared = [position for position, name in enumerate(table.columns) if name in stored.columns]
    if not shared:
        return table
    begins, ends = given.covered_from[shared].min(), stored.dates[-1]
    if begins > ends and np.busday_count(ends + _DAY, begins) > 0:
        raise InputError(
            f"The prices begin on {begins}, but the store's end on {ends}, so days may be missing between "
            f"them. Give a file that reaches back to {ends}, or use another store."
        )
    dates = np.union1d(stored.dates[stored.dates < given.covered_from[shared].max()], table.dates)
    columns = sorted({*table.columns, *stored.columns})
    old, new = (part.reindexed(dates, columns).values for part in (stored, table))
    covered_from = dict(zip(table.columns, given.covered_from, strict=True))
    for column, name in enumerate(columns):
        early = dates < covered_from.get(name, dates[-1] + _DAY)
        history = old[early, column]
        if rules.kind == "prices" and np.isfinite(history).any():
            history = _on_new_scale(name, history, old[:, column], new[:, column], name in rules.absolute)
        new[early, column] = history
    return PriceTable(dates, tuple(columns), new)


def _on_new_scale(name: str, history: Floats, old: Floats, new: Floats, absolute: bool) -> Floats:
    """Without this, a vendor's rescaling after a dividend or split would leave a false jump at the join."""
    both = np.flatnonzero(np.isfinite(old + new))[:OVERLAP_ROWS]
    if not len(both) or old[both[0]] == new[both[0]]:
        return history
    shifts = new[both] - old[both] if absolute else new[both] / old[both] - 1
    # The margin allows for prices rounded to a few digits.
    alike = np.abs(shifts - shifts[0]) <= 0.25 * abs(shifts[0]) + (0 if absolute else 1e-3)
    run = shifts[np.logical_and.accumulate(alike)]
    if len(run) < 2:
        raise InputError(
            f"The file's first price of {name} is {new[both[0]]:g}, but the store has {old[both[0]]:g}. One price "
            "cannot tell a correction from a rescaled history. Give a file that reaches further back."
        )
    return history + np.median(run) if absolute else history * (1 + np.median(run))
