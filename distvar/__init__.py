"""Value-at-Risk and Expected Shortfall forecasts, computed on dask, stored in zarr and backtested.

The names in ``__all__`` are the whole public API. Subpackages may change in any release.
"""

from typing import TYPE_CHECKING, Any

from distvar._version import __version__
from distvar.core.errors import DistvarError, InputError, RevisionError, RunError, StoreDamagedError

if TYPE_CHECKING:
    from distvar.api import PlanSummary, Progress, Results, RunSummary, init, open, plan, presets, run

__all__ = [
    "DistvarError",
    "InputError",
    "PlanSummary",
    "Progress",
    "Results",
    "RevisionError",
    "RunError",
    "RunSummary",
    "StoreDamagedError",
    "__version__",
    "init",
    "open",
    "plan",
    "presets",
    "run",
]


def __getattr__(name: str) -> Any:
    # The numerical libraries take seconds to import, and `distvar --help` needs none of them.
    if name not in __all__:
        raise AttributeError(f"module 'distvar' has no attribute {name!r}")
    from distvar import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
