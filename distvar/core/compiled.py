"""The ``@kernel`` decorator: numba, set up the same way for all compiled code."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.sigutils import normalize_signature

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk.

    The GIL is released so that dask's heartbeats go on. There is no fast-math: NaN checks
    survive, and a sum has the same bits whether or not its loop was vectorised.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    if folder := cache_folder():
        # numba reads this setting as it makes a cache; the user's own numba code keeps its folder.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            # numba raises this if it finds nowhere to write.
            with suppress(RuntimeError):
                compiled._cache = _OptionalCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return compiled


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A file that cannot be read is compiled again, and one that cannot be written is done without.

    Unpickling a damaged file can raise nearly any exception.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            found = super().load_overload(sig, target_context)
            # After a failed write, the index can point to a file that holds the code for other types.
            if found is not None and tuple(found.signature.args) == tuple(normalize_signature(sig)[0]):
                return found
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            with suppress(Exception):
                # It may be the index that is damaged.
                self.flush()
                super().save_overload(sig, data)


def inlined(function: Function) -> Function:
    """Compile into each caller. A kernel that takes another as an argument is cacheable only so."""
    return numba.njit(function, inline="always", error_model="numpy")


@functools.cache
def cache_folder() -> Path | None:
    """A private, node-local folder named after the kernels' source; None if there can be none.

    numba notices a change only in a kernel's own file, not in the files of what it calls.
    """
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        base = Path(os.environ.get("DISTVAR_CACHE_DIR") or tempfile.gettempdir()) / f"distvar-kernels-{user}"
        base.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = base.lstat()
        # The cache is executable code: use it only if nobody else can have written it.
        if user is not None and (found.st_uid != user or found.st_mode & 0o022):
            return None
        folder = base / _source_digest()
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _source_digest() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"distvar.core.compiled" in source or b"numba" in source:
            digest.update(source)
    return digest.hexdigest()[:16]
