"""The labels along a store's dimensions. Labels are only ever appended, so a slot never moves."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from distvar.core.arrays import Days, Ints

# As stored: dates are days from 1970-01-01.
LABEL_TYPES: dict[str, Any] = {
    "model": object,
    "window": np.int64,
    "horizon": np.int64,
    "level": np.float64,
    "as_of": np.int64,
    "portfolio": object,
    "asset": object,
}


class Axes:
    def __init__(self, labels: Mapping[str, Any] | None = None) -> None:
        self._labels = {
            axis: np.asarray(labels[axis] if labels else [], dtype=kind) for axis, kind in LABEL_TYPES.items()
        }

    def __getitem__(self, axis: str) -> NDArray[Any]:
        return self._labels[axis]

    @property
    def dates(self) -> Days:
        return self["as_of"].view("datetime64[D]")

    @property
    def sizes(self) -> dict[str, int]:
        return {axis: len(labels) for axis, labels in self._labels.items()}

    def every(self, axis: str) -> Ints:
        return np.arange(len(self[axis]))

    def slots(self, axis: str, labels: Iterable[Any]) -> Ints:
        """The slot of each label, or -1."""
        wanted = np.asarray(list(labels), dtype=LABEL_TYPES[axis])
        return pd.Index(self[axis]).get_indexer(wanted).astype(np.int64)

    def in_order(self, axis: str, slots: Ints) -> Ints:
        """The slots sorted by label: the same order in any store, however it grew."""
        return slots[np.argsort(self[axis][slots], kind="stable")]

    def extended(self, **labels: Iterable[Any]) -> "Axes":
        grown = dict(self._labels)
        for axis, wanted in labels.items():
            given = np.asarray(list(wanted), dtype=LABEL_TYPES[axis])
            grown[axis] = np.concatenate([self[axis], given[self.slots(axis, given) < 0]])
        return Axes(grown)

    def checksum(self) -> str:
        lines = ("\x1f".join(map(str, labels.tolist())) for labels in self._labels.values())
        return hashlib.sha256("\x1e".join(lines).encode()).hexdigest()
