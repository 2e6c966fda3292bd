"""A model's definition: its parts and their options."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from distvar.core.quantiles import QuantileRule


@dataclass(frozen=True, order=True)
class FilterKey:
    """Names the per-asset fits that every model with this filter and history shares."""

    family: str
    days: int

    def __str__(self) -> str:
        return f"{self.family}-{self.days}"


class ModelSpec(BaseModel):
    """An option added later needs a default that keeps stored definitions meaning the same."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    method: Literal["vc", "hs", "mc"] = Field(
        default="mc", description="normal closed form, historical simulation or copula simulation"
    )
    filter: Literal["none", "egarch", "ewma"] = Field(
        default="none", description="volatility filter that rescales the window to today"
    )
    scale_to: Literal["last", "forecast"] = Field(
        default="last", description="rescale to the as-of date's volatility, or to the next day's"
    )
    covariance: Literal["sample", "ewma"] = Field(
        default="sample", description="about the window's mean, or age-weighted about zero"
    )
    decay: Annotated[float, Field(gt=0, lt=1)] = Field(default=0.94, description="of the EWMA filter or covariance")
    copula: Literal["gauss", "t"] = Field(default="gauss", description="dependence between assets")
    correlation: Literal["spearman", "kendall", "mle"] = Field(
        default="kendall", description="how the copula's correlation matrix is estimated"
    )
    dof: Annotated[float, Field(ge=1)] = Field(default=3.0, description="the t copula's degrees of freedom")
    quantile: QuantileRule = Field(default="median_unbiased", description="sample quantile rule, by NumPy's name")
    scaling: Literal["paths", "sqrt"] = Field(
        default="paths", description="beyond one day: simulate paths, or scale by the root of the horizon"
    )

    def unused_options(self) -> dict[str, str]:
        """The options that have no effect on this model, each with what it would need."""
        needs = {
            "scale_to": (self.filter != "none", "a filter"),
            "covariance": (self.method == "vc", 'method = "vc"'),
            "decay": (
                self.filter == "ewma" or (self.method == "vc" and self.covariance == "ewma"),
                'filter = "ewma" or covariance = "ewma"',
            ),
            "copula": (self.method == "mc", 'method = "mc"'),
            "correlation": (self.method == "mc", 'method = "mc"'),
            "dof": (self.method == "mc" and self.copula == "t", 'method = "mc" and copula = "t"'),
            "quantile": (self.method != "vc", 'method = "hs" or "mc"'),
        }
        return {option: need for option, (met, need) in needs.items() if not met}

    def options(self) -> dict[str, Any]:
        """The options that decide this model's forecasts."""
        return self.model_dump(exclude=set(self.unused_options()))

    def history(self, window: int) -> int:
        """The number of returns that one forecast reads."""
        return window if self.filter == "none" else 2 * window

    def filter_key(self, window: int) -> FilterKey | None:
        return None if self.filter in ("none", "ewma") else FilterKey(self.filter, self.history(window))

    @property
    def pools_assets(self) -> bool:
        """Whether a portfolio's forecast also depends on the job's assets that it does not hold."""
        return self.method == "mc"

    def simulates(self, horizon: int) -> bool:
        """Whether the seed and the scenario count affect forecasts at this horizon."""
        if self.method == "mc":
            return True
        return horizon > 1 and self.scaling == "paths" and (self.method == "hs" or self.filter != "none")
