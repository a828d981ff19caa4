"""The progress of a run. Every command imports this, so it imports nothing heavy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ensemble.engine.plan import Plan
    from ensemble.job.study import Cell


@dataclass(frozen=True)
class Progress:
    """Graphs made by this run, out of those that it expects to make."""

    done: int
    total: int
    elapsed: float
    seconds_left: float | None
    """None until the cost of every cell has been measured."""
    share: float | None = None
    """How much of the work is done, with each graph weighed by its cost."""
    unit: str = "graphs"
    """What is counted, where that is something else."""

    @property
    def rate(self) -> float:
        return self.done / self.elapsed if self.elapsed else 0.0


Watcher = Callable[[Progress], None]


class ProgressEstimate:
    """Reckons the work that is left from the costs that a plan has measured."""

    def __init__(self, plan: "Plan") -> None:
        self._plan = plan
        self._done, self._worked, self._share = 0, 0.0, 0.0
        self._starts: list[float] = []  # when the workers last began a batch

    def record(self, runs: int, seconds: float, now: float, threads: int) -> None:
        """Note that a batch has just ended."""
        self._done += runs
        self._worked += seconds
        self._starts = [*self._starts, now][-max(1, threads) :]

    def at(
        self, now: float, threads: int, running: int, expected: "dict[Cell, int] | None"
    ) -> Progress:
        """`running` batches are under way, and `expected` runs will be added to the plan."""
        runs = {
            cell: left + (expected or {}).get(cell, 0) for cell, left in self._plan.left.items()
        }
        total, work = self._done + sum(runs.values()), self._plan.seconds_for(runs)
        if work is None or expected is None or not threads:
            return Progress(self._done, total, now, None)
        # A worker that hands in one batch begins the next, so that much of the work is done too.
        begun = sum(now - began for began in self._starts[::-1][:running])
        begun = min(begun, 0.9 * work)
        busy = max(1, min(threads, sum(runs.values())))
        self._share = max(self._share, (self._worked + begun) / (self._worked + work or 1))
        return Progress(self._done, total, now, (work - begun) / busy, self._share)
