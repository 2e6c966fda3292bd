"""Reading and checking a holdings file: portfolio, asset, a quantity, and optionally a date."""

import difflib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from distvar.core.arrays import Bools
from distvar.core.errors import InputError, listing, suggest
from distvar.data.book import ALWAYS, KINDS, Book
from distvar.data.text import TextTable, read_table

COLUMNS = ("portfolio", "asset", *KINDS, "date")
_LAYOUT = "It needs portfolio, asset, one of weight, units or amount, and optionally date."


def read_holdings(path: Path, assets: Sequence[str], notices: list[str]) -> Book:
    text = read_table(path)
    column_of = _find_columns(text, notices)

    def refuse(bad: Bools | pd.Series, problem: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.asarray(bad).argmax())
            raise text.error(row, problem(row))

    portfolio, asset = (
        pd.Categorical([cell.strip() for cell in text.columns[column_of[name]]]) for name in COLUMNS[:2]
    )
    refuse(portfolio == "", lambda _: "the portfolio has no name. Name it on every row.")
    refuse(
        ~asset.isin(assets), lambda row: f"{asset[row]!r} is not one of the job's assets. {suggest(asset[row], assets)}"
    )
    offered = [kind for kind in KINDS if kind in column_of]
    quantities = np.array([text.numbers(column_of[kind]) for kind in offered])
    given = np.isfinite(quantities)
    refuse(~given.any(axis=0), lambda _: f"the row has no {' or '.join(offered)}. Write 0 for no position.")
    refuse(given.sum(axis=0) > 1, lambda _: f"the row mixes kinds. Give just one of {listing(offered)}.")
    kind = np.array([KINDS.index(name) for name in offered])[given.argmax(axis=0)]
    since = np.full(len(kind), ALWAYS)
    if "date" in column_of:
        dates = text.dates(column_of["date"], optional=True)
        since = np.where(np.isnat(dates), ALWAYS, dates.astype(np.int64))

    rows = pd.DataFrame({"portfolio": portfolio, "since": since, "asset": asset, "row": np.arange(len(kind))})
    opening = rows.groupby("portfolio", observed=True)["row"].transform("first").to_numpy()
    refuse(
        kind != kind[opening],
        lambda row: (
            f"portfolio {portfolio[row]!r} mixes kinds: {KINDS[kind[row]]} here, {KINDS[kind[opening[row]]]} "
            f"on line {text.lines[opening[row]]}. Use one kind for a portfolio."
        ),
    )
    earlier = rows.groupby(["portfolio", "since", "asset"], observed=True)["row"].transform("first").to_numpy()
    refuse(
        earlier != rows["row"],
        lambda row: (
            f"this repeats {asset[row]!r} in portfolio {portfolio[row]!r} from line {text.lines[earlier[row]]}. "
            "Keep one row, with the total."
        ),
    )
    return Book.of(portfolio, since, asset, kind, np.nansum(quantities, axis=0))


def _find_columns(text: TextTable, notices: list[str]) -> dict[str, int]:
    column_of: dict[str, int] = {}
    for position, written in enumerate(text.header):
        name = written.casefold()
        if name in column_of:
            raise InputError(f"{text.path}: the header has two {name!r} columns. Keep one.")
        if name in COLUMNS:
            column_of[name] = position
    others = [written for written in text.header if written and written.casefold() not in COLUMNS]
    for written in others:
        unclaimed = [name for name in COLUMNS if name not in column_of]
        if near := difflib.get_close_matches(written.casefold(), unclaimed, n=1, cutoff=0.7):
            raise InputError(f"{text.path}: unknown column {written!r}. Did you mean {near[0]!r}?")
    if not ({"portfolio", "asset"} <= column_of.keys() and column_of.keys() & KINDS):
        raise InputError(f"{text.path}: the header has {listing(text.header)}. {_LAYOUT}")
    if others:
        notices.append(f"{text.path}: passed over the columns {listing(others)}.")
    return column_of
