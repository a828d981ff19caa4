"""Which switch to try next."""

from ensemble.kernels import kernel
from ensemble.kernels.random import RandomState, below, unit
from ensemble.models.calibrated.wiring import Wiring, joined
from ensemble.models.terrain import CURVES, NOWHERE, Terrain, draw_partner

_SHARE_ANYWHERE = 0.3
_SHARE_TRIANGLES = 0.3
_SHARE_NEAR = 0.6
_LONGEST_CYCLE = 8


@kernel
def propose(graph: Wiring, rng: RandomState) -> tuple[int, int]:
    """Draw two stubs to pair: any two, or two that close a short random walk into a cycle.

    Random pairs alone would hardly ever make a short cycle in a large graph.
    """
    a = int(below(rng, len(graph.mate)))
    kind = unit(rng)
    if kind < _SHARE_ANYWHERE:
        return a, int(below(rng, len(graph.mate)))
    triangle = kind < _SHARE_ANYWHERE + _SHARE_TRIANGLES
    cycle = 3 if triangle else 3 + below(rng, _LONGEST_CYCLE - 2)
    b = _sibling(graph, a, rng)
    for _ in range(cycle - 1):
        b = _sibling(graph, graph.mate[b], rng)
    return a, b


@kernel
def nearer_stub(graph: Wiring, terrain: Terrain, a: int, b: int, rng: RandomState) -> int:
    """Most of the time, replace the stub b by one at a site near that of a."""
    site = draw_partner(terrain, graph.tail[a], int(below(rng, CURVES)), rng)
    if site == NOWHERE or unit(rng) > _SHARE_NEAR:
        return b
    return int(graph.start[site] + below(rng, graph.degree[site]))


@kernel
def worth_trying(graph: Wiring, a: int, b: int) -> bool:
    """Tell whether pairing a and b keeps the graph simple, and does more than swap two leaves."""
    u, v, x, y = graph.tail[a], graph.head[a], graph.tail[b], graph.head[b]
    if u == x or v == y:
        return False
    if graph.degree[v] + graph.degree[x] == 2 or graph.degree[u] + graph.degree[y] == 2:
        return False
    return not (joined(graph, u, x) or joined(graph, v, y))


@kernel
def _sibling(graph: Wiring, stub: int, rng: RandomState) -> int:
    """Draw another stub of the same node. A leaf has only the one."""
    node = graph.tail[stub]
    if graph.degree[node] == 1:
        return stub
    other: int = graph.start[node] + below(rng, graph.degree[node] - 1)
    return other + (other >= stub)
