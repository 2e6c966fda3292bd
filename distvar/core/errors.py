"""The errors that distvar raises on purpose. Each message is written for the user."""

import difflib
from collections.abc import Iterable

# More than a job has keys, options or presets, so that only a long list of the user's own names is ever cut short.
MOST_LISTED = 100


class DistvarError(Exception):
    """Base of every error that distvar explains itself."""

    exit_code = 1


class InputError(DistvarError):
    """The job, a data file, the store path or an argument is wrong. Nothing was changed."""

    exit_code = 2


class RevisionError(InputError):
    """Past inputs differ from those that stored forecasts were made with."""


class StoreDamagedError(DistvarError):
    """Part of a store is unreadable, or absent where its records say it was written."""


class RunError(DistvarError):
    """A run stopped with work left. Finished work is stored, and the same command continues."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that points from an unknown name to the nearest known one, or lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from: {full_listing(by_folded.values())}."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Names joined by commas, cut short when there are many."""
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def full_listing(names: Iterable[object]) -> str:
    """For names that the user has to correct or to choose from."""
    return listing(names, MOST_LISTED)


def counted(count: int, noun: str) -> str:
    """``"1 asset"``, ``"1,200 assets"``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
