"""Put a cyber graph on a power grid's buses."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from ensemble.base.arguments import MAX_MATCHED_BUSES, resolve_seed
from ensemble.base.errors import InputError
from ensemble.grid.assignment import align, assign, total_length
from ensemble.grid.buses import BusId, Grid
from ensemble.grid.layout import layout
from ensemble.grid.plane import bus_places, place_buses
from ensemble.kernels import Edges, FloatArray, IntArray


@dataclass(frozen=True)
class Matching:
    """A cyber graph on a grid's buses, and what the matching gained.

    "Before" is with the graph's first node on the grid's first bus, and so on.

    Attributes
    ----------
    graph : networkx.Graph
        The graph with bus ids for nodes. Each has ``x`` and ``y``, its own place in the layout,
        and ``bus_x`` and ``bus_y``, in one plane. On a geographic grid it also has ``lon``,
        ``lat``, ``bus_lon`` and ``bus_lat``.
    assignment : dict
        The bus of each node of the original graph.
    cross_length_before, cross_length_after : float
        The total distance from the nodes' own places to their buses.
    link_length_before, link_length_after : float
        The total length of the cyber links, each drawn between its two buses.
    unit : str
        ``"km"``, ``"grid units"`` or, for a grid without coordinates, ``"branch lengths"``.
    """

    graph: nx.Graph
    assignment: dict[Hashable, BusId] = field(repr=False)
    cross_length_before: float
    cross_length_after: float
    link_length_before: float
    link_length_after: float
    unit: str


def match(graph: nx.Graph, grid: Grid, *, seed: int | None = None) -> Matching:
    """Lay a cyber graph out over a grid, and give each node a bus of its own nearby.

    The assignment has the least total cross-link length for the layout, as in the paper. Beyond
    the paper, the layout is first turned, mirrored and spread to suit the grid.

    Parameters
    ----------
    graph : networkx.Graph
        With as many nodes as the grid has buses. It is left as it is.
    grid : Grid
        From `read_grid`.
    seed : int, optional
        Decides the layout. By default, a fresh one.

    Returns
    -------
    Matching
        The graph on the buses, the assignment, and the lengths before and after.

    Raises
    ------
    InputError
        If the sizes differ, or some buses cannot be placed.

    Examples
    --------
    >>> import ensemble
    >>> graph = ensemble.generate("boyaci", ensemble.sample_degrees(118, 130, seed=1), seed=1)
    >>> matched = ensemble.match(graph, ensemble.read_grid("ieee118"), seed=1)
    >>> sorted(matched.graph)[:3], matched.link_length_after < matched.link_length_before / 2
    ([1, 2, 3], True)
    """
    if not isinstance(graph, nx.Graph) or not isinstance(grid, Grid):
        raise InputError("match takes a networkx graph, and a grid from read_grid")
    if len(graph) != len(grid.buses):
        raise InputError(
            f"the graph has {len(graph):,} nodes, but the grid {len(grid.buses):,} buses"
        )
    require_matchable(grid)
    seed, plane = resolve_seed(seed), place_buses(grid)
    number = {node: index for index, node in enumerate(graph)}
    edges = np.array([(number[u], number[v]) for u, v in graph.edges()], np.int64).reshape(-1, 2)
    buses = plane.points
    points, chosen = place(edges, buses, seed)

    places = {("x", "y"): points[np.argsort(chosen)]}
    if plane.projection:
        places["lon", "lat"] = plane.projection.inverse(places["x", "y"])
    assignment = {node: grid.buses[index] for node, index in zip(graph, chosen, strict=True)}
    matched = type(graph)()
    matched.add_nodes_from(grid.buses)
    matched.update(nx.relabel_nodes(graph, assignment))
    for names, values in (places | bus_places(grid)).items():
        for bus, point in zip(grid.buses, values.tolist(), strict=True):
            matched.nodes[bus].update(zip(names, point, strict=True))
    matched.graph["unit"] = plane.unit

    return Matching(
        matched,
        assignment,
        cross_length_before=total_length(points, buses),
        cross_length_after=total_length(points, buses[chosen]),
        link_length_before=float(plane.distances(*buses[edges.T]).sum()),
        link_length_after=float(plane.distances(*buses[chosen[edges.T]]).sum()),
        unit=plane.unit,
    )


def place(edges: Edges, buses: FloatArray, seed: int) -> tuple[FloatArray, IntArray]:
    """Return each node's own place in a layout over the buses, and the bus that it gets."""
    points = align(layout(len(buses), edges, seed), buses, np.random.default_rng(seed))
    return points, assign(points, buses)


def require_matchable(grid: Grid) -> None:
    if len(grid.buses) > MAX_MATCHED_BUSES:
        raise InputError(
            f"the grid has {len(grid.buses):,} buses; the limit is {MAX_MATCHED_BUSES:,} "
            'for matching, and the model "spatial" has none, nor has "backbone"'
        )
