"""Component and incremental risk by asset. They have a status of their own, written after them."""

import numpy as np

from distvar.core.arrays import Bools, Codes, Floats
from distvar.models.forecast import CONTRIBUTIONS as MEASURES
from distvar.store.forecasts import STATUS_NODES
from distvar.store.manifest import Series
from distvar.store.regions import CONTRIBUTIONS, Cells
from distvar.store.store import Store
from distvar.store.unknown import is_written, plain


def read_parts(store: Store, series: Series, cells: Cells) -> Floats:
    """``(MEASURES, horizons, levels, dates, portfolios, assets)``, as stored: only the status vouches for them."""
    where = (series.model, series.window, *cells)
    return np.array([store.read(f"contributions/{measure}", *where) for measure in MEASURES])


def checked(store: Store, parts: Floats) -> Floats:
    """``parts`` picked from cells whose status says that they were written."""
    if not is_written(parts).all():
        raise store.lost("contributions")
    return plain(parts)


def write_parts(store: Store, series: Series, cells: Cells, parts: Floats, status: Codes) -> None:
    store.check_writer()
    where = (series.model, series.window, *cells)
    for measure, values in zip(MEASURES, parts, strict=True):
        store.write(f"contributions/{measure}", values, *where)
    store.write(STATUS_NODES[CONTRIBUTIONS], status, *where)


def clear_parts(store: Store, series: Series, cells: Cells, stale: Bools) -> None:
    """Blank the values of cells whose status is already cleared, for readers that ignore it."""
    for row in np.flatnonzero(stale.any(axis=(0, 1, 3))):
        where = (series.model, series.window, cells.horizons, cells.levels, cells.dates[row], cells.portfolios)
        for measure in MEASURES:
            values = store.read(f"contributions/{measure}", *where)
            if is_written(values[stale[:, :, row]]).any():
                values[stale[:, :, row]] = np.nan
                store.write(f"contributions/{measure}", values, *where)
