"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

import distvar

Command = Callable[..., None]

_FILTERS = {"portfolio": str, "model": str, "window": int, "horizon": int, "level": float}


def output_format(default: str = "table") -> Callable[[Command], Command]:
    choices = click.Choice(["table", "csv", "json"])
    return click.option("--format", "form", type=choices, default=default, show_default=True, help="How to print.")


def job_arguments(command: Command) -> Command:
    decorators = (
        click.argument("job"),
        click.option("--prices", metavar="FILE", help="Use these prices instead of the job's."),
        click.option("--store", metavar="PATH", help="Use this store instead of the job's."),
        click.option(
            "--on-revision",
            type=click.Choice(["refuse", "keep", "restate"]),
            help="If past prices, holdings or models changed: stop, leave forecasts as issued, or recompute them.",
        ),
    )
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def store_arguments(command: Command) -> Command:
    """Adds STORE and the filters, and passes the command their ``results``."""

    @functools.wraps(command)
    def with_results(store: str, **options: Any) -> None:
        filters = {axis: options.pop(axis) or None for axis in _FILTERS}
        command(distvar.open(store).select(**filters), **options)

    decorated: Command = with_results
    for axis, kind in reversed(_FILTERS.items()):
        decorated = click.option(f"--{axis}", type=kind, multiple=True, help=f"Only this {axis}; repeat for more.")(
            decorated
        )
    return click.argument("store")(decorated)
