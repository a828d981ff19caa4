"""How far a study has come."""

from dataclasses import astuple, dataclass

from ensemble.base.errors import counted
from ensemble.base.wording import number


@dataclass(frozen=True)
class CellStatus:
    """The runs of one system and model."""

    system: str
    model: str
    done: int
    missing: int
    failed: int


@dataclass(frozen=True)
class Precision:
    """How near a system is to the job's `precision`."""

    system: str
    reached: bool
    runs: int
    """The runs that it stops at, or else those of its next check."""
    checked: int
    """The runs of its last check, or 0. The rest is of the widest interval that this found."""
    model: str | None
    metric: str | None
    margin: float | None
    """None if there were too few values."""
    asked: float | None

    def __str__(self) -> str:
        runs = counted(self.checked, "run")
        if self.reached:
            return f"{self.system} reached the precision after {runs}"
        if not self.checked:
            return f"{self.system} has not had its first check of the precision"
        stage = "stopped short of" if self.checked == self.runs else "has not yet reached"
        words = f"{self.system} {stage} the precision after {runs}"
        if self.metric is None:
            return f"{words}: no model has values of those metrics"
        if self.margin is None:
            return f"{words}: {self.model} has too few values of {self.metric}"
        margins = f"±{number(self.margin)}, not ±{self.asked:g}"
        return f"{words}: {self.metric} of {self.model} is known to {margins}"


@dataclass(frozen=True, eq=False)
class Status:
    """The state of a results folder.

    Attributes
    ----------
    done, missing, failed : int
        Runs that gave a graph, that have no row yet, and whose row holds an ``error``.
    cells : tuple
        The same three counts for each ``system`` and ``model``.
    damaged : tuple of str
        Files in ``metrics/`` that are not intact parts. Their runs count as missing.
    complete : bool
        Nothing is missing, failed or damaged.
    precision : tuple
        For each ``system`` that runs to a precision: whether it has ``reached`` it, and its
        ``runs``. Until it stops, only the runs up to its next check count as missing.
    """

    cells: tuple[CellStatus, ...]
    damaged: tuple[str, ...]
    precision: tuple[Precision, ...] = ()

    @property
    def done(self) -> int:
        return sum(cell.done for cell in self.cells)

    @property
    def missing(self) -> int:
        return sum(cell.missing for cell in self.cells)

    @property
    def failed(self) -> int:
        return sum(cell.failed for cell in self.cells)

    @property
    def complete(self) -> bool:
        return not (self.missing or self.failed or self.damaged)

    def __eq__(self, other: object) -> bool:  # a dataclass would tell a subclass apart
        return isinstance(other, Status) and astuple(self) == astuple(other)

    def __hash__(self) -> int:
        return hash(astuple(self))

    def __repr__(self) -> str:
        counts = f"done={self.done}, missing={self.missing}, failed={self.failed}"
        return f"Status({counts}, damaged={self.damaged})"
