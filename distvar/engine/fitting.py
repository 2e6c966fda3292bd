"""A fit task, as a worker runs it."""

import numpy as np

from distvar.engine.tasks import FitTask
from distvar.marginals import filters
from distvar.store.aligned import Aligned
from distvar.store.fits import clear_fits, read_fits, write_fits
from distvar.store.store import Store


def run_fits(store: Store, inputs: Aligned, task: FitTask) -> None:
    key, dates = task.key, task.dates.indices
    assets = np.flatnonzero(task.assets.holds(inputs.asset_slots))
    slots = inputs.asset_slots[assets]
    fits, wanted = read_fits(store, key, dates, slots), inputs.window_digests(key.days, dates)[:, assets]
    absent = (wanted != 0) & (wanted != fits.digest)
    if (outdated := absent & (fits.digest != 0)).any():
        clear_fits(store, key, dates, slots, outdated)
    for row, date in enumerate(dates):
        returns = inputs.market.window(inputs.rows[date], key.days)
        for column in np.flatnonzero(absent[row]).tolist():
            with np.errstate(all="ignore"):
                fit = filters.fit(filters.FAMILIES[key.family], returns[assets[column]])
            fits.put(row, column, fit, wanted[row, column])
    write_fits(store, key, dates, slots, fits)
