"""Series that look stale or mistyped. They are flagged, never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from distvar.core.arrays import Days, Floats
from distvar.data.market import Market

STALE_SHARE = 0.25
STALE_RUN = 10
# In typical moves: the median absolute return, over the days around, on which the price moved.
TICK_SIZE = 15.0
JUMP_SIZE = 30.0
NEARBY_DAYS = 60
# A tick is suspect when at least this much of it is undone the next day.
REVERSED_SHARE = 0.7


@dataclass(frozen=True)
class DataWarning:
    asset: str
    date: str
    kind: Literal["no prices", "stale", "bad tick", "jump"]
    detail: str

    def __str__(self) -> str:
        return f"{self.asset}{' on ' + self.date if self.date else ''}: {self.detail}"


def data_warnings(market: Market) -> list[DataWarning]:
    """Newest first, after those that concern a whole series."""
    found = [
        warning
        for asset, returns, absolute in zip(market.assets, market.returns, market.absolute, strict=True)
        for check in (_staleness(asset, returns, market.dates), _outliers(asset, returns, market.dates, absolute))
        for warning in check
    ]
    return sorted(found, key=lambda warning: warning.date or "9", reverse=True)


def _staleness(asset: str, returns: Floats, dates: Days) -> Iterator[DataWarning]:
    known = returns[np.isfinite(returns)]
    if not len(known):
        yield DataWarning(asset, "", "no prices", "no two prices in a row, so it sits out every date")
        return
    if (share := np.mean(known == 0)) > STALE_SHARE:
        yield DataWarning(asset, "", "stale", f"unchanged on {share:.0%} of days, which understates its risk")
    elif len(returns) > STALE_RUN and (returns[-STALE_RUN:] == 0).all():
        since = dates[np.flatnonzero(returns != 0)[-1]]
        yield DataWarning(asset, str(dates[-1]), "stale", f"unchanged since {since}")


def _outliers(asset: str, returns: Floats, dates: Days, absolute: bool) -> Iterator[DataWarning]:
    moved = np.flatnonzero(np.isfinite(returns) & (returns != 0))
    if len(moved) < NEARBY_DAYS:
        return
    moves = returns[moved]
    sizes = np.abs(moves)
    undone = -1
    for at in np.flatnonzero(sizes > TICK_SIZE / 2 * np.median(sizes)).tolist():
        typical = np.median(sizes[max(at - NEARBY_DAYS, 0) : at + NEARBY_DAYS])
        if at == undone or sizes[at] < TICK_SIZE * typical:
            continue
        date = str(dates[moved[at]])
        move = f"{moves[at]:+.4g}" if absolute else f"{np.expm1(moves[at]):+.1%}"
        last = at + 1 == len(moves)
        if not last and abs(moves[at] + moves[at + 1]) < (1 - REVERSED_SHARE) * sizes[at]:
            undone = at + 1
            yield DataWarning(asset, date, "bad tick", f"moved {move} and straight back: likely a bad tick")
        elif last or sizes[at] > JUMP_SIZE * typical:
            detail = f"moved {move}, {sizes[at] / typical:.0f} times its usual move: a split or a bad tick?"
            yield DataWarning(asset, date, "jump", detail)
