"""Every test and score by name."""

from collections.abc import Callable, Iterable

import numpy as np

from distvar.backtest import coverage, durations, dynamic, scores, shortfall
from distvar.backtest.outcome import Outcome
from distvar.backtest.phases import combined_outcome, main_phases, pooled_light
from distvar.backtest.sample import Sample
from distvar.core.errors import InputError, suggest

TESTS: dict[str, Callable[[Sample], Outcome]] = {
    test.__name__: test
    for test in (
        coverage.binomial,
        coverage.kupiec,
        coverage.independence,
        coverage.conditional_coverage,
        coverage.traffic_light,
        durations.tuff,
        durations.mixed_kupiec,
        durations.duration,
        durations.median_duration,
        dynamic.dq,
        shortfall.multinomial,
        shortfall.exceedance_residuals,
        shortfall.exceedance_residuals_one_sided,
        shortfall.acerbi_szekely,
        shortfall.conditional_calibration,
        scores.lopez,
        scores.tick_loss,
        scores.log_loss,
        scores.fz0,
    )
}


def chosen(names: str | Iterable[str] | None, known: Iterable[str] = TESTS, noun: str = "test") -> list[str]:
    """All for None, and always in the order of ``known``."""
    wanted = list(known if names is None else [names] if isinstance(names, str) else names)
    for name in wanted or [""]:
        if name not in known:
            raise InputError(f"There is no {noun} {name!r}. {suggest(str(name), known)}")
    return [name for name in known if name in wanted]


def run_tests(sample: Sample, names: Iterable[str]) -> dict[str, Outcome]:
    # A series that a test cannot handle is computed with the rest, and then gets its reason instead of the result.
    with np.errstate(all="ignore"):
        return {name: TESTS[name](sample) for name in names}


def run_on_phases(whole: Sample, phases: list[Sample], names: list[str]) -> list[dict[str, Outcome]]:
    """The tests of the first phase alone, and those of the ``whole`` sample, whose forecasts may overlap."""
    each = [run_tests(phase, names) for phase in phases]
    if len(phases) == 1:
        return [each[0], each[0]]
    sizes = np.array([phase.hits.n for phase in phases])
    return [
        each[0],
        {
            name: pooled_light(whole, sizes)
            if name == "traffic_light"
            else combined_outcome([outcomes[name] for outcomes in each], main_phases(sizes))
            for name in names
        },
    ]
