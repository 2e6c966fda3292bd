"""All that a program written against distvar can rely on, found through the public API and the commands alone.

To pin a release, check it out and run, with this folder's jobs copied under the release's name:

    python tests/promises/interface.py tests/promises/RELEASE
"""

import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd
import xarray as xr

import distvar
from distvar.cli import main

RESULTS_TABLES = ("forecasts", "contributions", "status", "backtest", "exceptions", "compare", "pairs", "capital")
DIAGNOSIS_TABLES = ("statistics", "tests", "parameters", "criteria", "copulas", "vuong", "pairs")


def parameters(function):
    """Each is its name, its kind, and its default if it has one."""
    listed = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, *[repr(one.default)] * (one.default is not one.empty)] for one in listed]


def python_names():
    found = {}
    for module in (distvar, distvar.backtest):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found[f"class {path}"] = [base.__name__ for base in value.__mro__ if issubclass(base, BaseException)]
                found |= members(value, path)
            else:
                found[f"{'function' if callable(value) else 'name'} {path}"] = callable(value) and parameters(value)
    return found


def members(kind, path):
    found = {}
    if dataclasses.is_dataclass(kind):
        found[f"fields {path}"] = [field.name for field in dataclasses.fields(kind)]
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and not hasattr(Exception, name):
            is_method = inspect.isfunction(member)
            found[f"{'function' if is_method else 'name'} {path}.{name}"] = is_method and parameters(member)
    if hasattr(kind, "exit_code"):
        found[f"value {path}.exit_code"] = kind.exit_code
    return found


def commands():
    found = {}
    for name, command in main.commands.items():
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        found[f"value distvar {name} ARGUMENTS"] = [[one.required, one.nargs] for one in arguments]
        for option in (one for one in command.params if one not in arguments):
            info = option.to_info_dict()
            for flag in option.opts:
                facts = {key: info[key] for key in ("is_flag", "multiple", "required")}
                # Versions of click differ in how they say that there is none.
                default = info["default"] if isinstance(info["default"], str | int | float) else None
                found[f"mapping distvar {name} {flag}"] = facts | {"default": default or None}
                if choices := info["type"].get("choices"):
                    found[f"set distvar {name} {flag}"] = list(choices)
    return found


def tables_and_defaults(folder):
    """From a job that sets next to nothing, and one that fills every table."""
    returns = np.random.default_rng(0).standard_t(5, (530, 2)) / 100
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=530), ["A", "B"])
    bare = distvar.run({"start": str(prices.index[-1].date())}, prices=prices, store=folder / "bare.zarr").results
    job = {"models": ["hs", "vc"], "levels": [0.975, 0.99], "contributions": True}
    results, planned = (
        distvar.run(job, prices=prices, store=folder / "job.zarr").results,
        distvar.plan(job, prices=prices),
    )
    diagnosis = distvar.diagnose({"models": ["t_mom"]}, prices=prices, resamples=0)
    tables = {name: getattr(results, name)() for name in (*RESULTS_TABLES, "holdings")}
    tables |= {f"diagnosis.{name}": getattr(diagnosis, name) for name in DIAGNOSIS_TABLES}
    tables |= {"fits": bare.fits(), "plan.assets": planned.assets, "plan.work": planned.work}
    tables |= {"presets": distvar.presets(), "verify.faults": distvar.verify(results.path).faults}
    tables["backtest.table"] = distvar.backtest.table(returns[:, 0], np.full(530, 0.02), 0.95)
    found = {f"columns {name}": list(table.columns) for name, table in tables.items()}
    found |= {
        f"set {name} {key}": sorted(set(tables[name][key]))
        for name, key in (("backtest", "test"), ("compare", "score"))
    }
    record, stored = bare.runs()[0], xr.open_zarr(results.path)
    defaults = {key: value for key, value in record["job"].items() if key != "start"}
    found |= {"mapping the job's defaults": defaults, "set a run's record": sorted(record)}
    found |= {"value the default portfolio": bare.holdings()[["portfolio", "kind", "quantity"]].to_numpy().tolist()}
    found |= {f"mapping preset {row.name}": row.options for row in tables["presets"].itertuples()}
    for name, dataset in (("to_xarray", results.to_xarray()), ("the store's arrays", stored)):
        found[f"mapping {name}"] = {key: list(array.dims) for key, array in dataset.variables.items()}
    for name in ("status", "reason"):
        codes = stored[name].attrs
        found[f"mapping codes of {name}"] = dict(zip(codes["flag_meanings"].split(), codes["flag_values"], strict=True))
    return found


def interface(folder):
    """The first word of each key says how a later release may differ."""
    return json.loads(json.dumps(python_names() | commands() | tables_and_defaults(folder)))


def pin(release):
    with tempfile.TemporaryDirectory() as temporary:
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in interface(Path(temporary)).items())
        (release / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        for job in (release / "jobs").glob("*.toml"):
            results = distvar.run(job, store=Path(temporary) / f"{job.stem}.zarr").results
            for table in ("forecasts", *["contributions"] * ("contributions" in job.read_text())):
                getattr(results, table)().to_csv(release / f"{job.stem}-{table}.csv", index=False, float_format="%.9g")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
