"""Exceptions, and how they follow one another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distvar.core.arrays import Bools, Floats, Ints
from distvar.core.compiled import kernel


@dataclass(frozen=True)
class Hits:
    """For each series, ``n`` days scored and its ``exceptions``.

    ``waits`` lists the exceptions of one series after another: the scored days since the one before, or since the
    start. A day that is not scored does not count, which leaves the waits of a correct model geometric.
    """

    n: Ints
    exceptions: Ints
    waits: Ints

    @cached_property
    def starts(self) -> Ints:
        return np.append(0, np.cumsum(self.exceptions))

    @cached_property
    def owners(self) -> Ints:
        """The series of each exception."""
        return np.repeat(np.arange(len(self.n)), self.exceptions)

    def total(self, per_exception: Floats | Bools) -> Floats:
        return np.bincount(self.owners, per_exception, minlength=len(self.n)).astype(np.float64, copy=False)


def find_hits(hit: Bools, scored: Bools) -> tuple[Hits, Ints]:
    """From ``(days, series)`` masks. Also gives the row of each exception."""
    exceptions = np.count_nonzero(hit, axis=0)
    n, waits, rows = _walk(hit, scored, np.cumsum(exceptions) - exceptions, int(exceptions.sum()))
    return Hits(n, exceptions, waits), rows


@kernel
def _walk(hit: Bools, scored: Bools, next_slot: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    days, series = hit.shape
    n, latest = np.zeros(series, dtype=np.int64), np.zeros(series, dtype=np.int64)
    waits, rows = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    for day in range(days):
        for s in range(series):
            n[s] += scored[day, s]
            if hit[day, s]:
                waits[next_slot[s]], rows[next_slot[s]] = n[s] - latest[s], day
                latest[s] = n[s]
                next_slot[s] += 1
    return n, waits, rows


def count_transitions(hit: Bools, scored: Bools, consecutive: Bools | None) -> Ints:
    """``[i, j, series]``: days in state j after one in state i. Days with a gap between them are no pair."""
    paired = scored[:-1] & scored[1:]
    if consecutive is not None:
        paired &= consecutive[:, None]
    pairs, first, second, both = (
        np.count_nonzero(mask, axis=0)
        for mask in (paired, paired & hit[:-1], paired & hit[1:], paired & hit[:-1] & hit[1:])
    )
    return np.array([[pairs - first - second + both, second - both], [first - both, both]])
