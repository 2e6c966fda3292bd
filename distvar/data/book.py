"""Holdings: what each portfolio holds, and from when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

# How a quantity is measured. The order is part of the store format.
KINDS = ("weight", "units", "amount")
WEIGHT, UNITS, AMOUNT = range(3)
# The ``since`` of holdings with no date. Others are days from 1970-01-01.
ALWAYS = -(2**31)


@dataclass(frozen=True, eq=False)
class Book:
    """``rows`` has portfolio, since, asset, kind and quantity, sorted by the first three.

    A portfolio's rows with one ``since`` are all that it holds until its next. If they are dated
    and all zero, the portfolio is closed.
    """

    rows: pd.DataFrame

    @staticmethod
    def of(portfolio: Any, since: Any, asset: Any, kind: Any, quantity: Any) -> "Book":
        rows = pd.DataFrame(
            {
                "portfolio": _names(portfolio),
                "since": np.asarray(since, dtype=np.int64),
                "asset": _names(asset),
                "kind": np.asarray(kind, dtype=np.uint8),
                "quantity": np.asarray(quantity, dtype=np.float64),
            }
        )
        return Book(rows.sort_values(["portfolio", "since", "asset"], ignore_index=True))

    @staticmethod
    def undated(portfolios: Mapping[str, tuple[int, Mapping[str, float]]]) -> "Book":
        """From each portfolio's kind and its quantity by asset."""
        rows = [
            (name, ALWAYS, asset, kind, quantity)
            for name, (kind, quantities) in portfolios.items()
            for asset, quantity in quantities.items()
        ]
        return Book.of(*([row[column] for row in rows] for column in range(5)))

    @staticmethod
    def joined(parts: Sequence[pd.DataFrame]) -> "Book":
        rows = pd.concat([part for part in parts if len(part)] or parts[:1])
        return Book.of(*(rows[column] for column in rows.columns))

    @property
    def portfolios(self) -> list[str]:
        return list(self.rows["portfolio"].cat.categories)

    def equals(self, other: "Book") -> bool:
        return self is other or self.rows.equals(other.rows)

    def updated(self, newer: "Book") -> "Book":
        """The newer book, with the portfolios that it no longer names."""
        others = self.rows[~self.rows["portfolio"].isin(newer.portfolios)]
        return Book.joined([others, newer.rows]) if len(others) else newer

    def followed_by(self, newer: "Book", last_days: Mapping[str, int]) -> "Book":
        """The newer book, except that the portfolios in ``last_days`` keep this one's up to that day."""
        if not last_days:
            return newer
        old, new = self.rows, newer.rows
        old_last, new_last = (rows["portfolio"].map(last_days).astype(float) for rows in (old, new))
        # What the newer book has in force on the day after is dated to that day.
        due = new[new["since"] <= new_last + 1]
        due = due[due["since"] == due.groupby("portfolio", observed=True)["since"].transform("max")]
        due = due.assign(since=(new_last[due.index] + 1).astype(np.int64))
        # A portfolio that the newer book opens later is closed meanwhile.
        kept = old[old["since"] <= old_last]
        idle = kept[~kept["portfolio"].isin(due["portfolio"])].drop_duplicates("portfolio")
        idle = idle.assign(since=(old_last[idle.index] + 1).astype(np.int64), quantity=0.0)
        return Book.joined([kept, due, idle, new[~(new["since"] <= new_last + 1)]])

    def to_frame(self) -> pd.DataFrame:
        """For people: a date, empty if none, and the kind in words."""
        since = self.rows["since"].to_numpy()
        dates = np.where(since == ALWAYS, np.datetime64("NaT"), since.astype("datetime64[D]"))
        frame = self.rows.assign(since=dates, kind=np.array(KINDS)[self.rows["kind"]])
        return frame.rename(columns={"since": "date"}).astype({"portfolio": str, "asset": str})


def _names(names: Any) -> pd.Categorical:
    used = pd.Categorical(names).remove_unused_categories()
    return used.set_categories(pd.Index(sorted(used.categories), dtype=object))
