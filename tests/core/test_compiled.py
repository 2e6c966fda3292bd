import os

import pytest

from distvar.core import compiled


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
