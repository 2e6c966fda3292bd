"""From a job file, or a mapping with the same keys, to a checked job with every default filled in."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from distvar.core.errors import InputError, suggest
from distvar.data import samples
from distvar.data.rules import MarketRules
from distvar.data.text import read_text
from distvar.job.origin import Origin
from distvar.job.schema import DEFAULT_MODELS, JobFile, OnRevision
from distvar.models.presets import PRESETS
from distvar.models.spec import ModelSpec

PathLike = str | os.PathLike[str]
JobSource = PathLike | Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    """``settings`` is the file as written, with overrides. The other fields resolve its names and paths."""

    origin: Origin
    settings: JobFile
    store: Path
    prices: list[str]
    holdings: Path | None
    models: dict[str, ModelSpec]
    rules: MarketRules

    def record(self) -> dict[str, Any]:
        """For the store's log. Inline portfolios are left out: the store has them with its holdings."""
        record = self.settings.model_dump(mode="json", exclude={"portfolio", "model", "store"})
        return record | {
            "models": list(self.models),
            "model": {name: spec.options() for name, spec in self.models.items()},
        }


def load_job(
    source: JobSource,
    *,
    prices: PathLike | None = None,
    store: PathLike | None = None,
    on_revision: OnRevision | None = None,
) -> Job:
    """Paths in a file are relative to it; those in a mapping or an override, to the working folder."""
    if isinstance(source, Mapping):
        origin, raw, folder, name = Origin("the job"), _plain(source), Path(), "job"
    else:
        path = Path(source)
        origin, raw = _read(path)
        folder, name = path.parent, path.stem
    if prices is not None and isinstance(raw.setdefault("data", {}), dict):
        raw["data"]["prices"] = os.fspath(prices)
    if on_revision is not None:
        raw["on_revision"] = on_revision
    try:
        settings = JobFile.model_validate(raw)
    except ValidationError as error:
        raise origin.explain(error) from None
    if settings.start and settings.end and settings.start > settings.end:
        raise origin.error(["start"], f"{settings.start} is after end, {settings.end}. Swap them.")
    data = settings.data
    return Job(
        origin=origin,
        settings=settings,
        store=local_path(store) if store is not None else local_path(settings.store or f"{name}.zarr", folder),
        prices=[
            given if given.startswith(samples.PREFIX) else str(local_path(given, Path() if prices else folder))
            for given in data.prices
        ],
        holdings=local_path(data.holdings, folder) if data.holdings else None,
        models={
            name: _resolve_model(origin, settings, name, ["models"])
            for name in settings.models or settings.model or DEFAULT_MODELS
        },
        rules=MarketRules(
            kind=data.kind,
            percent=data.percent,
            assets=tuple(sorted(data.assets or ())),
            calendar=data.calendar,
            max_gap=data.max_gap,
            absolute=tuple(sorted(set(data.absolute))),
            fx=data.fx,
        ),
    )


def local_path(given: PathLike, folder: Path = Path()) -> Path:
    text = os.fspath(given)
    if scheme := re.match(r"[A-Za-z][\w+]+://", text):
        raise InputError(f"This version of distvar reads and writes local paths only, not {scheme[0]} addresses.")
    path = folder / Path(text).expanduser()
    tidy = Path(os.path.normpath(path))
    return tidy if tidy.resolve() == path.resolve() else path


def _read(path: Path) -> tuple[Origin, dict[str, Any]]:
    text = re.sub(r"\r\n?", "\n", read_text(path))
    try:
        return Origin(str(path), text), tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not a valid TOML job file: {error}. `distvar init` writes one to start from."
        ) from None


def _plain(value: Any) -> Any:
    """A copy of a caller's mapping, with paths and NumPy values as TOML would give them."""
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _resolve_model(
    origin: Origin, settings: JobFile, name: str, named_at: list[str], derived: tuple[str, ...] = ()
) -> ModelSpec:
    section = None if name in derived else settings.model.get(name)
    if section is None:
        if name in PRESETS:
            return PRESETS[name].spec
        if name in derived:
            raise origin.error(named_at, f"{name!r} is based on itself. Start from a preset.")
        raise origin.error(named_at, f"unknown model {name!r}. {suggest(name, [*PRESETS, *settings.model])}")
    if not name or "@" in name:
        raise origin.error(["model", name], "a model's name cannot be empty or hold '@'. Rename it.")
    base = section.base or (name if name in PRESETS else None)
    start = _resolve_model(origin, settings, base, ["model", name, "base"], (*derived, name)) if base else ModelSpec()
    changes = section.model_dump(exclude_unset=True, exclude={"base"})
    spec = start.model_copy(update=changes)
    for option, need in spec.unused_options().items():
        if option in changes:
            raise origin.error(["model", name, option], f"has no effect on this model: it needs {need}.")
    return ModelSpec(**spec.options())
