"""Incremental VaR: a portfolio's VaR less its VaR without one position."""

from dataclasses import replace

import numpy as np

from distvar.core.arrays import Floats
from distvar.risk.exposures import Exposures
from distvar.risk.outcomes import Outcomes

# Portfolios less one position are valued in batches of about this many positions.
_BATCH_POSITIONS = 2**19
# The log return of a book that is nearly all borrowed says little of its loss. A portfolio is measured on its own
# value only if its leverage is at most this. So is what a position leaves of it, up to twice the portfolio's leverage.
MOST_LEVERAGE = 4.0
# On this multiple of its gross worth, a book's log return is in proportion to its P&L.
_AMPLE_VALUE = 1e9


def incremental_var(outcomes: Outcomes, exposures: Exposures, levels: Floats, var: Floats, logarithmic: bool) -> Floats:
    """``(levels, positions)``. Log VaRs are subtracted in currency, and given as a share of the portfolio's value."""
    owners = exposures.owners
    batch_of = np.cumsum(exposures.counts[owners]) // _BATCH_POSITIONS
    gross = exposures.total(np.abs(exposures.worth))
    if logarithmic:
        var = share_lost(var)
        if len(borrowed := np.flatnonzero(gross > MOST_LEVERAGE * exposures.values)):
            books = exposures.select(borrowed)
            var[:, borrowed] = _in_currency(outcomes, books, levels, books.values, gross[borrowed]) / books.values
    incremental = var[:, owners]
    for batch in np.unique(batch_of):
        positions = np.flatnonzero(batch_of == batch)
        rest, values = exposures.without(positions), exposures.values[owners[positions]]
        if logarithmic:
            incremental[:, positions] -= _in_currency(outcomes, rest, levels, values, gross[owners[positions]]) / values
        else:
            incremental[:, positions] -= outcomes.risk(rest, levels).var
    return incremental


def share_lost(log_var: Floats) -> Floats:
    """The share of its value that a portfolio loses at a log VaR."""
    return -np.expm1(-log_var)


def _in_currency(
    outcomes: Outcomes, rest: Exposures, levels: Floats, whole_value: Floats, whole_gross: Floats
) -> Floats:
    """The VaR of ``rest`` under logarithmic ``outcomes``. It has one even if it has no value, or can lose it all."""

    def measured(books: Exposures) -> Floats:
        var = outcomes.risk(books, levels).var
        return np.where(np.isfinite(var), books.values * share_lost(var), np.nan)

    ample = _AMPLE_VALUE * np.maximum(whole_gross, whole_value)
    leverage = np.maximum(MOST_LEVERAGE, 2 * whole_gross / whole_value)
    valued = rest.has_value() & (leverage * rest.values >= rest.total(np.abs(rest.worth)))
    valued &= whole_gross <= MOST_LEVERAGE * whole_value
    losses = measured(replace(rest, values=np.where(valued, rest.values, ample)))
    if len(ruined := np.flatnonzero(valued & np.isnan(losses).any(axis=0))):
        again = measured(replace(rest, values=ample).select(ruined))
        losses[:, ruined] = np.where(np.isnan(losses[:, ruined]), again, losses[:, ruined])
    return losses
