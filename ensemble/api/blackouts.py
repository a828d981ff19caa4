"""Simulate one blackout on a layer."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from ensemble.api.outputs import checked_pictures, paths_among
from ensemble.base.arguments import MAX_RUNS, File, whole_number
from ensemble.base.errors import InputError
from ensemble.failures.base_case import BaseCase
from ensemble.failures.blackout import Scenarios, checked_options
from ensemble.failures.cascade import History
from ensemble.failures.draws import failure_seed
from ensemble.formats.files import replace_file
from ensemble.formats.grids.read_grid import GridSource, Snapshot, as_grid
from ensemble.formats.networks.read_network import read_network
from ensemble.grid.buses import BusId, Grid, bus_level
from ensemble.grid.sites import Centers
from ensemble.kernels.uncompiled import uncompiled
from ensemble.metrics.conversion import require_undirected
from ensemble.metrics.layer import layer_on

Pair = tuple[BusId, BusId]

_SAME_IN_PYTHON = "ensemble.failures", "ensemble.grid.power_flow", "ensemble.metrics.centers"


@dataclass(frozen=True)
class BlackoutStep:
    """One moment of a cascade, in which these things happened in this order.

    Attributes
    ----------
    time : float or None
        In seconds from the first failures. The instant rules have none.
    tripped : list of pairs of bus ids
        The branches that tripped.
    generators : list of bus ids
        The buses whose generation was lost.
    lost : float
        The MW of load that the islands lost in finding their balance.
    shed, moved : float
        The MW of load that the operator shed, and of output that it raised or lowered.
    """

    time: float | None
    tripped: list[Pair]
    generators: list[BusId]
    lost: float
    shed: float
    moved: float


@dataclass(frozen=True)
class Blackout:
    """The course and the result of one scenario.

    Attributes
    ----------
    load_lost : float
        The share of the base case's load that is not served at the end.
    shed : float
        The part of `load_lost` that the operator cut.
    base_load : float
        In MW.
    failed_branches, failed_nodes, failed_buses, failed_links : list
        What failed at the start. The branches include those of the buses and of a storm.
    tripped : list of pairs of bus ids
        The branches that overloads then took out, in that order.
    out_of_reach : list of bus ids
        The sites that have no working path to a center at the end, the failed ones among them.
    lost_at : dict
        The MW lost at each bus that lost any.
    times : list of float
        The second at which each of `tripped` did. It is empty under the instant rules.
    rules : {"instant", "timed"}
        The rules that were used.
    centers : list of bus ids
        The control centers.
    storm_at : bus id or None
        The site about which the storm lay.
    timeline : list of BlackoutStep
        Each moment at which something happened.
    """

    load_lost: float
    shed: float
    base_load: float
    failed_branches: list[Pair]
    failed_nodes: list[BusId]
    tripped: list[Pair]
    out_of_reach: list[BusId]
    lost_at: dict[BusId, float] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    rules: str = "instant"
    centers: list[BusId] = field(default_factory=list)
    failed_buses: list[BusId] = field(default_factory=list)
    failed_links: list[Pair] = field(default_factory=list)
    storm_at: BusId | None = None
    timeline: list[BlackoutStep] = field(default_factory=list, repr=False)


def blackout(
    layer: nx.Graph | File,
    grid: Grid | GridSource,
    *,
    rules: str = "instant",
    branches: int | Iterable[Pair] = 0,
    buses: int | Iterable[BusId] = 0,
    nodes: int | Iterable[BusId] = 0,
    links: int | Iterable[Pair] = 0,
    order: str = "random",
    radius: float | None = None,
    at: BusId | None = None,
    damage: float | None = None,
    shared: bool = False,
    margin: float | None = None,
    secure: bool = False,
    control: str = "network",
    ramp: float | None = None,
    reaction: float | None = None,
    batteries: bool | Iterable[BusId] = False,
    centers: Centers = None,
    coordinates: File | None = None,
    geographic: bool | None = None,
    snapshot: Snapshot = None,
    seed: int | None = None,
    scenario: int = 0,
    to: File | Sequence[File] = (),
) -> Blackout:
    """Let parts of a grid and of its cyber layer fail, and follow the DC cascade to its end.

    Overloaded branches trip, unless the operator relieves them from the buses that the layer still
    reaches. The model knows nothing of voltage, frequency or restoration.

    Parameters
    ----------
    layer : networkx.Graph or path
        A layer on the grid's buses or substations, as from `build`.
    grid : Grid, or what `read_grid` takes
        A case with electrical data.
    rules : {"instant", "timed"}
        Under the timed rules generators ramp, relays take time, and the operator sees only what
        the layer reaches. They can lose ten times as much load as the instant ones.
    branches, links : int, or list of pairs of bus ids
        A number to draw, or the branches and cyber links that fail. Parallel ones fail together.
    buses, nodes : int, or list of bus ids
        The same for buses and cyber nodes. No center is drawn.
    order : {"random", "degree", "betweenness"}
        Which `nodes` are drawn first.
    radius, at, damage : optional
        A storm is a disc of this `radius`, about the bus `at` or a drawn site. Each branch and link
        that touches it fails with the chance `damage`, by default 0.5.
    shared : bool
        A link fails with a branch between the same sites, if that fails at the start.
    margin : float, optional
        Rate each branch at 1 + `margin` times its base flow, or the median flow if that is more.
        By default, the case's own ratings hold.
    secure : bool
        Then raise the ratings until no single outage overloads anything.
    control : {"network", "perfect", "none"}
        Whether the operator acts where the layer reaches, everywhere, or nowhere.
    ramp, reaction : float, optional
        For the timed rules: the share of its capacity by which a bus's output can change at once
        (0.05), and the seconds until the operator's first turn (0).
    batteries : bool, or list of bus ids
        The cyber nodes that work on in an island without generation, or True for all.
    centers, coordinates, geographic, snapshot, seed
        As in `measure`.
    scenario : int
        Which of the seed's draws to take. With a replayed layer, it is that scenario of its row.
    to : path or list of paths
        Draw the cascade on a map, in these ``.png``, ``.svg`` or ``.pdf`` files.

    Returns
    -------
    Blackout
        The load that is lost, and the course of the cascade.

    Raises
    ------
    InputError
        If the grid lacks electrical data or ratings, a part is unknown, or an option cannot apply.
    RunError
        If the flows or the operator's moves cannot be solved.

    Examples
    --------
    >>> import ensemble
    >>> layer = ensemble.build("ieee118", "spatial", seed=1)
    >>> failure = {"branches": [(26, 30)], "margin": 0.3, "control": "none"}
    >>> lost = blackout(layer, "ieee118", **failure)
    >>> round(lost.load_lost, 6), lost.tripped[0]
    (0.04603, (25, 26))
    >>> round(blackout(layer, "ieee118", rules="timed", **failure).load_lost, 6)
    0.966179
    """
    hazard = {"branches": branches, "buses": buses, "nodes": nodes, "links": links, "order": order}
    storm = {"radius": radius, "at": at, "damage": damage, "shared": shared}
    operator = {"rules": rules, "control": control, "ramp": ramp, "reaction": reaction}
    equipment = {"margin": margin, "secure": secure, "batteries": batteries}
    options = checked_options({**hazard, **storm, **operator, **equipment})
    scenario = whole_number("scenario", scenario, 0, MAX_RUNS)
    inputs = paths_among(layer, grid)
    pictures = checked_pictures(to, inputs)

    graph, case = read_layer_and_grid(
        layer, grid, coordinates=coordinates, geographic=geographic, snapshot=snapshot
    )
    with uncompiled(*_SAME_IN_PYTHON, nodes=max(len(bus_level(case).buses), len(graph))):
        placed = layer_on(graph, case, centers)
        scenarios = Scenarios(placed, failure_seed(graph, seed), options)
        scenarios.check()
        failures = scenarios.hazard.failures(scenario)
        cascade, storm_node = scenarios.simulate(failures), scenarios.hazard.storm_node(scenario)
    for path in pictures:
        from ensemble.reporting.blackout_map import blackout_picture  # matplotlib is slow to import

        extension = path.suffix.lower()[1:]
        replace_file(path, blackout_picture(scenarios, scenario, cascade, extension))

    base, names, history = scenarios.base, placed.names, cascade.history
    timeline = list(_timeline(base, history, options.rules == "timed"))
    unreached = np.flatnonzero(~cascade.reach.reached[: len(placed.sites)])
    load_lost, lost = scenarios.load_lost(cascade), scenarios.lost_by_node(cascade)
    failed_links = np.unique(np.sort(placed.links[failures.links], axis=1), axis=0)
    return Blackout(
        load_lost=load_lost,
        shed=min(base.share(history.shed.sum()), load_lost),
        base_load=base.load,
        failed_branches=[base.branch_name(branch) for branch in failures.branches],
        failed_nodes=[names[node] for node in failures.nodes],
        tripped=[branch for step in timeline for branch in step.tripped],
        out_of_reach=[names[site] for site in unreached],
        lost_at={base.names[n]: float(lost[n]) for n in np.flatnonzero(lost > 1e-12 * base.load)},
        times=[step.time for step in timeline for _ in step.tripped if step.time is not None],
        rules=options.rules,
        centers=[names[node] for node in placed.centers],
        failed_buses=[base.names[node] for node in failures.buses],
        failed_links=[(names[u], names[v]) for u, v in failed_links],
        storm_at=None if storm_node is None else names[storm_node],
        timeline=timeline,
    )


def _timeline(base: BaseCase, history: History, is_timed: bool) -> Iterator[BlackoutStep]:
    steps, served = range(history.steps[0]), base.load
    tripped, generators = [list[Pair]() for _ in steps], [list[BusId]() for _ in steps]
    for branch in np.flatnonzero(history.branch_lost_in > 0).tolist():
        tripped[history.branch_lost_in[branch]].append(base.branch_name(branch))
    for node in np.flatnonzero(history.generator_lost_in >= 0).tolist():
        generators[history.generator_lost_in[node]].append(base.names[node])
    for step in steps:
        powers = served - history.served[step], history.shed[step], history.moved[step]
        lost, shed, moved = (round(float(power), 7) + 0.0 for power in powers)
        served = history.served[step] - history.shed[step]
        if tripped[step] or generators[step] or lost or shed or moved:
            time = float(history.time[step]) if is_timed else None
            yield BlackoutStep(time, tripped[step], generators[step], lost, shed, moved)


def read_layer_and_grid(
    layer: nx.Graph | File, grid: Grid | GridSource, **reading: Any
) -> tuple[nx.Graph, Grid]:
    """Read whichever is a file. The keywords are those of `read_grid`."""
    graph = read_network(layer) if isinstance(layer, str | os.PathLike) else layer
    require_undirected(graph)
    if (case := as_grid(grid, **reading)) is None:
        raise InputError("a blackout needs a grid")
    return graph, case
