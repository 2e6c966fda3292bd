"""The named models: the nine of Aussenegg and Cech (2025)."""

from dataclasses import dataclass
from typing import Any

from distvar.models.spec import ModelSpec


@dataclass(frozen=True)
class Preset:
    summary: str
    spec: ModelSpec


def _preset(summary: str, **options: Any) -> Preset:
    return Preset(summary, ModelSpec(**options))


PRESETS: dict[str, Preset] = {
    "vc": _preset("Normal, with the window's mean and covariance", method="vc"),
    "vc_ewma": _preset("Normal, with zero mean and EWMA covariance", method="vc", covariance="ewma"),
    "vc_adj": _preset("Normal, on EGARCH-adjusted returns", method="vc", filter="egarch"),
    "hs": _preset("Historical simulation", method="hs"),
    "hs_adj": _preset("Historical simulation on EGARCH-adjusted returns", method="hs", filter="egarch"),
    "gauss_mle": _preset("Gaussian copula by pseudo-likelihood", filter="egarch", correlation="mle"),
    "t_mle": _preset("t copula with the correlation of gauss_mle", filter="egarch", copula="t", correlation="mle"),
    "gauss_mom": _preset("Gaussian copula from Spearman's rho", filter="egarch", correlation="spearman"),
    "t_mom": _preset("t copula from Kendall's tau", filter="egarch", copula="t"),
}
