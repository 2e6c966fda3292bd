"""A model's definition: what its options mean together."""

import functools
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from distvar.dependence.fitting import Choice
from distvar.dependence.generators import FAMILIES
from distvar.dependence.vine_fitting import VINES, VineChoice
from distvar.marginals.process import Chains, Process
from distvar.models.options import Options

_CHAIN_OPTIONS = ("chains", "chain_length", "burn_in", "chain_seed", "prior_variance", "prior_dof_rate")
# A process works out its layout once.
_process = functools.cache(Process)


@dataclass(frozen=True, order=True)
class FilterKey:
    """Names the per-asset fits that every model with this filter and history shares.

    The fit is on ``days`` returns, and is judged on the last ``window``, which models use.
    """

    process: Process
    days: int
    window: int
    refit_every: int

    @property
    def name(self) -> str:
        held = f"_every{self.refit_every}" if self.refit_every > 1 else ""
        return f"{self.process}{'_adj' * (self.days > self.window)}{held}"

    def __str__(self) -> str:
        return f"{self.name}-{self.days}"


class ModelSpec(Options):
    def unused_options(self) -> dict[str, str]:
        """The options that have no effect on this model, each with what it would need."""
        fitted, simulated, lagged = self.process is not None, self.method == "mc", self.filter in ("garch", "gjr")
        lagged, paired = lagged and fitted, self.method == "caviar" and self.form == "multivariate"
        vine, multivariate = 'method = "mc" and a vine copula', 'method = "caviar" and form = "multivariate"'
        covariance = self.method == "vc" and not self.uses_residuals
        aged = (covariance and self.covariance == "ewma") or (self.method == "hs" and self.weighting == "age")
        dependence = 'method = "mc", or "vc" on a filter\'s residuals'
        needs = {
            "filter": (self.method not in ("caviar", "adaptive"), "a method that has no recursion of its own"),
            "rescale": (self.is_filtered, "a filter"),
            "scale_to": (self.is_filtered and not self.uses_residuals, 'a filter and rescale = "returns"'),
            "mean": (fitted, "a fitted filter"),
            "mean_order": (fitted and self.mean == "arma", 'a fitted filter and mean = "arma"'),
            "variance_order": (lagged, 'filter = "garch" or "gjr"'),
            "select": (lagged or (fitted and self.mean == "arma"), 'filter = "garch" or "gjr", or mean = "arma"'),
            "errors": (
                fitted or (self.has_own_margins and self.margins != "gpd"),
                "a fitted filter, or margins that are fitted one by one",
            ),
            "refit_every": (fitted and self.models_assets, "a filter that is fitted to each asset"),
            "inference": (fitted, "a fitted filter"),
            **dict.fromkeys(_CHAIN_OPTIONS, (self.is_bayesian, 'a fitted filter and inference = "bayes"')),
            "margins": (self._has_margins, 'method = "mc" or "portfolio", or estimator = "ifm"'),
            "covariance": (covariance, 'method = "vc", with no filter or with rescale = "returns"'),
            "weighting": (self.method == "hs", 'method = "hs"'),
            "decay": (
                (self.is_filtered and self.filter == "ewma") or aged,
                'filter = "ewma", covariance = "ewma" or weighting = "age"',
            ),
            "copula": (simulated, 'method = "mc"'),
            "nested": (self.is_archimedean, 'method = "mc" and copula = "clayton", "frank" or "gumbel"'),
            "estimator": (self.fits_dependence and self.choice.copula != "mnig", f'{dependence}, and not "mnig"'),
            "dof": (simulated and self.copula == "t", 'method = "mc" and copula = "t"'),
            "dynamic": (self._is_elliptical, 'copula = "gauss" or "t", or method = "vc" on a filter\'s residuals'),
            **dict.fromkeys(("families", "truncate", "reselect_every"), (self.is_vine, vine)),
            "scope": (self.fits_dependence, dependence),
            "quantile": (self.method not in ("vc", "caviar", "adaptive") and not aged, "scenarios of equal weight"),
            "tail": (
                self._has_equal_scenarios,
                'scenarios of equal weight; for method = "portfolio", set margins = "gpd"',
            ),
            "threshold": (
                self.has_pareto_tail or (self._has_margins and self.margins == "gpd"),
                'tail or margins = "gpd"',
            ),
            "aggregation": (
                simulated and self.uses_residuals and fitted,
                'method = "mc" on a fitted filter\'s residuals',
            ),
            "form": (self.method == "caviar", 'method = "caviar"'),
            **dict.fromkeys(("peer", "news"), (paired, multivariate)),
        }
        return {option: need for option, (met, need) in needs.items() if not met}

    def conflict(self, given: Collection[str]) -> tuple[str, str] | None:
        """An option that cannot go with the others, and why. ``given`` are those that the user set."""
        choice, process = self.choice, self.process
        plain = process and Process(process.volatility, process.intercept, errors="t", chains=process.chains)
        by_tau = [name for name in self.families if not name.startswith("bb")]
        conflicts = [
            (
                "estimator",
                (self.is_archimedean or self.is_vine) and self.estimator in ("spearman", "gauss_mle"),
                f'{self.estimator!r} gives a correlation matrix. Set estimator = "kendall", "mle" or "ifm".',
            ),
            (
                "estimator",
                self.fits_dependence and choice.estimator == "ifm" and self.margins == "empirical",
                '"ifm" needs fitted margins. Set margins = "parametric", or estimator = "mle".',
            ),
            (
                "dynamic",
                choice.dynamic and self.estimator not in ("mle", "ifm"),
                'a moving correlation is fitted by likelihood. Set estimator = "mle" or "ifm".',
            ),
            (
                "families",
                self.is_vine and self.estimator == "kendall" and len(by_tau) < len(self.families),
                'Kendall\'s tau cannot give the two parameters of a BB family. Set estimator = "mle" or "ifm".',
            ),
            (
                "inference",
                self.is_bayesian and (self.filter not in ("garch", "gjr") or process != plain),
                '"bayes" is for filter = "garch" or "gjr" of order [1, 1], with errors = "t" and a zero or constant '
                'mean. Set those, or inference = "mle".',
            ),
            (
                "scaling",
                self.scaling == "tail_index" and not self.has_pareto_tail,
                '"tail_index" takes its power from a Pareto tail. Set tail = "gpd", or scaling = "sqrt".',
            ),
            (
                "scaling",
                "scaling" in given and self.scaling != self.horizon_rule,
                'this model gives quantiles, and no paths to simulate. Set scaling = "sqrt".',
            ),
        ]
        return next(((option, why) for option, arises, why in conflicts if arises), None)

    def options(self) -> dict[str, Any]:
        """The options that decide this model's forecasts."""
        return self.model_dump(exclude=set(self.unused_options())) | {"scaling": self.horizon_rule}

    def history(self, window: int) -> int:
        """The number of returns that one forecast reads."""
        return 2 * window if self.is_filtered and self.rescale == "returns" else window

    def filter_key(self, window: int) -> FilterKey | None:
        """Of the stored fits that it reads."""
        process = self.process if self.models_assets else None
        return FilterKey(process, self.history(window), window, self.refit_every) if process else None

    @property
    def process(self) -> Process | None:
        """The filter, if it is fitted. An EWMA that rescales returns is not."""
        if not self.is_filtered or (self.filter, self.rescale) == ("ewma", "returns"):
            return None
        mean_order = self.mean_order if self.mean == "arma" else (0, 0)
        variance_order = self.variance_order if self.filter in ("garch", "gjr") else (1, 1)
        select = self.select if max(*mean_order, max(variance_order) - 1) else "none"
        decay = self.decay if self.filter == "ewma" else 0.0
        chains = Chains(*(getattr(self, name) for name in _CHAIN_OPTIONS if self.inference == "bayes"))
        return _process(
            self.filter, self.mean != "zero", *mean_order, *variance_order, self.errors, select, decay, chains
        )

    @property
    def choice(self) -> Choice:
        copula = self.copula if self.method == "mc" else "gauss"
        estimator = "mle" if copula == "mnig" else self.estimator
        dof, trees = None if self.dof == "estimate" else self.dof, None if self.truncate == "none" else self.truncate
        vine = VineChoice(copula, self.families, trees, estimator != "kendall") if self.is_vine else None
        return Choice(copula, estimator, dof, self.nested, self.dynamic and self._is_elliptical, vine)

    @property
    def is_filtered(self) -> bool:
        return self.filter != "none" and self.method not in ("caviar", "adaptive")

    @property
    def is_bayesian(self) -> bool:
        return self.inference == "bayes" and self.process is not None

    @property
    def uses_residuals(self) -> bool:
        return self.is_filtered and self.rescale == "residuals"

    @property
    def fits_dependence(self) -> bool:
        return self.method == "mc" or (self.method == "vc" and self.uses_residuals)

    @property
    def is_archimedean(self) -> bool:
        return self.method == "mc" and self.copula in FAMILIES

    @property
    def is_vine(self) -> bool:
        return self.method == "mc" and self.copula in VINES

    @property
    def _is_elliptical(self) -> bool:
        return self.fits_dependence and (self.method == "vc" or self.copula in ("gauss", "t"))

    @property
    def _has_equal_scenarios(self) -> bool:
        return self.method == "mc" or (self.method, self.weighting) == ("hs", "equal")

    @property
    def has_pareto_tail(self) -> bool:
        return self.tail == "gpd" and self._has_equal_scenarios

    @property
    def _has_margins(self) -> bool:
        return self.method in ("mc", "portfolio") or (self.fits_dependence and self.estimator == "ifm")

    @property
    def has_joint_margins(self) -> bool:
        """Whether the margins are the multivariate NIG's."""
        return (self.method, self.copula, self.margins) == ("mc", "mnig", "parametric")

    @property
    def has_own_margins(self) -> bool:
        """Whether each series has a fitted distribution of its own."""
        return self._has_margins and self.margins != "empirical" and not self.has_joint_margins

    @property
    def forecasts_from_filter(self) -> bool:
        """Whether a series' next return has the filter's own distribution, and not one taken from its window."""
        return self.uses_residuals and (self.method == "vc" or (self.has_own_margins and self.margins == "parametric"))

    @property
    def models_assets(self) -> bool:
        """Whether it has a model of each asset, and not only of each portfolio's P&L."""
        return self.method in ("vc", "hs", "mc")

    @property
    def aggregates_quantiles(self) -> bool:
        return self.aggregation == "quantile" and self.method == "mc" and self.uses_residuals

    @property
    def has_contributions(self) -> bool:
        return self.method == "adaptive" or (self.models_assets and not self.aggregates_quantiles)

    @property
    def named_peer(self) -> str | None:
        return self.peer or None if (self.method, self.form) == ("caviar", "multivariate") else None

    @property
    def pools_assets(self) -> bool:
        """Whether a portfolio's forecast also depends on all the job's assets that it does not hold."""
        if self.method == "caviar":
            return self.form == "multivariate" and not self.peer
        return self.fits_dependence and self.scope == "job"

    @property
    def selection_held(self) -> int:
        """The dates for which a vine's structure is held. 1 for any other model."""
        return self.reselect_every if self.is_vine else 1

    @property
    def horizon_rule(self) -> str:
        pathless = self.method == "caviar" or self.aggregates_quantiles
        return "sqrt" if pathless and self.scaling == "paths" else self.scaling

    def simulates(self, horizon: int) -> bool:
        """Whether the seed and the scenario count affect forecasts at this horizon."""
        if self.method == "mc":
            return True
        return horizon > 1 and self.horizon_rule == "paths" and (self.method != "vc" or self.filter != "none")
