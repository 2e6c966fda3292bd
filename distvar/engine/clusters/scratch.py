"""A temporary folder for dask's few small files, in a place that has room for them."""

import os
import tempfile
from contextlib import suppress

from distvar.core.errors import RunError

_LEAST_BYTES, _LEAST_FILES = 2**20, 1000


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """The usual temporary folder comes first, then the places that Python itself would try after it."""
    usual = []
    with suppress(OSError):
        usual.append(tempfile.gettempdir())
    for parent in (*usual, "/tmp", "/var/tmp", os.curdir):
        with suppress(OSError):
            if _has_room(parent):
                return tempfile.TemporaryDirectory(
                    prefix="distvar-", dir=os.path.realpath(parent), ignore_cleanup_errors=True
                )
    raise RunError("There is no room for temporary files. Free some, or set TMPDIR to a folder that has room.")


def _has_room(folder: str) -> bool:
    if not hasattr(os, "statvfs"):
        return True
    free = os.statvfs(folder)
    # A file system with no fixed number of files reports none.
    return free.f_bavail * free.f_frsize >= _LEAST_BYTES and (free.f_favail >= _LEAST_FILES or not free.f_files)
