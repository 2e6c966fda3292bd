import os
import shutil

import pytest

from distvar.core import compiled
from tests.support import sandbox
from tests.support.desk import DISTVAR


@pytest.fixture
def folder_in(monkeypatch):
    def find(base):
        monkeypatch.setenv("DISTVAR_CACHE_DIR", str(base))
        return compiled.cache_folder.__wrapped__()

    return find


def test_the_cache_is_private(folder_in, tmp_path):
    assert folder_in(tmp_path).parent.stat().st_mode & 0o077 == 0


def test_a_cache_that_others_can_write_is_not_used(folder_in, tmp_path):
    shared = tmp_path / f"distvar-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert folder_in(tmp_path) is None


def test_no_place_for_a_cache_is_no_error(folder_in, tmp_path):
    (tmp_path / "file").touch()
    assert folder_in(tmp_path / "file") is None


def doubled(value):
    return 2 * value


@pytest.fixture
def compile_anew(monkeypatch, tmp_path):
    """As a new process would, with its cache in the test's folder."""
    monkeypatch.setattr(compiled, "cache_folder", lambda: tmp_path)
    return lambda: compiled.kernel(doubled)


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
@pytest.mark.parametrize("left", [0, 40])
def test_an_empty_or_cut_cache_file_is_compiled_again_and_mended(compile_anew, tmp_path, ending, left):
    compile_anew()(1)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:left])
    for hits in (0, 1):
        kernel = compile_anew()
        assert (kernel(4), sum(kernel.stats.cache_hits.values())) == (8, hits)


def test_code_for_other_types_is_never_taken_from_the_cache(compile_anew, tmp_path):
    kernel = compile_anew()
    kernel(1), kernel(1.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert compile_anew()(1.25) == 2.5


def test_a_cache_that_cannot_be_written_is_done_without(compile_anew, tmp_path):
    kernel = compile_anew()
    shutil.rmtree(tmp_path)
    tmp_path.touch()
    assert kernel(4) == 8


@pytest.mark.slow
@pytest.mark.parametrize("room", ["size=4k", "size=64m,nr_inodes=2", "size=64m,nr_inodes=6"])
def test_a_run_with_a_full_temporary_folder(desk, room):
    sandbox.require("mount")
    desk.job |= {"models": ["hs"], "start": desk.day(-2)}
    (full := desk.write().parent / "full").mkdir()
    with sandbox.Sandbox() as box:
        assert box.run("mount", "-t", "tmpfs", "-o", room, "tmpfs", full).returncode == 0
        done = box.run("env", "-u", "DISTVAR_CACHE_DIR", f"TMPDIR={full}", *DISTVAR, "run", "job.toml", cwd=desk.folder)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert len(desk.forecasts()) == 2
