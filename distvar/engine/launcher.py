"""One run: commit the plan, compute what is absent, then commit that it is complete.

A kill between any two writes leaves a store that the same job plans correctly again.
"""

import logging
import math
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distvar.core.errors import DistvarError, counted
from distvar.data.quality import data_warnings
from distvar.engine.cluster import LocalCluster, available_cores
from distvar.engine.dispatch import Progress, dispatch
from distvar.engine.plan import Plan, make_plan
from distvar.engine.scoring import score, unscored
from distvar.engine.tally import updated_tally
from distvar.job.load import Job
from distvar.job.sources import read_sources
from distvar.store import runs
from distvar.store.folder import Folder
from distvar.store.regions import Region
from distvar.store.snapshots import remove_unused_inputs, write_inputs
from distvar.store.store import Store

log = logging.getLogger("distvar")

# Unless told how many, start a worker for about this much work: each takes seconds to start.
SECONDS_PER_WORKER = 2.0
WARNINGS_SHOWN = 5


def launch(
    job: Job,
    workers: int | None = None,
    report: Callable[[Progress], None] | None = None,
    task_seconds: float | None = None,
) -> Plan:
    """Returns the plan that was carried out. Its draft is then the committed store."""
    sources = read_sources(job)
    # Bad input must be found before a new store's folder is made.
    first = None if Store.find(job.store) else make_plan(job, sources, None)
    with Folder(job.store).claimed():
        found = Store.find(job.store)
        plan = first if first and not found else make_plan(job, sources, found)
        for notice in sources.notices:
            log.warning("%s", notice)
        if _changes_nothing(plan):
            return plan
        record = _start(plan)
        try:
            _compute(plan, workers, report or (lambda _: None), task_seconds)
        except BaseException as error:
            outcome = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
            with suppress(DistvarError):
                runs.write_record(plan.draft, record | {"ended": runs.now(), "outcome": outcome})
            raise
        _finish(plan, record)
    return plan


def _changes_nothing(plan: Plan) -> bool:
    same = plan.draft.manifest.model_dump() == plan.stored.manifest.model_dump() and plan.stored.manifest.finished
    return same and not (plan.inputs_changed or plan.work.seconds or unscored(plan.draft, plan.inputs))


def _start(plan: Plan) -> dict[str, Any]:
    stored, draft, revision = plan.stored, plan.draft, plan.revision
    if plan.is_new:
        stored.commit(None)
    run, token = stored.manifest.run + 1, uuid.uuid4().hex
    draft.manifest.run, draft.manifest.token, draft.manifest.finished = run, token, False
    record = _record(plan)
    runs.write_record(draft, record)
    if revision and revision.has_suspects:
        # Stale cells go while the old inputs are still the store's, so no kill can leave them looking current.
        interim = stored.draft(run=run, token=token, finished=False, clearing=True)
        revision.reopen(interim.manifest)
        interim.commit(stored)
        revision.clear(interim)
    if plan.inputs_changed:
        draft.manifest.inputs = write_inputs(draft, plan.inputs.inputs)
    draft.commit(stored)
    remove_unused_inputs(draft, stored)
    return record


def _record(plan: Plan) -> dict[str, Any]:
    """Also tells the user of a revision, and of the data warnings that are new."""
    reused = plan.stored.manifest.inputs
    record: dict[str, Any] = {
        "run": plan.draft.manifest.run,
        "started": runs.now(),
        "ended": None,
        "outcome": "started",
        "job": plan.job.record(),
        "versions": runs.versions(),
        "inputs": reused.run if reused and not plan.inputs_changed else plan.draft.manifest.run,
        "warnings": _new_warnings(plan),
        "revision": None,
    }
    if plan.revision and (notice := plan.revision_notice()):
        log.warning("%s", notice)
        impact = plan.revision.impact
        resumed = plan.stored.manifest.clearing
        record["revision"] = {
            "action": plan.job.settings.on_revision if impact.touches_issued or resumed else "none needed",
            "changes": plan.changes,
            "forecasts": impact.forecasts,
            "pnl": impact.pnl,
        }
    return record


def _new_warnings(plan: Plan) -> list[str]:
    earlier = data_warnings(plan.revision.comparison.old.market) if plan.revision else []
    known = {(warning.asset, warning.date, warning.kind) for warning in earlier}
    new = [str(warning) for warning in plan.warnings() if (warning.asset, warning.date, warning.kind) not in known]
    for warning in new[:WARNINGS_SHOWN]:
        log.warning("Check the data: %s.", warning)
    if len(new) > WARNINGS_SHOWN:
        log.warning("`distvar plan` lists %s.", counted(len(new) - WARNINGS_SHOWN, "more data warning"))
    return new


def _compute(plan: Plan, workers: int | None, report: Callable[[Progress], None], seconds: float | None) -> None:
    store, work = plan.draft, plan.work

    def score_and_commit() -> None:
        score(store, plan.inputs)
        store.commit(store)

    if not work.seconds:
        return score_and_commit()
    workers = workers or min(available_cores(), math.ceil(work.seconds / SECONDS_PER_WORKER))
    tasks = work.tasks(workers, seconds)
    with LocalCluster(min(workers, len(tasks))) as cluster:
        log.info(
            "Computing %s and %s in %s on %s.",
            counted(sum(work.absent), "forecast"),
            counted(work.fit_count, "filter fit"),
            counted(len(tasks), "task"),
            counted(cluster.size, "worker"),
        )
        score_and_commit()
        dispatch(cluster, store, tasks, report)
    if cluster.lost_a_worker:
        store.folder.remove_partial_writes()


def _finish(plan: Plan, record: dict[str, Any]) -> None:
    store = plan.draft
    for series in store.manifest.series:
        series.settled |= series.requested | series.owed
        series.owed = Region()
        if series.requested:
            series.tally = updated_tally(store, plan.inputs, series)
    if not plan.stored.manifest.finished:
        store.folder.remove_partial_writes()
    counts = {"computed": sum(plan.work.absent), "fits_computed": plan.work.fit_count}
    runs.write_record(store, record | counts | {"ended": runs.now(), "outcome": "finished"})
    store.manifest.finished = True
    store.commit(store)
