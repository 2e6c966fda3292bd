"""The commands that read a store: status, export and backtest."""

import sys
from typing import TYPE_CHECKING, Any

import click

from distvar.cli.options import output_format, store_arguments
from distvar.core.errors import InputError, counted

if TYPE_CHECKING:
    from distvar.api import Results

WORK_LEFT, TRIPPED = 1, 3
_TRIPPED_BY = {"amber": ["amber", "red"], "red": ["red"]}


@click.command()
@store_arguments
@output_format()
def status(results: "Results", form: str) -> None:
    """Count done, absent, fallback and missing forecasts.

    Works during a run. Exits with 1 while any forecast is absent.
    """
    from distvar.cli.text import show

    table = results.status()
    show([table], form)
    if absent := table["absent"].sum():
        click.echo(f"{counted(absent, 'forecast')} still to compute. If no run is going, run the job again.", err=True)
        sys.exit(WORK_LEFT)


@click.command()
@store_arguments
@click.option(
    "--table",
    type=click.Choice(["forecasts", "fits", "contributions"]),
    default="forecasts",
    show_default=True,
    help="What to export.",
)
@click.option("--latest", is_flag=True, help="Only the newest as-of date.")
@click.option("--out", metavar="FILE", help="Write a .csv, .json, .parquet or .xlsx file instead of printing.")
@output_format("csv")
def export(results: "Results", table: Any, latest: bool, out: str | None, form: str) -> None:
    """Print forecasts, fitted parameters or contributions as CSV."""
    from distvar.cli.text import show

    _warn_if_unfinished(results)
    results = results.latest() if latest else results
    if out is None:
        show(results.pieces(table), form)
    else:
        results.export(out, table)
        click.echo(f"Wrote {out}.", err=True)


@click.command()
@store_arguments
@click.option("--from", "start", metavar="DATE", help="The first P&L date to test.")
@click.option("--to", "end", metavar="DATE", help="The last P&L date to test.")
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Test only the last N of those dates.")
@click.option(
    "--fail-on", type=click.Choice(list(_TRIPPED_BY)), help="Exit with 3 on a traffic light this bad or worse."
)
@output_format()
def backtest(results: "Results", fail_on: str | None, form: str, **dates: Any) -> None:
    """Test the forecasts against realised P&L."""
    from distvar.cli.backtest_views import show_backtest
    from distvar.cli.text import show

    _warn_if_unfinished(results)
    table = results.backtest(**dates)
    if table.empty:
        raise InputError("No forecast here has a P&L yet, so there is nothing to test. Check the dates and filters.")
    if form == "table":
        show_backtest(table, results)
    else:
        show([table], form)
    if fail_on and (tripped := table["verdict"].isin(_TRIPPED_BY[fail_on]).sum()):
        click.echo(f"--fail-on {fail_on}: tripped by {counted(tripped, 'traffic light')}.", err=True)
        sys.exit(TRIPPED)


def _warn_if_unfinished(results: "Results") -> None:
    if not results.complete:
        click.echo(f"{results.path} is unfinished, so some forecasts are left out. See `distvar status`.", err=True)


COMMANDS = (status, export, backtest)
