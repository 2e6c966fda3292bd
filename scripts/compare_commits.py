"""Run the same jobs on two commits, and compare every result bit for bit.

    python scripts/compare_commits.py main                 # against the working tree
    python scripts/compare_commits.py e2986f7 HEAD --job book.toml

Both sides use this Python's libraries, and only distvar's public API. It exits with 1 if any result differs.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
# Between them they have every preset, P&L rule and kind of holding.
JOBS = ROOT / "tests" / "promises" / "e2986f7" / "jobs"
LABELS = ("as_of", "portfolio", "model", "filter", "days", "window", "horizon", "level", "asset")
_RUN = """
import sys, tomllib, distvar
source, job, out = sys.argv[1:]
assert distvar.__file__.startswith(source), distvar.__file__
results = distvar.run(job, store=f"{out}/job.zarr").results
with open(job, "rb") as file:
    tables = ["forecasts", "fits"] + ["contributions"] * tomllib.load(file).get("contributions", False)
for table in tables:
    getattr(results, table)().to_parquet(f"{out}/{table}.parquet")
"""


def source_of(commit: str | None, folder: Path) -> Path:
    if commit is None:
        return ROOT
    archive = subprocess.run(["git", "archive", commit, "distvar"], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise click.BadParameter(f"git has no distvar at {commit!r}.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def tables_of(source: Path, job: Path, out: Path) -> dict[str, pd.DataFrame]:
    out.mkdir()
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, "-P", "-c", _RUN, str(source), str(job.resolve()), str(out)]
    done = subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise click.UsageError(f"{job} failed on {source.name}:\n{done.stderr}")
    return {path.stem: pd.read_parquet(path) for path in sorted(out.glob("*.parquet"))}


def differences(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """By model, horizon and column: how many rows differ, and the largest change as a share of the larger value."""
    labels = [name for name in LABELS if name in old]
    groups = [name for name in ("model", "filter", "horizon") if name in old]
    both = old.merge(new, on=labels, how="outer", suffixes=("", " now"), indicator=True)
    shared = (both["_merge"] == "both").to_numpy()
    found = [both.loc[~shared, groups].assign(column="(rows on one side only)", change=np.nan)]
    for column in old.columns.difference(labels, sort=False):
        was, now = both[column], both.get(f"{column} now", pd.Series(None, both.index, dtype=object))
        if was.dtype == now.dtype == np.float64:
            same = was.to_numpy().view(np.int64) == now.to_numpy().view(np.int64)
            change = (now - was).abs() / np.maximum(was.abs(), now.abs())
        else:
            same, change = (was == now).to_numpy(), np.nan
        differs = shared & ~(same | (was.isna() & now.isna()).to_numpy())
        found.append(both[groups].assign(column=column, change=change)[differs])
    return pd.concat(found).groupby([*groups, "column"])["change"].agg(rows="size", largest="max").reset_index()


@click.command(help=__doc__.partition("\n")[0] + " NEW is the working tree by default.")
@click.argument("old")
@click.argument("new", required=False)
@click.option("--job", "jobs", multiple=True, type=click.Path(exists=True, path_type=Path), help="Repeat for more.")
def main(old: str, new: str | None, jobs: tuple[Path, ...]) -> None:
    identical = True
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        sources = {side: source_of(commit, folder / side) for side, commit in (("old", old), ("new", new))}
        for number, job in enumerate(jobs or sorted(JOBS.glob("*.toml"))):
            was, now = (tables_of(source, job, folder / f"{side}-{number}") for side, source in sources.items())
            for name, table in was.items():
                found = differences(table, now[name])
                click.echo(f"{job.name}, {name}: {len(table):,} rows, {'identical' if found.empty else 'DIFFERENT'}")
                if not found.empty:
                    identical = False
                    click.echo(found.to_string(index=False, float_format="{:.2g}".format, na_rep=""))
    sys.exit(0 if identical else 1)


if __name__ == "__main__":
    main()
