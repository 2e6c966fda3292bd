"""One series under one model: its window at today's volatility, its margin, and what its holders should be told."""

from dataclasses import replace

import numpy as np

from distvar.core.arrays import Floats
from distvar.core.status import Reason, Status
from distvar.distributions.law import Law
from distvar.marginals import ewma, filters, parametric
from distvar.marginals.filters import MOST_STALE_SHARE, Adjusted, Fit
from distvar.marginals.spliced import fit_spliced
from distvar.models.spec import ModelSpec

# A price that has stood still for this many days looks calm to a filter, and may be suspended.
SUSPENDED_DAYS = 10


def prepare(spec: ModelSpec, returns: Floats, window: int, fit: Fit | None) -> Adjusted:
    """``returns`` is the model's whole history, and ``fit`` its filter's if that is a fitted one."""
    unchanged = 1 - np.count_nonzero(returns[-window:]) / window
    remark = Reason.CONSTANT_SERIES if unchanged == 1 else Reason.STALE_SERIES if unchanged > MOST_STALE_SHARE else None
    asset = _filter(spec, returns, window, fit)
    if asset.reason is Reason.NONE and (remark or not returns[-SUSPENDED_DAYS:].any()):
        asset = replace(asset, reason=remark or Reason.STALE_SERIES)
    if asset.reason is Reason.OUTLIERS_TRIMMED and spec.forecasts_from_filter:
        asset = replace(asset, reason=Reason.OUTLIERS_LEFT_OUT)
    if not spec.has_own_margins or asset.reason.status is Status.FALLBACK or filters.is_constant(asset.returns):
        return asset
    if spec.margins == "gpd":
        margin = fit_spliced(asset.returns, spec.threshold, spec.quantile)
        return replace(asset, law=margin) if margin else with_law(asset, None)
    if spec.margins == "parametric" and spec.uses_residuals and asset.run:
        return with_law(asset, asset.run.law())
    return with_law(asset, None if remark else parametric.fit_law(spec.errors, asset.returns))


def filter_afresh(spec: ModelSpec, returns: Floats, window: int) -> Adjusted:
    """For a series that has no stored fit."""
    return prepare(spec, returns, window, filters.fit(spec.process, returns, window) if spec.process else None)


def with_law(asset: Adjusted, law: Law | None) -> Adjusted:
    """The empirical margin stands in for a law that is absent or unlike the sample."""
    if law and parametric.resembles(law, asset.returns):
        return replace(asset, law=law)
    return asset if asset.reason.status is Status.FALLBACK else replace(asset, reason=Reason.MARGIN_IMPLAUSIBLE)


def _filter(spec: ModelSpec, returns: Floats, window: int, fit: Fit | None) -> Adjusted:
    if spec.filter == "none":
        return Adjusted(returns)
    if spec.process is None:
        return filters.adjust_by_ewma(spec.decay, returns, window, spec.scale_to)
    assert fit is not None, "every series with a full window is fitted first"
    if not fit.usable:
        scale_to = "forecast" if spec.uses_residuals else spec.scale_to
        return replace(filters.adjust_by_ewma(ewma.RISKMETRICS_DECAY, returns, window, scale_to), reason=fit.reason)
    if spec.uses_residuals:
        return filters.adjust_residuals(spec.process, fit, returns)
    return filters.adjust_returns(spec.process, fit, returns, window, spec.scale_to)
