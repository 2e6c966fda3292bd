"""A dask cluster on this machine: a scheduler in the launcher, and a process for each worker."""

import logging
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from distvar.core.errors import RunError
from distvar.engine.clusters.cluster import LOOPBACK, Cluster, Demand
from distvar.engine.clusters.scratch import scratch_folder

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger("distvar")

# The workers already fill the cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# With no task finished in between.
_MOST_DEATHS_PER_WORKER = 4


def available_cores() -> int:
    """Allows for CPU affinity and container quotas."""
    from dask.system import cpu_count

    return int(cpu_count())


class LocalCluster(Cluster):
    """Workers start on entering and import their libraries while the launcher does other things."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self.size = workers
        self._deaths = 0
        self._address = ""
        self._workers: list[subprocess.Popen[bytes]] = []

    def no_workers(self) -> str:
        return "The worker processes did not connect. Check this machine's load."

    def _start(self) -> None:
        enter = self._resources.enter_context
        self._scratch = Path(enter(scratch_folder()))
        self._errors = enter(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
        self._resources.callback(self._stop_workers)
        for _ in range(self.size):
            self._workers.append(self._start_worker())

    def _connect(self) -> "Client":
        self._address = self._start_scheduler(host=LOOPBACK, protocol="tcp")
        for worker in self._workers:
            self._introduce(worker)
        client = self._join(self._address)
        # First, so that the scheduler has nobody to wait for as it closes.
        self._resources.callback(self._stop_workers)
        return client

    def note_progress(self) -> None:
        self._deaths = 0

    def tend(self, demand: Demand) -> None:
        for position, worker in enumerate(self._workers):
            if worker.poll() is None:
                continue
            self._deaths += 1
            if self._deaths > _MOST_DEATHS_PER_WORKER * self.size:
                self._errors.seek(0)
                said = self._errors.read().decode(errors="replace").strip().splitlines()
                raise RunError(
                    f"Workers keep dying ({said[-1] if said else f'exit code {worker.returncode}'}). If memory is "
                    "short, use fewer with --workers. Finished work is stored, and the same command continues."
                )
            log.warning("A worker died (exit code %d). Starting another.", worker.returncode)
            _close_input(worker)
            self._workers[position] = self._start_worker()
            self._introduce(self._workers[position])

    def _start_worker(self) -> "subprocess.Popen[bytes]":
        # The launcher's own import path, so that both run the same distvar.
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        settings = {"PYTHONPATH": search_path, "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "distvar.engine.clusters.local_worker", str(self._scratch)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._errors,
            stderr=self._errors,
            env=os.environ | _ONE_THREAD | settings,
        )

    def _introduce(self, worker: "subprocess.Popen[bytes]") -> None:
        assert worker.stdin is not None
        with suppress(OSError):
            worker.stdin.write(f"{self._address}\n".encode())

    def _stop_workers(self) -> None:
        """Killing is safe: every write to the store is atomic."""
        while self._workers:
            worker = self._workers.pop()
            worker.kill()
            worker.wait()
            _close_input(worker)


def _close_input(worker: "subprocess.Popen[bytes]") -> None:
    assert worker.stdin is not None
    worker.stdin.close()
