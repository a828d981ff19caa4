"""Simulate one blackout on a layer."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ensemble.base.arguments import MAX_RUNS, File, whole_number
from ensemble.base.errors import InputError
from ensemble.failures.blackout import Scenarios, resolve_blackout_options
from ensemble.failures.cascade import simulate
from ensemble.failures.draws import failure_seed
from ensemble.formats.grids.read_grid import GridSource, as_grid
from ensemble.formats.networks.read_network import read_network
from ensemble.grid.buses import BusId, Grid
from ensemble.grid.sites import Centers
from ensemble.metrics.conversion import require_undirected
from ensemble.metrics.layer import layer_on

Branch = tuple[BusId, BusId]


@dataclass(frozen=True)
class Blackout:
    """The course and the result of one scenario.

    Attributes
    ----------
    load_lost : float
        The share of the base case's load that is not served at the end.
    shed : float
        The part of `load_lost` that the operator cut to stop the cascade.
    base_load : float
        In MW.
    failed_branches, failed_nodes : list
        What failed at the start.
    tripped : list of pairs of bus ids
        The branches that overloads then took out, in that order.
    out_of_reach : list of bus ids
        The sites that have no working path to a center at the end, the failed ones among them.
    """

    load_lost: float
    shed: float
    base_load: float
    failed_branches: list[Branch]
    failed_nodes: list[BusId]
    tripped: list[Branch]
    out_of_reach: list[BusId]


def blackout(
    layer: nx.Graph | File,
    grid: Grid | GridSource,
    *,
    branches: int | Iterable[Branch] = 0,
    nodes: int | Iterable[BusId] = 0,
    margin: float | None = None,
    control: str = "network",
    batteries: bool = False,
    centers: Centers = None,
    coordinates: File | None = None,
    seed: int | None = None,
    scenario: int = 0,
) -> Blackout:
    """Let branches and cyber nodes fail, and follow the DC cascade to its end.

    Overloaded branches trip one by one, until the operator can relieve them all from the buses that
    the layer still reaches. The model knows nothing of voltage, frequency or time.

    Parameters
    ----------
    layer : networkx.Graph or path
        A layer on the grid's buses or substations, as from `build`.
    grid : Grid, or what `read_grid` takes
        A MATPOWER, PSS/E, PYPOWER or pandapower case.
    branches : int, or list of pairs of bus ids
        A number to draw, or the branches that fail. Parallel circuits fail together.
    nodes : int, or list of bus ids
        The same for cyber nodes. No center is drawn.
    margin : float, optional
        Rate each branch at 1 + `margin` times its base flow, or the median flow if that is more.
        By default, the case's own ratings hold.
    control : {"network", "perfect", "none"}
        Whether the operator acts where the layer reaches, everywhere, or nowhere.
    batteries : bool
        Cyber nodes work on in an island without generation.
    centers, coordinates, seed
        As in `measure`.
    scenario : int
        Which of the seed's draws to take. With a replayed layer, it is that scenario of its row.

    Raises
    ------
    InputError
        If the grid lacks electrical data or ratings, or a branch or a node is unknown.
    RunError
        If the flows or the plan cannot be solved.

    Examples
    --------
    >>> import ensemble
    >>> layer = ensemble.build("ieee118", "spatial", seed=1)
    >>> lost = blackout(layer, "ieee118", branches=[(26, 30)], margin=0.3, control="none")
    >>> round(lost.load_lost, 6), lost.tripped[0]
    (0.04603, (25, 26))
    """
    if isinstance(layer, str | os.PathLike):
        layer = read_network(layer)
    require_undirected(layer)
    if (case := as_grid(grid, coordinates=coordinates)) is None:
        raise InputError("a blackout needs a grid")
    placed = layer_on(layer, case, centers)
    settings = resolve_blackout_options(
        placed,
        branches=branches,
        nodes=nodes,
        margin=margin,
        control=control,
        batteries=batteries,
    )
    drawn = Scenarios(placed, failure_seed(layer, seed), settings)
    failures = drawn.failures(whole_number("scenario", scenario, 0, MAX_RUNS))
    base, buses = drawn.base, placed.names
    cascade, shed = simulate(base, drawn.control, drawn.network, failures)
    return Blackout(
        base.share(base.load - cascade.state.load.sum()),
        base.share(shed),
        base.load,
        [base.branch_name(branch) for branch in failures.branches],
        [buses[site] for site in failures.nodes],
        [base.branch_name(branch) for branch in cascade.tripped],
        [buses[site] for site in np.flatnonzero(~cascade.reach.reached)],
    )
