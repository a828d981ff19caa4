"""What a model returns."""

from typing import NamedTuple

from ensemble.kernels import Edges


class Generated(NamedTuple):
    """One graph, and how it came about."""

    edges: Edges
    fallback: bool = False
    """The model's own procedure gave up, and its fallback made the graph."""
    on_target: bool | None = None
    """Whether the model met its targets, if it has any."""
