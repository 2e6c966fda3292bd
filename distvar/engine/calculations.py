"""The version of each calculation, and the corrections that raised it.

A change that alters stored results beyond their last digits adds a line to ``CORRECTIONS``. None is ever removed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from distvar.models.spec import ModelSpec
from distvar.risk.exposures import PnlRule


@dataclass(frozen=True)
class Correction:
    """``fault`` says what was wrong before ``version``. ``touches`` picks by model, horizon and P&L rule.

    A correction to the P&L touches no model. It concerns the figures that were kept through a revision.
    """

    calculation: str
    version: int
    table: Literal["forecasts", "contributions", "kept pnl"]
    fault: str
    touches: Callable[[ModelSpec, int, PnlRule], bool] = lambda *_: False

    @property
    def name(self) -> str:
        return f"{self.calculation}-{self.version}"


CORRECTIONS = (
    Correction("pnl", 2, "kept pnl", "P&L that was kept through a revision stayed on a price that had been corrected"),
)


def current_versions() -> dict[str, int]:
    return {one.calculation: one.version for one in sorted(CORRECTIONS, key=lambda one: (one.calculation, one.version))}
