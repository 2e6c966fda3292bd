"""The file system under a store: whole documents, arrays, and the launcher's lock."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore, MemoryStore, StorePath

from distvar.core.errors import InputError, RunError, StoreDamagedError
from distvar.store.layout import Metadata

DOCUMENT = "zarr.json"
_LOCK = "runs/launcher.lock"
_PARTIAL = ".partial"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def damaged(self, part: str, problem: str) -> StoreDamagedError:
        return StoreDamagedError(
            f"The store {self.path} is damaged: {part} {problem}. Restore it from a copy, or run the job "
            "into a new store."
        )

    def is_vacant(self) -> bool:
        """Whether nothing is here, but for what a launcher killed before its first commit leaves."""
        if not self.path.is_dir():
            return not self.path.exists()
        ours = (self.path / _LOCK, (self.path / _LOCK).parent)
        return all(
            entry in ours or (entry.name.startswith(DOCUMENT) and entry.suffix == _PARTIAL)
            for entry in self.path.rglob("*")
        )

    def document(self, node: str = "") -> Any:
        """A node's metadata, or None if it has none."""
        try:
            return json.loads((self.path / node / DOCUMENT).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except ValueError:
            raise self.damaged(str(Path(node, DOCUMENT)), "is not valid JSON") from None
        except OSError as error:
            raise InputError(f"The store {self.path} cannot be read: {error.strerror}.") from None

    def put_document(self, node: str, metadata: Metadata) -> None:
        target = self.path / node / DOCUMENT
        partial = target.with_name(f"{DOCUMENT}.{uuid.uuid4().hex}{_PARTIAL}")
        with self._writing():
            target.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("w", encoding="utf-8") as file:
                file.write(json.dumps(metadata))
                if not node:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(target)

    def read(self, node: str, metadata: Metadata, where: tuple[Any, ...]) -> NDArray[Any]:
        try:
            return self._array(node, metadata, writable=False)[where]
        except PermissionError as error:
            raise InputError(f"The store {self.path} cannot be read: {error.strerror}.") from None
        except (ValueError, RuntimeError, OSError) as error:
            raise self.damaged(f"a chunk of {node}", "fails its checksum or cannot be read") from error

    def write(self, node: str, metadata: Metadata, where: tuple[Any, ...], values: Any) -> None:
        with self._writing():
            try:
                self._array(node, metadata, writable=True)[where] = values
            except ValueError as error:
                # Writing part of a chunk reads the rest first.
                if "checksum" not in str(error):
                    raise
                raise self.damaged(f"a chunk of {node}", "fails its checksum") from error

    def _array(self, node: str, metadata: Metadata, *, writable: bool) -> Any:
        # A store that is only planned reads as empty, and must not be created by that.
        files = LocalStore(self.path, read_only=not writable) if writable or self.path.exists() else MemoryStore()
        # A chunk is written even if it looks empty: the bits of its NaNs say what was computed.
        config: Any = {"write_empty_chunks": True}
        return zarr.Array(zarr.AsyncArray(metadata, StorePath(files, node), config))  # type: ignore[call-overload]

    def children(self, node: str) -> list[str]:
        return [entry.name for entry in (self.path / node).glob("*") if entry.is_dir()]

    def remove(self, node: str) -> None:
        shutil.rmtree(self.path / node, ignore_errors=True)

    def remove_partial_writes(self) -> None:
        for leftover in self.path.rglob(f"*{_PARTIAL}"):
            leftover.unlink(missing_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the only launcher. The system drops the lock when its process dies, however it dies."""
        try:
            (self.path / _LOCK).parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.path / _LOCK)
            lock.acquire(timeout=1)
        except filelock.Timeout:
            raise RunError(f"Another run is writing to {self.path}. Wait for it, or use another store.") from None
        except OSError as error:
            raise InputError(f"The store {self.path} cannot be written: {error.strerror}. Check the path.") from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"Writing to {self.path} failed: {error.strerror}. Finished work is safe: put that right, "
                "then run the same command."
            ) from error
