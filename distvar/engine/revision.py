"""What a change to the past touches in a store, and how refuse, keep and restate deal with it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from distvar.core.arrays import Bools, Ints
from distvar.data.book import ALWAYS
from distvar.data.inputs import Inputs
from distvar.engine.comparison import Comparison, Difference
from distvar.store.contributions import clear_parts
from distvar.store.fits import clear_fits, read_digests
from distvar.store.forecasts import blocks, clear_forecasts, groups
from distvar.store.layout import NO_DATE
from distvar.store.manifest import Manifest, Tally
from distvar.store.regions import NOTHING, Box, Cells, Region, Slots
from distvar.store.store import Store
from distvar.store.unknown import is_written

_FIT_DATES_AT_ONCE = 1024


@dataclass(frozen=True)
class _Block:
    """``forecasts`` and ``dates`` are by series. The other masks are ``(horizons, dates, portfolios)``."""

    difference: Difference
    # Issued, and stale.
    forecasts: list[Bools]
    # Anything about the date changed, whether or not it was issued.
    dates: list[Bools]
    # Written, and stale.
    pnl: Bools
    # By any series. It is complete only in a block with stale P&L.
    issued: Bools


class Revision:
    """``forecasts`` counts as-of date × model × window × portfolio; ``pnl`` the figures that score them."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        before = comparison.before
        count, sizes = len(before.manifest.series), before.axes.sizes
        self.forecasts = self.pnl = 0
        self._touched, self._changed = [NOTHING] * count, [Slots()] * count
        self._opened = self._issued_pnl = self._unissued_pnl = Slots()
        self._issued_days = np.zeros((sizes["horizon"], sizes["as_of"]), dtype=bool)
        self._last_issued = np.full(sizes["portfolio"], ALWAYS)
        for block in self._scan():
            self._add(block)

    @property
    def touches_issued(self) -> bool:
        return bool(self.forecasts or self.pnl)

    @property
    def has_suspects(self) -> bool:
        """Whether anything changed on a date that the store already knows."""
        return bool(self.comparison.suspects[: self.comparison.before.axes.sizes["as_of"]].any())

    @property
    def _keeping(self) -> bool:
        return self.touches_issued and not self.comparison.restating

    def _scan(self) -> Iterator[_Block]:
        before = self.comparison.before
        asked = reduce(Box.hull, (series.asked.hull for series in before.manifest.series), NOTHING)
        suspects = asked.overlap(Box(dates=Slots.of(np.flatnonzero(self.comparison.suspects))))
        for cells in blocks(before, suspects.cells):
            difference = Difference(self.comparison, cells)
            pnl = difference.pnl()
            if pnl.any():
                pnl &= is_written(before.read("pnl", cells.horizons, cells.dates, cells.portfolios))
            block = _Block(difference, [], [], pnl, np.zeros_like(pnl))
            for series in before.manifest.series:
                stale, windows_changed = difference.forecasts(series)
                block.dates.append(windows_changed | stale.any(axis=(0, 2)))
                if stale.any() or pnl.any():
                    issued = before.read("status", series.model, series.window, *cells).any(axis=1)
                    block.issued[issued] = True
                    stale = stale & issued
                block.forecasts.append(stale)
            yield block

    def _add(self, block: _Block) -> None:
        cells = block.difference.cells

        def dates_of(mask: Bools) -> Slots:
            return Slots.of(cells.dates[mask.any(axis=(0, 2))])

        for index, stale in enumerate(block.forecasts):
            self._changed[index] |= Slots.of(cells.dates[block.dates[index]])
            if stale.any():
                self.forecasts += int(stale.any(axis=0).sum())
                self._touched[index] = self._touched[index].hull(_hull(cells, stale))
        self.pnl += int((block.pnl & block.issued).any(axis=0).sum())
        self._opened |= dates_of(block.difference.opened[None])
        self._issued_pnl |= dates_of(block.pnl & block.issued)
        self._unissued_pnl |= dates_of(block.pnl & ~block.issued)
        self._issued_days[np.ix_(cells.horizons, cells.dates)] |= block.issued.any(axis=2)
        revised = block.difference.holdings & block.issued.any(axis=0)
        days = np.where(revised, self.comparison.before.axes["as_of"][cells.dates, None], ALWAYS).max(axis=0)
        self._last_issued[cells.portfolios] = np.maximum(self._last_issued[cells.portfolios], days)

    def inputs(self, old: Inputs) -> Inputs:
        """The new inputs. Unless restating, issued forecasts stay matched with the holdings they assumed."""
        new = self.comparison.new.inputs
        if self.comparison.restating:
            return new
        if new.declared.equals(old.declared):
            return replace(new, book=old.book, kept_until=old.kept_until)
        kept_until = dict(old.kept_until)
        for slot in np.flatnonzero(self._last_issued > ALWAYS):
            name = self.comparison.before.axes["portfolio"][slot]
            kept_until[name] = max(kept_until.get(name, ALWAYS), int(self._last_issued[slot]))
        return replace(new, book=old.book.followed_by(new.declared, kept_until), kept_until=kept_until)

    def reopen(self, manifest: Manifest) -> None:
        """Stop vouching for what ``clear`` will remove, and owe it instead."""
        for series, touched, changed in zip(manifest.series, self._touched, self._changed, strict=False):
            dates = Box(dates=self._opened if self._keeping else self._opened | changed)
            if reopened := series.settled.within(dates):
                series.owed |= reopened
                series.settled -= Region([dates])
                series.tally = Tally()
            if self.comparison.restating:
                series.owed |= series.asked.within(touched._replace(tables=Box().tables))
        cleared = self._unissued_pnl if self._keeping else self._unissued_pnl | self._issued_pnl
        manifest.scored -= Region([Box(dates=cleared)])

    def record_kept(self, manifest: Manifest) -> None:
        """Note what now stays as issued, so that a later restatement finds it."""
        restating, first = self.comparison.restating, Slots(1)
        for series, touched in zip(manifest.series, self._touched, strict=False):
            series.kept = Region([] if restating else [series.kept.hull.hull(touched)])
        dates = Slots() if restating else manifest.kept_pnl.hull.dates | self._issued_pnl
        manifest.kept_pnl = Region([Box(first, first, first, dates, first)])

    def clear(self, store: Store) -> None:
        """Remove stale cells from ``store``, whose reopened manifest is committed. Safe to repeat."""
        restating = self.comparison.restating
        for block in self._scan() if self._unissued_pnl or (restating and self.touches_issued) else ():
            cells = block.difference.cells
            if (stale := block.pnl if restating else block.pnl & ~block.issued).any():
                where = (cells.horizons, cells.dates, cells.portfolios)
                store.write("pnl", np.where(stale, np.nan, store.read("pnl", *where)), *where)
            for series, touched in zip(store.manifest.series, block.forecasts, strict=True):
                if restating and touched.any():
                    stale = np.broadcast_to(touched[:, None], cells.shape)
                    clear_forecasts(store, series, cells, stale)
                    if store.manifest.contributions:
                        clear_parts(store, series, cells, stale)
        suspects = np.flatnonzero(self.comparison.suspects[: store.axes.sizes["as_of"]])
        self._clear_days(store, suspects)
        if not self._keeping:
            self._clear_fits(store, suspects)

    def _clear_days(self, store: Store, dates: Ints) -> None:
        for horizon in store.axes.every("horizon").tolist():
            moved = self.comparison.days_moved(horizon, dates)
            if not self.comparison.restating:
                moved &= ~self._issued_days[horizon, dates]
            if moved.any():
                store.write("date", np.full(moved.sum(), NO_DATE), horizon, dates[moved])

    def _clear_fits(self, store: Store, suspects: Ints) -> None:
        new = self.comparison.new
        stored = new.asset_slots < store.axes.sizes["asset"]
        for key in store.manifest.filters:
            for dates in groups(suspects, _FIT_DATES_AT_ONCE):
                digests = read_digests(store, key, dates, new.asset_slots[stored])
                stale = (digests != 0) & (digests != new.window_digests(key.days, dates)[:, stored])
                if not self.comparison.restating:
                    stale &= self.comparison.windows_changed(key.days, dates)[:, stored]
                if stale.any():
                    clear_fits(store, key, dates, new.asset_slots[stored], stale)


def _hull(cells: Cells, stale: Bools) -> Box:
    """The smallest box around ``stale: (horizons, dates, portfolios)``."""
    return Box(
        tables=Slots(1),
        horizons=Slots.of(cells.horizons[stale.any(axis=(1, 2))]),
        levels=Slots.of(cells.levels),
        dates=Slots.of(cells.dates[stale.any(axis=(0, 2))]),
        portfolios=Slots.of(cells.portfolios[stale.any(axis=(0, 1))]),
    )
