"""Reading and checking price files: a date column, then a column per series."""

import glob
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from distvar.core.arrays import Days, Floats
from distvar.core.errors import InputError, counted, listing, suggest
from distvar.data import samples
from distvar.data.rules import MarketRules
from distvar.data.table import PriceTable, differs
from distvar.data.text import TextTable, read_table

# No daily return series has a typical size near this; percent figures and prices do.
LARGEST_TYPICAL_RETURN = 0.15
_BAR_FIELDS = {"open", "high", "low", "volume"}


@dataclass(frozen=True)
class GivenPrices:
    """``covered_from`` is the first date of each column's file: it says nothing of earlier dates."""

    table: PriceTable
    covered_from: Days
    notices: list[str]


def read_prices(sources: Sequence[str], rules: MarketRules, *, check: bool = True) -> GivenPrices:
    """The columns that ``rules`` need, sorted by name, from files, globs or samples joined on date."""
    notices: list[str] = []
    parts: list[tuple[str, PriceTable]] = []
    offered: list[str] = []
    for source in _expand(sources):
        if source.startswith(samples.PREFIX):
            text, table = None, samples.read_sample(source)
            names = list(table.columns)
            table = table.reindexed(table.dates, _wanted(names, rules))
        else:
            text = read_table(Path(source))
            names = _series_names(text, rules)
            table = _parse(text, _wanted(names, rules))
        offered += names
        if check:
            _check_values(source, text, table, rules)
        parts.append((source, _in_date_order(text, table, notices)))
    _check_names(sources, offered, rules)
    return _join(parts, notices)


def _expand(sources: Sequence[str]) -> list[str]:
    expanded = []
    for source in sources:
        folder = Path(source)
        # The job's own folder may have brackets in its name.
        while not folder.exists() and folder != folder.parent:
            folder = folder.parent
        pattern = str(Path(source).relative_to(folder))
        if source.startswith(samples.PREFIX) or not glob.has_magic(pattern):
            expanded.append(source)
        elif matches := sorted(folder.glob(pattern)):
            expanded += map(str, matches)
        else:
            raise InputError(f"{source}: no file matches this pattern. Check the path.")
    return expanded


def _wanted(names: list[str], rules: MarketRules) -> list[str]:
    needed = {*rules.assets, *rules.rates}
    return [name for name in names if not rules.assets or name in needed]


def _series_names(text: TextTable, rules: MarketRules) -> list[str]:
    names = text.header[1:]
    if not names:
        raise InputError(
            f"{text.path}: the header has one column. It needs a date column, then one for each asset, "
            "split by commas, semicolons or tabs."
        )
    if text.header[0][:4].isdigit():
        raise InputError(f"{text.path}: the first row holds data. Add a header such as: date,IBM,XOM")
    for name, count in Counter(names).items():
        if not name or count > 1:
            problem = f"{count} columns are named {name!r}" if name else "a column has no name"
            raise InputError(f"{text.path}: in the header, {problem}. Give each column its own name.")
    if not rules.assets and len(_BAR_FIELDS & {name.casefold() for name in names}) >= 3:
        raise InputError(
            f"{text.path}: the columns ({listing(names)}) are one asset's daily bar, not several assets. "
            'Choose one under [data], as in assets = ["Close"].'
        )
    return names


def _parse(text: TextTable, names: list[str]) -> PriceTable:
    dates = text.dates(0)
    values = np.empty((len(dates), len(names)))
    for position, name in enumerate(names):
        values[:, position] = text.numbers(text.header.index(name, 1))
    return PriceTable(dates, tuple(names), values)


def _check_values(source: str, text: TextTable | None, table: PriceTable, rules: MarketRules) -> None:
    for name, values in zip(table.columns, table.values.T, strict=True):
        if found := _first_impossible(name, values, rules):
            row, problem = found
            message = f"{name} is {values[row]:g} on {table.dates[row]}. {problem}"
            raise text.error(row, message) if text else InputError(f"{source}: {message}")


def _first_impossible(name: str, values: Floats, rules: MarketRules) -> tuple[int, str] | None:
    if rules.kind == "prices":
        bad = values <= 0
        if not bad.any() or (name in rules.absolute and name not in rules.rates):
            return None
        fix = f'Correct it or leave it empty; if it is right, add absolute = ["{name}"] under [data].'
        if name in rules.rates:
            fix = "Correct this exchange rate or leave it empty."
        elif np.count_nonzero(values < 0) > 0.25 * np.count_nonzero(np.isfinite(values)):
            fix += ' If the file holds returns, set kind = "log_returns" or "simple_returns".'
        return int(bad.argmax()), f"A price must be above zero. {fix}"
    fractions = values / 100 if rules.percent else values
    moves = np.abs(fractions[np.isfinite(fractions) & (fractions != 0)])
    if len(moves) and np.median(moves) > LARGEST_TYPICAL_RETURN:
        fix = "" if rules.percent else "set percent = true if they are in percent, or "
        return int(np.nanargmax(np.abs(values))), (
            f'Its values are too large for daily returns: {fix}set kind = "prices" if they are prices.'
        )
    if rules.kind == "simple_returns" and (fractions <= -1).any():
        return int((fractions <= -1).argmax()), "A simple return must be above -100%. Correct it or leave it empty."
    return None


def _in_date_order(text: TextTable | None, table: PriceTable, notices: list[str]) -> PriceTable:
    dates, first, group = np.unique(table.dates, return_index=True, return_inverse=True)
    if text and len(dates) < len(table.dates):
        conflicts = differs(table.values, table.values[first[group]]).any(axis=1)
        if conflicts.any():
            row = int(conflicts.argmax())
            raise text.error(
                row,
                f"{table.dates[row]} is also on line {text.lines[first[group[row]]]}, with other values. "
                "Keep one row for each date.",
            )
        notices.append(f"{text.path}: passed over {counted(len(table.dates) - len(dates), 'repeated row')}.")
    return PriceTable(dates, table.columns, table.values[first])


def _check_names(sources: Sequence[str], offered: list[str], rules: MarketRules) -> None:
    settings = {"assets": rules.assets, "absolute": rules.absolute, "fx": (*rules.fx, *sorted(rules.rates))}
    known = set(offered)
    for key, names in settings.items():
        for name in names:
            if name not in known:
                raise InputError(
                    f"{listing(sources)} has no column {name!r}, which data.{key} names. {suggest(name, offered)}"
                )


def _join(parts: list[tuple[str, PriceTable]], notices: list[str]) -> GivenPrices:
    """Files may hold other series, or other dates of the same series. Where they overlap they must agree."""
    dates = np.unique(np.concatenate([table.dates for _, table in parts]))
    columns = sorted({name for _, table in parts for name in table.columns})
    values = np.full((len(dates), len(columns)), np.nan)
    covered_from = np.full(len(columns), dates[-1])
    for source, table in parts:
        where = np.searchsorted(columns, table.columns)
        held, given = values[:, where], table.reindexed(dates, table.columns).values
        if (clash := (held != given) & ~np.isnan(held + given)).any():
            row, column = np.argwhere(clash)[0]
            raise InputError(
                f"{source}: {table.columns[column]} is {given[row, column]:g} on {dates[row]}, but an earlier "
                f"file has {held[row, column]:g}. Give each series its own column name."
            )
        values[:, where] = np.where(np.isnan(given), held, given)
        covered_from[where] = np.minimum(covered_from[where], table.dates[0])
    return GivenPrices(PriceTable(dates, tuple(columns), values), covered_from, notices)
