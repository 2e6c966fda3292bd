"""Exceptions, and how they follow one another."""

from dataclasses import dataclass

import numpy as np

from distvar.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Hits:
    """For each series: ``n`` days scored, and ``transitions[i, j]`` days in state j after one in state i."""

    n: Ints
    exceptions: Ints
    transitions: Ints


def count_hits(pnl: Floats, var: Floats, consecutive: Bools | None = None) -> Hits:
    """``pnl`` and ``var`` are ``(days, series)``, NaN where unknown. An exception is ``pnl < -var``.

    ``consecutive: (days - 1,)`` says whether each day directly follows the one before. A pair of
    days with a gap between them is no transition.
    """
    hit, calm = pnl < -var, pnl >= -var
    earlier = [state[:-1] if consecutive is None else state[:-1] & consecutive[:, None] for state in (calm, hit)]
    transitions = [[(before & after[1:]).sum(axis=0) for after in (calm, hit)] for before in earlier]
    return Hits((hit | calm).sum(axis=0), hit.sum(axis=0), np.array(transitions))


def non_overlapping(starts: Ints, ends: Ints) -> Ints:
    """Of periods in order, the first, and then each that starts once the last one taken has ended."""
    taken: list[int] = []
    for period, start in enumerate(starts):
        if not taken or start >= ends[taken[-1]]:
            taken.append(period)
    return np.array(taken, dtype=np.int64)
