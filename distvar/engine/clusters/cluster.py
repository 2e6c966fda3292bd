"""What every kind of cluster offers the launcher."""

import logging
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from distvar.engine.clusters.scratch import scratch_folder

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
CLOSE_SECONDS = 5
# However short the run's wait, a scheduler gets this long to answer.
LEAST_ANSWER_SECONDS = 5.0


@dataclass(frozen=True)
class Demand:
    """The names of the workers that are ``present`` and of the ``busy`` ones, and the ``tasks`` not yet finished."""

    present: Collection[str]
    busy: Collection[str]
    tasks: int


class Cluster:
    """Leaving it stops whatever it started."""

    # How many workers to plan for.
    size = 1
    # The longest time to go on with no worker that can be used, unless the user says.
    wait = 300.0
    # Whether its workers were there before the run, and can be checked before anything is written.
    is_standing = False

    def __init__(self) -> None:
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self._resources.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @cached_property
    def client(self) -> Any:
        from distributed.utils import silence_logging_cmgr

        # dask logs a traceback for each trouble that the launcher then explains in a line.
        self._resources.enter_context(silence_logging_cmgr(logging.CRITICAL + 1))
        return self._connect()

    def tend(self, demand: Demand) -> None:
        """Replace workers that have ended, and give back those that are no longer needed."""

    def note_progress(self) -> None:
        """A task has finished."""

    def no_workers(self) -> str:
        """What to check if none comes."""
        raise NotImplementedError

    def _start(self) -> None:
        pass

    def _connect(self) -> "Client":
        raise NotImplementedError

    def _start_scheduler(self, **options: Any) -> str:
        """In this process. Name a host or interface, or dask finds one by routing to a public address."""
        import dask
        import distributed

        enter = self._resources.enter_context
        enter(dask.config.set({"distributed.worker.profile.enabled": False}))
        scratch = enter(scratch_folder())
        scheduler = distributed.LocalCluster(
            n_workers=0,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False, "local_directory": scratch},
            silence_logs=logging.CRITICAL + 1,
            **options,
        )
        self._resources.callback(_close, scheduler)
        return scheduler.scheduler_address

    def _join(self, address: str, **options: Any) -> "Client":
        import distributed

        client = distributed.Client(address, set_as_default=False, **options)
        self._resources.callback(_close, client)
        return client


def _close(peer: Any) -> None:
    """A peer that has gone must neither hold up the end of a run nor hide its error."""
    with suppress(Exception):
        peer.close(timeout=CLOSE_SECONDS)
