"""Bring a results folder up to what a job asks for."""

import logging
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping

from ensemble.base.errors import RunError, counted
from ensemble.engine.cluster import Backend
from ensemble.engine.plan import SHORTEST_BATCH, Batch, Plan, PrecisionChecks, batch_seconds
from ensemble.engine.progress import ProgressEstimate, Watcher
from ensemble.engine.recipe import Recipe
from ensemble.engine.task import BatchResult, BatchTask, compile_kernels
from ensemble.engine.workers import Workers
from ensemble.job.schema import ClusterTable
from ensemble.job.study import Cell, Study
from ensemble.store.lease import Lease
from ensemble.store.preparing import extended_manifest, prepare, withdraw_analysis
from ensemble.store.results import PARTS
from ensemble.store.storage import Location, Storage

MOST_FAILED_RUNS = 20
"""A user's function that has failed this often, and never worked, stops the job."""

MOST_CRASHED_BATCHES = 2
"""A cell is given up once this many of its batches have killed their workers."""

log = logging.getLogger(__name__)


def execute(
    wanted: Study,
    cluster: ClusterTable,
    out: Location,
    backend: Backend,
    watcher: Watcher | None = None,
) -> None:
    """Add the rows of a study that `out` lacks."""
    storage = Storage(out)
    backend.check(cluster)
    extended_manifest(storage, wanted)  # refuses a wrong folder before anything is written

    with Lease(storage) as lease:
        study, parts = prepare(lease, wanted)
        plan = Plan(wanted.runs, parts)
        checks = PrecisionChecks(wanted.goals, plan, storage)
        unfinished = [cell for cell, left in plan.left.items() if left]
        if not unfinished:
            log.info("%s already has every run of this job.", storage)
            return
        compile_kernels([Recipe.of(study, cell) for cell in unfinished])
        limit = FailureLimit(study, plan.left, {part.cell for part in parts})
        with backend.connect(cluster) as workers:
            BatchRunner(workers, lease, study, plan).run(checks, limit, watcher)


class BatchRunner:
    """Hands a plan's batches to the workers, and publishes the parts that come back."""

    def __init__(self, workers: Workers, lease: Lease, study: Study, plan: Plan) -> None:
        self._workers, self._lease, self._study, self._plan = workers, lease, study, plan
        self._to_retry: deque[Batch] = deque()
        self._retrying: Batch | None = None
        self._crashes: Counter[Cell] = Counter()
        self._relaying = self._published = False
        self._began = time.monotonic()

    def run(self, checks: PrecisionChecks, limit: "FailureLimit", watcher: Watcher | None) -> None:
        workers, plan, estimate = self._workers, self._plan, ProgressEstimate(self._plan)

        def report_progress() -> None:
            workers.report_backlog(plan.backlog())
            if watcher is not None:
                now, running = self._elapsed(), min(len(workers.in_flight), workers.threads)
                watcher(estimate.at(now, workers.threads, running, checks.expected_runs()))

        for task, result in workers.results(self._next_task, on_wait=report_progress):
            if result is None:
                self._record_crash(task.batch)
            else:
                done = len(result.part.runs)
                plan.finish(task.batch, done, result.seconds)
                estimate.record(done, result.seconds, self._elapsed(), workers.threads)
                for approved in limit.publishable(result, plan.left):
                    self._publish(approved)
                checks.check_finished_systems()
            self._retrying = None

    def _next_task(self) -> BatchTask | None:
        plan, seconds = self._plan, batch_seconds(self._elapsed())
        allowed = 2 * seconds
        if self._to_retry or self._retrying:
            # Dask blames every task on a worker that dies, so each is tried again alone.
            if self._workers.in_flight:
                return None
            batch = self._retrying = self._to_retry.popleft()
        else:
            if (left := plan.seconds_for(plan.left)) is not None:  # so that workers end together
                seconds = min(seconds, max(SHORTEST_BATCH, left / self._workers.capacity / 2))
            if (taken := plan.take(seconds)) is None:
                return None
            batch, allowed = taken, allowed if taken.cell in plan.cost else SHORTEST_BATCH
        recipe, area = Recipe.of(self._study, batch.cell), self._lease.area
        return BatchTask(batch, recipe, allowed, None if self._relaying else area, area.token)

    def _publish(self, result: BatchResult) -> None:
        if not self._published:
            self._published = True
            withdraw_analysis(self._lease.storage)
        name = f"{PARTS}/{result.part.name}"
        if isinstance(result.staged, str):
            self._lease.publish(result.staged, name)
            return
        self._lease.write(name, result.staged)
        if not self._relaying:
            self._relaying = True
            log.warning(
                "Workers cannot write to %s, so batches go through the client.", self._lease.storage
            )

    def _record_crash(self, batch: Batch) -> None:
        if batch != self._retrying:
            self._to_retry.append(batch)
            return
        log.error("%s: this batch keeps killing workers, and is left out", batch)
        self._crashes[batch.cell] += 1
        if self._crashes[batch.cell] == MOST_CRASHED_BATCHES:
            others = [b for b in self._to_retry if b.cell == batch.cell]
            self._to_retry = deque(b for b in self._to_retry if b.cell != batch.cell)
            for untried in others + self._plan.abandon(batch.cell):
                log.error("%s: left out as well", untried)

    def _elapsed(self) -> float:
        return time.monotonic() - self._began


class FailureLimit:
    """Holds back the failed runs of a user's function until it has worked once.

    If it never does, the folder gets none of its rows, so that the user can mend it and go on.
    """

    def __init__(self, study: Study, wanted: Iterable[Cell], with_rows: set[Cell]) -> None:
        self._never_worked: dict[str, set[Cell]] = {}  # the cells that call each function
        for cell in {*wanted, *with_rows}:
            for variant in Recipe.of(study, cell).variants:
                if variant.plugin is not None:
                    self._never_worked.setdefault(str(variant), set()).add(cell)
        self._held: defaultdict[str, list[BatchResult]] = defaultdict(list)
        for cell in with_rows:
            self._note_success(cell)

    def publishable(self, result: BatchResult, left: Mapping[Cell, int]) -> list[BatchResult]:
        """Return the results that may now be published, or stop the job."""
        failure = result.failure
        if failure is None:
            return [*self._note_success(result.part.cell), result]
        if failure.culprit not in self._never_worked:
            return [result]
        held, cells = self._held[failure.culprit], self._never_worked[failure.culprit]
        held.append(result)
        tries = sum(len(each.part.runs) for each in held)
        tried_everywhere = cells <= {each.part.cell for each in held}
        if tried_everywhere and (
            tries >= MOST_FAILED_RUNS or not any(left[cell] for cell in cells)
        ):
            failed = f"{failure.culprit} failed in all of {counted(tries, 'run')}"
            raise RunError(f"{failure.traceback}{failed}, so the job stops")
        return []

    def _note_success(self, cell: Cell) -> list[BatchResult]:
        working = [role for role, cells in self._never_worked.items() if cell in cells]
        for role in working:
            del self._never_worked[role]
        return [result for role in working for result in self._held.pop(role, [])]
