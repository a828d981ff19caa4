"""A DC cascade in which the operator acts only where the cyber layer still reaches."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from ensemble.base.arguments import MAX_EDGES, real_number, shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, RunError
from ensemble.failures.base_case import BaseCase, base_case, warn_of_faults
from ensemble.failures.cascade import (
    CONTROLS,
    HOLDS,
    NONE,
    PERFECT,
    SINGULAR,
    Cyber,
    Reach,
    advance,
)
from ensemble.failures.control import apply_plan
from ensemble.failures.draws import BRANCHES, SCENARIOS, SITES, failing, scenario_count
from ensemble.grid.buses import bus_level, electrical
from ensemble.grid.power_flow import State, copied
from ensemble.grid.sites import Sites
from ensemble.kernels import Edges, IntArray
from ensemble.metrics.adjacency import adjacency

_NO_PARTS = np.empty(0, np.int64)


class Ending(NamedTuple):
    state: State
    reach: Reach
    load_lost: float
    shed: float


class Scenarios:
    """One layer on one grid, and what fails in each scenario."""

    def __init__(
        self, sites: Sites, links: Edges, centers: IntArray, seed: int, settings: Mapping[str, Any]
    ) -> None:
        self.base = base = base_case(bus_level(sites.grid), settings["margin"])
        graph, node = adjacency(len(sites), links), electrical(sites.grid).node
        control, batteries = CONTROLS.index(settings["control"]), settings["batteries"]
        self.cyber = Cyber(graph, centers, node, sites.of_bus, control, batteries)
        branches, nodes = settings["branches"], settings["nodes"]
        self._branches = branches if isinstance(branches, int) else base.named(sites, branches)
        self._nodes = nodes if isinstance(nodes, int) else sites.named("node", nodes)
        self._sites, self._seed = len(sites), seed

    def failures(self, scenario: int) -> tuple[IntArray, IntArray]:
        """Return the branches and the sites that fail at the start."""
        branches, nodes, draw = self._branches, self._nodes, (self._seed, scenario)
        if isinstance(branches, int):
            branches = failing(BRANCHES, len(self.base.case.ends), _NO_PARTS, branches, *draw)
        if isinstance(nodes, int):
            nodes = failing(SITES, self._sites, self.cyber.centers, nodes, *draw)
        return branches, nodes


def play(base: BaseCase, cyber: Cyber, branches: IntArray, nodes: IntArray) -> Ending:
    """Follow one scenario to its end. The branches that fail at the start are lost at step 0."""
    case, state, sites = base.case, copied(base.state), len(cyber.graph.degree)
    reach = Reach(np.ones(sites, bool), np.empty(sites, bool), np.empty(len(case.load), bool))
    reach.works[nodes], step = False, 0
    while (doomed := advance(case, state, cyber, reach, branches, step)) != HOLDS:
        if doomed == SINGULAR:
            raise RunError("the reactances that a failure left cancel, so the loss is unknown")
        before = state.load.sum()
        if apply_plan(case, state, reach.controllable):
            return Ending(state, reach, _lost(base, base.load, state), _lost(base, before, state))
        branches, step = np.array([doomed]), max(state.lost_at.max(), 0) + 1
    return Ending(state, reach, _lost(base, base.load, state), 0.0)


def _lost(base: BaseCase, before: float, state: State) -> float:
    """Round away what only the order of the sums decides, so that no loss is exactly 0."""
    return round(float(before - state.load.sum()) / base.load, 12) + 0.0


def blackout(
    sites: Sites, links: Edges, centers: IntArray, seed: int, *, scenarios: int, **settings: Any
) -> dict[str, Any]:
    """Return the load lost in each scenario: as it is, with perfect control, and with none."""
    drawn, losses = Scenarios(sites, links, centers, seed, settings), np.empty((3, scenarios))
    for scenario in range(scenarios):
        branches, nodes = drawn.failures(scenario)
        perfect, none = _extremes(drawn.base, branches.tobytes())
        own = {PERFECT: perfect, NONE: none}.get(drawn.cyber.control)
        if own is None:
            own = play(drawn.base, drawn.cyber, branches, nodes).load_lost
        losses[:, scenario] = own, perfect, none
    return {"": losses[0].mean(), "scenarios": losses[0], "perfect": losses[1], "none": losses[2]}


@lru_cache(50_000)
def _extremes(base: BaseCase, branches: bytes) -> tuple[float, float]:
    """Return the loss with perfect control and with none, which all models of a run share."""
    lost, nobody = (
        np.frombuffer(branches, np.int64).copy(),
        adjacency(1, np.empty((0, 2), np.int64)),
    )
    layers = (Cyber(nobody, _NO_PARTS, _NO_PARTS, _NO_PARTS, c, True) for c in (PERFECT, NONE))
    perfect, none = (play(base, cyber, lost, _NO_PARTS).load_lost for cyber in layers)
    return perfect, none


def resolve_blackout_options(
    sites: Sites | None,
    *,
    branches: object = 0,
    nodes: object = 0,
    margin: object = None,
    control: object = "network",
    batteries: object = False,
    scenarios: object = SCENARIOS,
) -> dict[str, Any]:
    """Check the options and, if there is one, the grid."""
    if not isinstance(batteries, bool | np.bool_):
        raise InputError(f"batteries must be true or false, not {shown(batteries)}")
    settings: dict[str, Any] = {
        "branches": _number_or_list("branches", branches),
        "nodes": _number_or_list("nodes", nodes),
        "margin": None if margin is None else real_number("margin", margin, 0, 1_000),
        "control": choose("control", control, CONTROLS),
        "batteries": bool(batteries),
        "scenarios": scenario_count(scenarios),
    }
    if sites is None:
        return settings
    centers = np.zeros(1, np.int64) if sites.centers is None else sites.centers
    base = Scenarios(sites, np.empty((0, 2), np.int64), centers, 0, settings).base
    limits = {
        "branches": (len(base.case.ends), "in service"),
        "nodes": (len(sites) - len(centers), "that are no center"),
    }
    for key, (most, which) in limits.items():
        if isinstance(settings[key], int) and settings[key] > most:
            raise InputError(f"{settings[key]:,} {key} cannot fail: there are {most:,} {which}")
    warn_of_faults(base)
    return settings


def _number_or_list(key: str, given: object) -> int | list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    if isinstance(given, Number):
        return whole_number(key, given, 0, MAX_EDGES)
    raise InputError(f"{key} must be a number to draw, or a list, not {shown(given)}")
