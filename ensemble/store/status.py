"""How far a study has come."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class CellStatus:
    """The runs of one system and model."""

    system: str
    model: str
    done: int
    missing: int
    failed: int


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
    """

    cells: tuple[CellStatus, ...]
    damaged: tuple[str, ...]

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
