"""Cut the missing runs into batches, sized by what each cell's graphs turn out to cost.

No cost is assumed. A cell's first batch is large, but stops after a moment; what it leaves comes
back here, and is cut by the speed that was measured. So every cost is known early.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ensemble.job.study import Cell, Goal
from ensemble.store.parts import Part
from ensemble.store.results import Results
from ensemble.store.status import expected_runs
from ensemble.store.storage import Storage

FIRST_BATCH_RUNS = 20_000
MAX_BATCH_RUNS = 100_000
SHORTEST_BATCH = 0.25  # seconds
GUESSED_COST = 0.01
"""Only for asking a cluster for its first workers, before any can measure a cost."""


class Batch(NamedTuple):
    cell: Cell
    runs: range

    def __str__(self) -> str:
        return f"{self.cell}, runs {self.runs[0]} to {self.runs[-1]}"


def batch_seconds(elapsed: float) -> float:
    """Let batches grow with the job: a long one gets few parts, and a crash costs it little."""
    return min(max(2.0, elapsed / 30), 60.0)


class Plan:
    """The runs that are not yet handed out, as ranges, so that its size is not theirs."""

    def __init__(self, wanted: Mapping[Cell, int], parts: Iterable[Part]) -> None:
        self._stored: dict[Cell, list[range]] = defaultdict(list)
        for part in parts:
            self._stored[part.cell].append(part.runs)
        self._gaps: dict[Cell, list[range]] = {cell: [] for cell in wanted}
        self._turns = deque(wanted)
        self._timings: dict[Cell, list[tuple[int, float]]] = {}
        self.cost: dict[Cell, float] = {}
        """The seconds that a run takes, where that has been measured."""
        self.wanted = dict.fromkeys(wanted, 0)
        self.left = dict.fromkeys(wanted, 0)
        for cell, runs in wanted.items():
            self.extend(cell, runs)

    def extend(self, cell: Cell, runs: int) -> None:
        """Raise the number of runs that a cell is to have."""
        for gap in _gaps(runs, [range(self.wanted[cell]), *self._stored[cell]]):
            self.give_back(Batch(cell, gap))
            self.left[cell] += len(gap)
        self.wanted[cell] = max(runs, self.wanted[cell])

    def take(self, seconds: float) -> Batch | None:
        """Hand out about `seconds` of work. Cells take turns, so a partial study has them all."""
        for _ in range(len(self._turns)):
            cell = self._turns[0]
            self._turns.rotate(-1)
            if self._gaps[cell]:
                gap = self._gaps[cell].pop(0)
                size = seconds / self.cost[cell] if cell in self.cost else FIRST_BATCH_RUNS
                pieces = math.ceil(len(gap) / min(max(1, int(size)), MAX_BATCH_RUNS))
                size = math.ceil(len(gap) / pieces)  # equal pieces leave no tiny last one
                self.give_back(Batch(cell, gap[size:]))
                return Batch(cell, gap[:size])
        return None

    def finish(self, batch: Batch, done: int, seconds: float) -> None:
        """Record that the first `done` runs of a batch took `seconds`."""
        timings = self._timings.setdefault(batch.cell, [])
        timings[:] = [*timings[-8:], (done, max(seconds, 1e-6))]
        runs, times = zip(*timings[1:] or timings, strict=True)  # the first may have loaded code
        self.cost[batch.cell] = sum(times) / sum(runs)
        self.left[batch.cell] -= done
        self.give_back(Batch(batch.cell, batch.runs[done:]))

    def give_back(self, batch: Batch) -> None:
        """Take back runs that were handed out, joining them to their neighbours."""
        joined: list[range] = []
        for gap in sorted(filter(None, [*self._gaps[batch.cell], batch.runs]), key=lambda r: r[0]):
            if joined and joined[-1].stop == gap.start:
                gap = range(joined.pop().start, gap.stop)
            joined.append(gap)
        self._gaps[batch.cell] = joined

    def abandon(self, cell: Cell) -> list[Batch]:
        """Hand out no more of a cell, and return what it had left."""
        gaps, self._gaps[cell] = self._gaps[cell], []
        self.cost[cell] = 1e-9  # it takes no more time
        return [Batch(cell, gap) for gap in gaps]

    def backlog(self) -> float:
        """Return roughly the seconds of work that have not been done, guessing unknown costs."""
        return sum(runs * self.cost.get(cell, GUESSED_COST) for cell, runs in self.left.items())

    def seconds_for(self, runs: Mapping[Cell, int]) -> float | None:
        """Return the seconds that one worker needs for these, if all their costs are known."""
        if any(count and cell not in self.cost for cell, count in runs.items()):
            return None
        return sum(count * self.cost[cell] for cell, count in runs.items() if count)


class PrecisionChecks:
    """Extends a plan, check by check, for the systems that run until they are precise enough."""

    def __init__(self, goals: Mapping[str, Goal], plan: Plan, storage: Storage) -> None:
        self._open, self._plan, self._storage = dict(goals), plan, storage
        self._expected: dict[str, int | None] = {}
        for system in goals:
            self._check(system)

    def check_finished_systems(self) -> None:
        """Check each system that has all the rows that were planned for it."""
        for system in list(self._open):
            if not any(self._plan.left[cell] for cell in self._cells(system)):
                self._check(system)

    def expected_runs(self) -> dict[Cell, int] | None:
        """Return the runs likely to follow the planned ones, or None if it is too early."""
        runs: dict[Cell, int] = {}
        for system in self._open:
            if (expected := self._expected[system]) is None:
                return None
            runs |= {c: max(0, expected - self._plan.wanted[c]) for c in self._cells(system)}
        return runs

    def _check(self, system: str) -> None:
        found = Results(str(self._storage)).precision(system)
        self._expected[system] = expected_runs(self._open[system], found)
        for cell in self._cells(system):
            self._plan.extend(cell, found.runs)
        if found.checked == found.runs:
            del self._open[system]

    def _cells(self, system: str) -> list[Cell]:
        return [Cell(system, model) for model in self._open[system].models]


def _gaps(runs: int, done: list[range]) -> list[range]:
    gaps, start = [], 0
    for stretch in [*sorted(done, key=lambda stretch: stretch.start), range(runs, runs)]:
        gaps.append(range(start, min(stretch.start, runs)))
        start = max(start, stretch.stop)
    return [gap for gap in gaps if gap]
