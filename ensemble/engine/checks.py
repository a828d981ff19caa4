"""Extend a plan, check by check, for the systems that run until they are precise enough."""

from collections.abc import Mapping

from ensemble.engine.plan import Plan
from ensemble.job.study import Cell, Goal
from ensemble.store.results import Results
from ensemble.store.status import expected_runs
from ensemble.store.storage import Storage


class Checks:
    def __init__(self, goals: Mapping[str, Goal], plan: Plan, storage: Storage) -> None:
        self._open, self._plan, self._storage = dict(goals), plan, storage
        self._expected: dict[str, int | None] = {}
        for system in goals:
            self._check(system)

    def review(self) -> None:
        """Check each system that has all the rows that were planned for it."""
        for system in list(self._open):
            if not any(self._plan.left[cell] for cell in self._cells(system)):
                self._check(system)

    def foreseen(self) -> dict[Cell, int] | None:
        """Return the runs that are likely to follow the planned ones, once there is any telling."""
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
