"""Value-at-Risk and Expected Shortfall forecasts, computed on dask, stored in zarr and backtested.

The names in ``__all__`` and in ``backtest.__all__`` are the whole public API. The rest may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from distvar._version import __version__
from distvar.core.errors import DistvarError, InputError, RevisionError, RunError, StoreDamagedError

if TYPE_CHECKING:
    from distvar import backtest
    from distvar.api import (
        Diagnosis,
        OutsideForecasts,
        PlanSummary,
        Prices,
        Progress,
        Results,
        RunSummary,
        Verification,
        diagnose,
        init,
        open,
        plan,
        presets,
        prune,
        read_forecasts,
        read_prices,
        run,
        verify,
    )

__all__ = [
    "Diagnosis",
    "DistvarError",
    "InputError",
    "OutsideForecasts",
    "PlanSummary",
    "Prices",
    "Progress",
    "Results",
    "RevisionError",
    "RunError",
    "RunSummary",
    "StoreDamagedError",
    "Verification",
    "__version__",
    "backtest",
    "diagnose",
    "init",
    "open",
    "plan",
    "presets",
    "prune",
    "read_forecasts",
    "read_prices",
    "run",
    "verify",
]


def __getattr__(name: str) -> Any:
    # The numerical libraries take seconds to import, and `distvar --help` needs none of them.
    if name not in __all__:
        raise AttributeError(f"module 'distvar' has no attribute {name!r}")
    return import_module("distvar.backtest") if name == "backtest" else getattr(import_module("distvar.api"), name)


def __dir__() -> list[str]:
    return __all__
