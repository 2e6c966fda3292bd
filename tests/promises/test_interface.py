"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

import distvar
from tests.promises.interface import interface
from tests.support.desk import running_in_process

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


def takes_the_same_calls(was, now):
    """Each parameter keeps its place and default, and a new one is optional."""
    by_name = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(now)}
    for place, (name, kind, *default) in enumerate(was):
        if name not in by_name:
            return False
        new_place, new_kind, new_default = by_name.pop(name)
        if (default and new_default != default) or (kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind)):
            return False
    return all(default or kind.startswith("VAR") for _, kind, default in by_name.values())


def includes(was, now):
    if not isinstance(was, dict):
        return was == now
    return isinstance(now, dict) and all(key in now and includes(value, now[key]) for key, value in was.items())


def only_appends(was, now):
    return now[: len(was)] == was


def only_adds(was, now):
    return set(was) <= set(now)


STILL_HOLDS = {
    "name": lambda was, now: True,
    "value": includes,
    "mapping": includes,
    "function": takes_the_same_calls,
    "class": only_adds,
    "set": only_adds,
    "fields": only_appends,
    "columns": only_appends,
}


def broken(released, current):
    return {
        key: (was, current.get(key, "gone"))
        for key, was in released.items()
        if key not in current or not STILL_HOLDS[key.split()[0]](was, current[key])
    }


def pinned(release):
    return json.loads((release / "interface.json").read_text())


def test_released_names_flags_defaults_and_columns_all_hold(tmp_path):
    with running_in_process():
        current = interface(tmp_path)
    assert RELEASES
    for release in RELEASES:
        assert broken(pinned(release), current) == {}


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_job_can_set_every_released_option(release, desk):
    models = {key.split()[-1]: options for key, options in pinned(release).items() if key.startswith("mapping preset")}
    job = {"windows": [60], "model": {f"my_{name}": options for name, options in models.items()}}
    assert len(distvar.plan(job, prices=desk.prices, store=desk.store).work) == len(models) >= 37


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("function distvar.init", lambda now: now.insert(0, now.pop(1))),
        ("function distvar.run", lambda now: now.append(["needed", "KEYWORD_ONLY"])),
        ("function distvar.run", lambda now: now.pop()),
        ("function distvar.verify", lambda now: now[-1].__setitem__(2, "True")),
        ("columns forecasts", lambda now: now.insert(3, "new")),
        ("mapping the job's defaults", lambda now: now["data"].update(max_gap=6)),
        ("mapping distvar export --format", lambda now: now.update(default="table")),
        ("set distvar run --on-revision", lambda now: now.remove("keep")),
    ],
)
def test_each_kind_of_break_is_noticed(key, change):
    change((current := pinned(RELEASES[0]))[key])
    assert list(broken(pinned(RELEASES[0]), current)) == [key]
