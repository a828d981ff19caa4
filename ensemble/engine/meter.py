"""Reckon the work that is left from the costs that a plan has measured."""

from ensemble.engine.plan import Plan
from ensemble.engine.progress import Progress
from ensemble.job.study import Cell


class Meter:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._done, self._worked, self._share = 0, 0.0, 0.0
        self._free: list[float] = []  # when the workers last began a batch

    def record(self, runs: int, seconds: float, now: float, threads: int) -> None:
        self._done += runs
        self._worked += seconds
        self._free = [*self._free, now][-max(1, threads) :]

    def read(
        self, now: float, threads: int, running: int, foreseen: dict[Cell, int] | None
    ) -> Progress:
        """`running` batches are under way, and `foreseen` runs will be added to the plan."""
        runs = {
            cell: left + (foreseen or {}).get(cell, 0) for cell, left in self._plan.left.items()
        }
        total, work = self._done + sum(runs.values()), self._plan.work(runs)
        if work is None or foreseen is None or not threads:
            return Progress(self._done, total, now, None)
        # A worker that hands in one batch begins the next, so that much of the work is done too.
        begun = sum(now - began for began in self._free[::-1][:running])
        begun = min(begun, 0.9 * work)
        busy = max(1, min(threads, sum(runs.values())))
        self._share = max(self._share, (self._worked + begun) / (self._worked + work or 1))
        return Progress(self._done, total, now, (work - begun) / busy, self._share)
