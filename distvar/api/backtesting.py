"""The aggregator: every test on every series of a store, a tile of portfolios at a time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from distvar.api.selection import Day, Selection, as_day
from distvar.backtest.coverage import TESTS
from distvar.backtest.hits import count_hits, non_overlapping
from distvar.core.arrays import Bools, Ints
from distvar.core.errors import InputError, counted
from distvar.core.quantiles import tail_probability
from distvar.core.status import Status
from distvar.store.forecasts import groups, read_risk, read_status
from distvar.store.layout import NO_DATE, PORTFOLIO_TILE
from distvar.store.manifest import Series
from distvar.store.pnl import read_pnl, read_scoring_days
from distvar.store.regions import Cells

KEYS = ["portfolio", "model", "window", "horizon", "level"]
COLUMNS = [*KEYS, "test", "n", "exceptions", "missing", "statistic", "p_value", "verdict", "note"]


def backtest_table(selection: Selection, start: Day | None, end: Day | None, last: int | None) -> pd.DataFrame:
    first_day, last_day = as_day(start, np.datetime64("0001-01-01")), as_day(end, np.datetime64("9999-12-31"))
    if first_day > last_day:
        raise InputError(f"The backtest would start on {first_day}, after its end on {last_day}. Swap them.")
    if last is not None and last < 1:
        raise InputError(f"The last {last} dates are none. Ask for at least 1.")
    store = selection.store
    tables: list[pd.DataFrame] = []
    for series in selection.series:
        cells = selection.cells_of(series)
        dates = store.axes.in_order("as_of", cells.dates)
        for horizon, days in zip(cells.horizons, read_scoring_days(store, cells.horizons, dates), strict=True):
            inside = (days != NO_DATE) & (days >= first_day.astype(np.int64)) & (days <= last_day.astype(np.int64))
            scored = np.flatnonzero(inside)[-(last or len(days)) :]
            taken = scored[non_overlapping(store.axes["as_of"][dates[scored]], days[scored])]
            consecutive = store.axes["as_of"][dates[taken[1:]]] == days[taken[:-1]]
            for portfolios in groups(cells.portfolios, PORTFOLIO_TILE) if len(taken) else ():
                block = Cells(np.array([horizon]), cells.levels, dates[taken], portfolios)
                tables += _test_block(selection, series, block, consecutive)
    store.check_reader()
    if not tables:
        return pd.DataFrame(columns=COLUMNS)
    return pd.concat(tables)[COLUMNS].sort_values(KEYS, kind="stable", ignore_index=True)


def _test_block(selection: Selection, series: Series, cells: Cells, consecutive: Bools) -> Iterator[pd.DataFrame]:
    store = selection.store
    statuses = read_status(store, selection.inputs, series, cells)
    forecasts, pnl = read_risk(store, series, cells, "var", statuses)[0], read_pnl(store, cells)[0]
    horizon = int(store.axes["horizon"][cells.horizons[0]])
    for level, var, status in zip(store.axes["level"][cells.levels], forecasts, statuses[0], strict=True):
        issued = status.any(axis=0)
        if not issued.any():
            continue
        hits = count_hits(pnl, var, consecutive)
        missing = (status == Status.MISSING).sum(axis=0)
        notes = _notes(missing, np.count_nonzero(status, axis=0) - missing - hits.n, horizon)
        common = {
            "portfolio": selection.labels("portfolio", cells.portfolios),
            "model": store.axes["model"][series.model],
            "window": store.window(series),
            "horizon": horizon,
            "level": level,
            "n": hits.n,
            "exceptions": hits.exceptions,
            "missing": missing,
        }
        for name, test in TESTS.items():
            outcome = test(hits, float(tail_probability(level)))
            note = ["; ".join(filter(None, parts)) for parts in zip(outcome.note, notes, strict=True)]
            yield pd.DataFrame(common | vars(outcome) | {"test": name, "note": note})[issued]


def _notes(missing: Ints, without_pnl: Ints, horizon: int) -> list[str]:
    overlap = f"one forecast in {horizon} is tested, so that none overlap" if horizon > 1 else ""
    return [
        "; ".join(
            filter(
                None,
                (
                    overlap,
                    f"{counted(gone, 'missing forecast')} left out" if gone else "",
                    f"{counted(unknown, 'forecast')} with no P&L left out" if unknown else "",
                ),
            )
        )
        for gone, unknown in zip(missing.tolist(), without_pnl.tolist(), strict=True)
    ]
