"""The three methods. Each turns a window of returns into a distribution of payoffs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distvar.core.arrays import Bools, Floats, Singles
from distvar.core.quantiles import outermost_probability
from distvar.core.status import Reason
from distvar.dependence import draws
from distvar.dependence.correlation import ESTIMATORS
from distvar.dependence.elliptical import EllipticalCopula, principal_loadings
from distvar.marginals import empirical, ewma
from distvar.marginals.filters import Adjusted
from distvar.models.paths import MOST_POOLED, path_scenarios
from distvar.models.spec import ModelSpec
from distvar.risk.exposures import PnlRule, payoffs
from distvar.risk.normal import NormalOutcomes
from distvar.risk.outcomes import Outcomes
from distvar.risk.sampled import SampledOutcomes
from distvar.risk.tails import Scenarios


@dataclass(frozen=True)
class Sampling:
    """The job's settings that every method shares."""

    pnl: PnlRule
    scenarios: int
    seed: int


class Method(ABC):
    """Holds one date's window. ``reason`` records a repair or a fallback that affects all portfolios."""

    reason = Reason.NONE

    def __init__(self, spec: ModelSpec, assets: Sequence[Adjusted], absolute: Bools, sampling: Sampling) -> None:
        self.spec, self.assets, self.absolute, self.sampling = spec, assets, absolute, sampling
        self.returns = np.array([asset.returns for asset in assets])

    def outcomes(self, horizon: int) -> Outcomes:
        if horizon == 1:
            return self._one_day()
        count, seed = self.sampling.scenarios, self.sampling.seed
        return self._sampled(path_scenarios(self._pool, self.assets, self._payoffs, horizon, count, seed))

    @abstractmethod
    def _one_day(self) -> Outcomes: ...

    @cached_property
    @abstractmethod
    def _pool(self) -> Singles:
        """One-day returns, ``(assets, scenarios)``, for paths to draw from."""

    def _payoffs(self, returns: Floats) -> Floats:
        return payoffs(returns, self.absolute, self.sampling.pnl)

    def _sampled(self, scenarios: Scenarios) -> SampledOutcomes:
        return SampledOutcomes(scenarios, self.spec.quantile, self.sampling.pnl == "log")


class Historical(Method):
    """Each day of the window is a scenario."""

    def _one_day(self) -> Outcomes:
        block = self._payoffs(self.returns)
        return self._sampled(Scenarios(lambda: iter([block]), block.shape[1]))

    @cached_property
    def _pool(self) -> Singles:
        return self.returns.astype(np.float32)


class VarianceCovariance(Method):
    """Normal returns. Over several days they stay normal unless a filter moves the volatility."""

    def outcomes(self, horizon: int) -> Outcomes:
        return self._normal(horizon) if self.spec.filter == "none" else super().outcomes(horizon)

    def _one_day(self) -> Outcomes:
        return self._normal(1)

    def _normal(self, horizon: int) -> Outcomes:
        mean, root = self._moments
        return NormalOutcomes(horizon * mean, math.sqrt(horizon) * root, self.sampling.pnl == "log")

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        days = self.returns.shape[1]
        if self.spec.covariance == "ewma":
            return np.zeros(len(self.returns)), self.returns * np.sqrt(ewma.age_weights(days, self.spec.decay))
        mean = self.returns.mean(axis=1)
        return mean, (self.returns - mean[:, None]) / math.sqrt(days - 1)

    @cached_property
    def _pool(self) -> Singles:
        """Normal mixtures of the window's days, one asset at a time, so no asset affects another."""
        mean, root = self._moments
        pairs = (min(self.sampling.scenarios, MOST_POOLED // 4) + 1) // 2
        blocks = list(draws.blocks(self.sampling.seed, pairs, root.shape[1]))
        shocks = np.array([np.concatenate([row @ b.normals for b in blocks]) for row in root.astype(np.float32)])
        # The pool is small, so its variance is set to the model's.
        drawn = np.sqrt(np.square(shocks, dtype=np.float64).mean(axis=1))
        shocks = shocks * (np.sqrt(np.square(root).sum(axis=1)) / np.where(drawn > 0, drawn, 1))[:, None]
        return (mean[:, None] + np.concatenate([shocks, -shocks], axis=1)).astype(np.float32)


class CopulaSimulation(Method):
    """Empirical margins joined by a Gaussian or t copula."""

    def __init__(self, spec: ModelSpec, assets: Sequence[Adjusted], absolute: Bools, sampling: Sampling) -> None:
        super().__init__(spec, assets, absolute, sampling)
        risky = self.returns.max(axis=1) > self.returns.min(axis=1)
        loadings = np.zeros((len(assets), max(1, int(risky.sum()))))
        if risky.any():
            correlation = ESTIMATORS[spec.correlation](self.returns[risky])
            self.reason = correlation.reason
            loadings[risky] = principal_loadings(correlation.matrix, self._scales(risky))
        self.copula = EllipticalCopula(loadings, spec.dof if spec.copula == "t" else np.inf)

    def _scales(self, risky: Bools) -> Floats:
        scales, absolute = self.returns[risky].std(axis=1), self.absolute[risky]
        # Price changes are in units that cannot be compared with returns.
        return np.where(absolute, 1.0 if absolute.all() else np.median(scales[~absolute]), scales)

    def _one_day(self) -> Outcomes:
        count = self.sampling.scenarios
        return self._sampled(Scenarios(self._sampler(self._payoffs, count), count))

    @cached_property
    def _pool(self) -> Singles:
        sample = self._sampler(lambda returns: returns, min(self.sampling.scenarios, MOST_POOLED))
        return np.concatenate([block.copy() for block in sample()], axis=1)

    def _sampler(self, transform: Callable[[Floats], Floats], count: int) -> Callable[[], Iterator[Singles]]:
        def margins(probabilities: Floats) -> Floats:
            return transform(empirical.quantiles(self.returns, probabilities, self.spec.quantile))

        flat_beyond = outermost_probability(self.returns.shape[1], self.spec.quantile)
        return self.copula.sampler(margins, flat_beyond, count, self.sampling.seed)


METHODS: dict[str, type[Method]] = {"vc": VarianceCovariance, "hs": Historical, "mc": CopulaSimulation}
