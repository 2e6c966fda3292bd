"""The commands that take a job: init, plan and run; and models."""

import shlex
from typing import Any

import click

import distvar
from distvar.cli.options import job_arguments, output_format


@click.command()
@click.argument("prices", required=False)
@click.option("--out", default="job.toml", show_default=True, metavar="FILE", help="The job file to write.")
def init(prices: str | None, out: str) -> None:
    """Write a short job for a price file, or for a sample."""
    path = distvar.init(prices, out)
    click.echo(f"Wrote {path}. Run it with: distvar run {shlex.quote(str(path))}")


@click.command()
@job_arguments
@output_format()
def plan(job: str, form: str, **overrides: Any) -> None:
    """Check a job, and show its data and the work to do. Writes nothing."""
    from distvar.cli.job_views import show_plan

    show_plan(distvar.plan(job, **overrides), form)


@click.command()
@job_arguments
@click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Worker processes.  [default: up to one a core]"
)
@output_format()
def run(job: str, form: str, **options: Any) -> None:
    """Compute the forecasts that the job's store lacks.

    A first run, a resume, a new price and an added model or portfolio are all this command.
    --format json prints the run's counts, and --format csv its latest forecasts.
    """
    from distvar.cli.job_views import show_run
    from distvar.cli.progress import progress_display

    with progress_display() as progress:
        summary = distvar.run(job, progress=progress, **options)
    show_run(summary, form)


@click.command()
@click.argument("name", required=False)
@output_format()
def models(name: str | None, form: str) -> None:
    """List the preset models, or the options of one."""
    from distvar.cli.model_views import show_models

    show_models(distvar.presets(), name, form)


COMMANDS = (init, plan, run)
