"""What a run tells whoever is watching."""

from collections.abc import Callable
from dataclasses import dataclass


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

    @property
    def rate(self) -> float:
        return self.done / self.elapsed if self.elapsed else 0.0


Watcher = Callable[[Progress], None]
