"""What every compiled kernel is built from: the decorators, array types and random numbers."""

import numpy as np
from numpy.typing import NDArray

from ensemble.kernels.jit import borrowing, inlined, kernel

# Arrays that cross into a kernel are C-contiguous, writable and of exactly these types:
# numba would compile the kernel again for any other.
IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
Edges = NDArray[np.int64]
"""Shape (edges, 2), over nodes numbered from 0."""

__all__ = ["BoolArray", "Edges", "FloatArray", "IntArray", "borrowing", "inlined", "kernel"]
