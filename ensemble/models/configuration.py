"""The configuration model: a uniformly random pairing of stubs, loops and parallel edges kept."""

import numpy as np

from ensemble.kernels import Edges, IntArray, kernel
from ensemble.kernels.random import seeded
from ensemble.models.generated import Generated
from ensemble.models.stubs import list_stubs, pair_stubs


def configuration(degrees: IntArray, seed: int) -> Generated:
    """Make a multigraph with exactly these degrees."""
    return Generated(_pair_all(degrees, seed))


@kernel
def _pair_all(degrees: IntArray, seed: int) -> Edges:
    stubs = list_stubs(degrees)
    edges = np.empty((len(stubs) // 2, 2), np.int64)
    pair_stubs(stubs, edges, seeded(seed))
    return edges
