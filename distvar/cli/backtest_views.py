"""Backtests as a person reads them: a line for each series, or a roll-up for a large book."""

import click
import pandas as pd

from distvar.api import Results
from distvar.api.backtesting import KEYS
from distvar.backtest.coverage import SIGNIFICANCE
from distvar.cli.text import echo_table, in_order
from distvar.core.errors import counted

PORTFOLIOS_LISTED = 5
WORST_LISTED = 10
_TITLES = {"binomial": "binomial", "kupiec": "kupiec", "independence": "indep.", "conditional_coverage": "cond.cov."}
_ZONES = ("green", "amber", "red")


def show_backtest(table: pd.DataFrame, results: Results) -> None:
    tests = {name: rows.set_index(KEYS) for name, rows in table.groupby("test")}
    lights = tests["traffic_light"]
    series = lights[["n", "exceptions", "missing"]].assign(light=lights["verdict"], chance=lights["p_value"])
    for name, title in _TITLES.items():
        series[title] = tests[name]["p_value"]
    series = in_order(series.reset_index(), portfolio=results.portfolios, model=results.models)
    if series["portfolio"].nunique() <= PORTFOLIOS_LISTED:
        _echo_series(series)
    else:
        _echo_roll_up(series, results)
    if (series["horizon"] > 1).any():
        click.echo("At a horizon of h days, one forecast in h is tested, so that none overlap.")


def _echo_series(series: pd.DataFrame) -> None:
    table = series[[*KEYS, "n", "exceptions"]].assign(rate=_rate(series), missing=series["missing"])
    table = table.assign(**{title: series[title].map(_p_value) for title in _TITLES.values()}, light=series["light"])
    echo_table(_without_idle_columns(table), ["rate", *_TITLES.values()])
    click.echo(f"The four tests give p-values; * rejects the model at {SIGNIFICANCE:.0%}.")


def _echo_roll_up(series: pd.DataFrame, results: Results) -> None:
    counts = series.assign(
        portfolios=1,
        **{zone: series["light"] == zone for zone in _ZONES},
        **{"too many or few": series["kupiec"] < SIGNIFICANCE, "clustered": series["indep."] < SIGNIFICANCE},
    )
    shown = ["missing", *_ZONES, "too many or few", "clustered"]
    totals = counts.groupby(KEYS[1:], as_index=False)[["portfolios", "n", "exceptions", *shown]].sum()
    table = in_order(totals.assign(rate=_rate(totals)), model=results.models)[[*KEYS[1:], "portfolios", "rate", *shown]]
    echo_table(_without_idle_columns(table), ["rate"])
    click.echo(f"Portfolios by traffic light, and rejected at {SIGNIFICANCE:.0%} by the Kupiec and independence tests.")
    flagged = series[series["light"].isin(_ZONES[1:])]
    if len(flagged):
        worst = flagged.nsmallest(WORST_LISTED, "chance")
        click.echo(f"\nThe worst {len(worst)} of {counted(len(flagged), 'amber or red light')}\n")
        _echo_series(worst)


def _without_idle_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=[name for name, idle in (("horizon", 1), ("missing", 0)) if (table[name] == idle).all()])


def _rate(table: pd.DataFrame) -> pd.Series:
    return (table["exceptions"] / table["n"]).map("{:.2%}".format, na_action="ignore")


def _p_value(p: float) -> str:
    if pd.isna(p):
        return "- "
    return ("<0.001" if p < 0.001 else f"{p:.3f}") + ("*" if p < SIGNIFICANCE else " ")
