"""Tell a user's function that always fails from one that sometimes does."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ensemble.base.errors import RunError, counted
from ensemble.engine.recipe import Recipe
from ensemble.engine.task import Receipt
from ensemble.job.study import Cell, Study

TRIES = 20


class Probation:
    """Hold back the failures of a function until it has worked once.

    If it never does, the folder gets none of its rows, so that the user can mend it and go on.
    """

    def __init__(self, study: Study, wanted: Iterable[Cell], with_rows: set[Cell]) -> None:
        self._unproven: dict[str, set[Cell]] = {}  # the cells that call each function
        for cell in {*wanted, *with_rows}:
            for variant in Recipe.of(study, cell).variants:
                if variant.plugin is not None:
                    self._unproven.setdefault(str(variant), set()).add(cell)
        self._held: defaultdict[str, list[Receipt]] = defaultdict(list)
        for cell in with_rows:
            self._prove(cell)

    def review(self, receipt: Receipt, left: Mapping[Cell, int]) -> list[Receipt]:
        """Return the receipts that may now be published, or stop the job."""
        failure = receipt.failure
        if failure is None:
            return [*self._prove(receipt.part.cell), receipt]
        if failure.culprit not in self._unproven:
            return [receipt]
        held, cells = self._held[failure.culprit], self._unproven[failure.culprit]
        held.append(receipt)
        tries = sum(len(each.part.runs) for each in held)
        tried_everywhere = cells <= {each.part.cell for each in held}
        if tried_everywhere and (tries >= TRIES or not any(left[cell] for cell in cells)):
            stopped = (
                f"{failure.culprit} failed in all of {counted(tries, 'run')}, so the job stops"
            )
            raise RunError(f"{failure.traceback}{stopped}")
        return []

    def _prove(self, cell: Cell) -> list[Receipt]:
        proven = [role for role, cells in self._unproven.items() if cell in cells]
        for role in proven:
            del self._unproven[role]
        return [receipt for role in proven for receipt in self._held.pop(role, [])]
