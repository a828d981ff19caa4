"""Every use of a private part of networkx, Dask and multiprocessing.

Any release may remove such a part. So each function here says what it gains, and has a fallback
that gives the same results without it. numba's private parts are in `kernels/internals.py`.
"""

from collections.abc import Hashable, Iterator, Mapping
from importlib import import_module
from typing import Any

from ensemble.base.sharing import shared


def neighbours_by_node(graph: Any) -> Mapping[Hashable, Mapping[Hashable, Any]]:
    """Return a networkx graph's own dictionaries of neighbours.

    Reading them through the public views takes ten times as long (`make bench ONLY=calls`).
    """
    found: Mapping[Hashable, Mapping[Hashable, Any]] = getattr(graph, "_adj", None) or graph.adj
    return found


def may_grow(cluster: object) -> bool:
    """Tell whether a Dask cluster may add workers by itself. If there is no telling, it may.

    One that cannot is spared some hundred idle tasks, each of which costs the scheduler a
    millisecond (`make bench ONLY=adaptive`).
    """
    return getattr(cluster, "_adaptive", True) is not None


def can_skip_main_script() -> bool:
    """Tell whether `main_script_skipped` works. If not, local workers must be threads.

    Threads are slower, since they share the GIL between kernels (`make bench ONLY=job`).
    """
    try:
        return callable(_spawn_module().get_preparation_data)
    except (AttributeError, ImportError):
        return False


@shared
def main_script_skipped() -> Iterator[None]:
    """Keep the workers that Dask spawns from running the user's script again.

    That script would otherwise need a `__main__` guard. Other spawned processes are left alone.
    """
    spawn = _spawn_module()
    usual = spawn.get_preparation_data

    def without_main(name: str) -> dict[str, Any]:
        ours = name.startswith("Dask")
        return {k: v for k, v in usual(name).items() if not (ours and k.startswith("init_main"))}

    spawn.get_preparation_data = without_main
    yield
    spawn.get_preparation_data = usual


def _spawn_module() -> Any:
    return import_module("multiprocessing.spawn")
