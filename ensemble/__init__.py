"""Generate cyber graphs for smart grids, and judge graph models on distributions.

The names in ``__all__`` are the public interface, and every submodule is private.

>>> import ensemble
>>> degrees = ensemble.sample_degrees(nodes=118, edges=130, seed=1)
>>> graph = ensemble.generate("boyaci", degrees, seed=1)
>>> ensemble.measure(graph).connected
True
"""

import lazy_loader

__version__ = "0.3.0"

# A name is imported on first use, from where `__init__.pyi` says, so that `import ensemble` and
# `ensemble --help` load none of numba, Dask, pandas and matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
