"""What a model returns."""

from typing import NamedTuple

from ensemble.kernels import Edges
from ensemble.metrics.layer import Layer


class Generated(NamedTuple):
    """One graph, and how it came about."""

    edges: Edges
    fallback: bool = False
    """The model's own procedure gave up, and its fallback made the graph."""
    on_target: bool | None = None
    """Whether the model met its targets, if it has any."""
    layer: Layer | None = None
    """A user's own layer, whose nodes need not be the sites. `edges` numbers them from 0."""
