"""Keep a cluster busy with a plan's batches, and publish the parts that come of them."""

import logging
import queue
import time
from collections import Counter, deque
from itertools import count

from distributed import Future, KilledWorker

from ensemble.engine.checks import Checks
from ensemble.engine.meter import Meter
from ensemble.engine.plan import SHORTEST_BATCH, Batch, Plan, batch_seconds
from ensemble.engine.probation import Probation
from ensemble.engine.progress import Progress, Watcher
from ensemble.engine.recipe import Recipe
from ensemble.engine.task import Receipt, Task
from ensemble.engine.workforce import Workforce
from ensemble.job.study import Cell, Study
from ensemble.store.lease import Lease
from ensemble.store.parts import Part
from ensemble.store.preparing import withdraw_analysis
from ensemble.store.results import PARTS

TASKS_PER_THREAD = 2
"""One running and one waiting, so that no worker idles and the tasks in flight stay few."""

LETHAL_BATCHES_PER_CELL = 2

log = logging.getLogger(__name__)


class Dispatcher:
    """The client's side of a run."""

    def __init__(
        self,
        workforce: Workforce,
        lease: Lease,
        study: Study,
        plan: Plan,
        checks: Checks,
        parts: list[Part],
    ) -> None:
        self._workforce, self._lease, self._study, self._plan = workforce, lease, study, plan
        self._probation = Probation(study, plan.left, {part.cell for part in parts})
        self._serial = count()
        self._in_flight: dict[Future[Receipt], Batch] = {}
        self._finished: queue.SimpleQueue[Future[Receipt]] = queue.SimpleQueue()
        self._suspects: deque[Batch] = deque()
        self._on_trial: Batch | None = None
        self._lethal: Counter[Cell] = Counter()
        self._relaying = self._published = False
        self._began = time.monotonic()
        self._checks, self._meter, self._threads = checks, Meter(plan), 0

    def run(self, watcher: Watcher | None) -> None:
        try:
            while True:
                self._top_up()
                if watcher is not None:
                    watcher(self._progress())
                if not self._in_flight:
                    return
                try:
                    future = self._finished.get(timeout=0.5)
                except queue.Empty:
                    continue
                self._collect(future)
        finally:
            for future in self._in_flight:
                future.release()

    def _top_up(self) -> None:
        self._threads = self._workforce.threads()
        window = max(1, TASKS_PER_THREAD * self._threads)
        self._workforce.foretell(self._plan.backlog())
        if self._suspects or self._on_trial:
            # Dask blames every task on a worker that dies, so each suspect is tried again alone.
            if not self._in_flight:
                self._on_trial = self._suspects.popleft()
                self._submit(self._on_trial)
            return
        seconds = batch_seconds(self._elapsed())
        if (work := self._plan.work(self._plan.left)) is not None:  # so that workers end together
            seconds = min(seconds, max(SHORTEST_BATCH, work / window / 2))
        while len(self._in_flight) < window and (batch := self._plan.take(seconds)):
            self._submit(batch)

    def _submit(self, batch: Batch) -> None:
        area = self._lease.area
        recipe, allowed = Recipe.of(self._study, batch.cell), 2 * batch_seconds(self._elapsed())
        if batch.cell not in self._plan.cost and batch != self._on_trial:
            allowed = SHORTEST_BATCH
        task = Task(recipe, batch.runs, allowed, None if self._relaying else area, area.token)
        # The token keeps two jobs on one scheduler from sharing a result.
        key = f"ensemble-{area.token}-{next(self._serial)}"
        future = self._workforce.submit(task, key, recipe.shared)
        self._in_flight[future] = batch
        future.add_done_callback(self._finished.put)

    def _collect(self, future: "Future[Receipt]") -> None:
        batch = self._in_flight.pop(future)
        try:
            receipt = self._workforce.result(future)
        except KilledWorker:
            self._blame(batch)
        else:
            self._plan.finish(batch, len(receipt.part.runs), receipt.seconds)
            self._meter.record(
                len(receipt.part.runs), receipt.seconds, self._elapsed(), self._threads
            )
            for approved in self._probation.review(receipt, self._plan.left):
                self._publish(approved)
            self._checks.review()
        finally:
            future.release()
        self._on_trial = None

    def _publish(self, receipt: Receipt) -> None:
        if not self._published:
            self._published = True
            withdraw_analysis(self._lease.storage)
        name = f"{PARTS}/{receipt.part.name}"
        if isinstance(receipt.delivery, str):
            self._lease.publish(receipt.delivery, name)
            return
        self._lease.write(name, receipt.delivery)
        if not self._relaying:
            self._relaying = True
            log.warning(
                "Workers cannot write to %s, so batches go through the client.", self._lease.storage
            )

    def _blame(self, batch: Batch) -> None:
        if batch != self._on_trial:
            self._suspects.append(batch)
            return
        log.error("%s: this batch keeps killing workers, and is left out", batch)
        self._lethal[batch.cell] += 1
        if self._lethal[batch.cell] == LETHAL_BATCHES_PER_CELL:
            others = [b for b in self._suspects if b.cell == batch.cell]
            self._suspects = deque(b for b in self._suspects if b.cell != batch.cell)
            for untried in others + self._plan.abandon(batch.cell):
                log.error("%s: left out as well", untried)

    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _progress(self) -> Progress:
        running = min(len(self._in_flight), self._threads)
        return self._meter.read(self._elapsed(), self._threads, running, self._checks.foreseen())
