"""A DC cascade in which the operator acts only where the cyber layer still reaches."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from numbers import Number
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ensemble.base.arguments import MAX_EDGES, shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.failures.base_case import (
    BaseCase,
    base_case,
    checked_margin,
    require_load_and_ratings,
    warn_if_unsound,
)
from ensemble.failures.cascade import CONTROLS, NONE, PERFECT, ControlNetwork, Failures, simulate
from ensemble.failures.draws import BRANCHES, SCENARIOS, SITES, draw_order, scenario_count
from ensemble.grid.buses import electrical
from ensemble.metrics.layer import Layer

_EMPTY = np.empty(0, np.int64)
_KEPT_REFERENCES = 50_000
_references: WeakKeyDictionary[BaseCase, dict[bytes, tuple[float, float]]] = WeakKeyDictionary()


class Scenarios:
    """One layer on one grid, and what fails in each scenario."""

    def __init__(self, layer: Layer, seed: int, settings: Mapping[str, Any]) -> None:
        sites, links, centers = layer.sites, layer.links, layer.centers
        self.base = base = base_case(sites.grid, settings["margin"])
        require_load_and_ratings(base, settings["margin"])
        self.control = CONTROLS.index(settings["control"])
        batteries, node = np.full(layer.nodes, settings["batteries"]), electrical(sites.grid).node
        batteries[len(sites) :] = batteries[layer.batteries] = True
        self.network = ControlNetwork(links, centers, batteries, node, sites.of_bus)
        branches, nodes = settings["branches"], settings["nodes"]
        self._branches = (
            branches if isinstance(branches, int) else base.named_branches(sites, branches)
        )
        self._nodes = nodes if isinstance(nodes, int) else layer.named("node", nodes)
        self._sites, self._seed = layer.nodes, seed

    def failures(self, scenario: int) -> Failures:
        branches, nodes, draw = self._branches, self._nodes, (self._seed, scenario)
        if isinstance(branches, int):
            branches = draw_order(BRANCHES, len(self.base.case.ends), _EMPTY, branches, *draw)
        if isinstance(nodes, int):
            nodes = draw_order(SITES, self._sites, self.network.centers, nodes, *draw)
        return Failures(branches, nodes)


def blackout(layer: Layer, seed: int, *, scenarios: int, **settings: Any) -> dict[str, Any]:
    """Return the load lost in each scenario: as it is, with perfect control, and with none."""
    drawn, losses = Scenarios(layer, seed, settings), np.empty((3, scenarios))
    for scenario in range(scenarios):
        failures = drawn.failures(scenario)
        perfect, none = _reference_losses(drawn.base, failures)
        own = {PERFECT: perfect, NONE: none}.get(drawn.control)
        if own is None:
            own = _load_lost(drawn.base, drawn.control, drawn.network, failures)
        losses[:, scenario] = own, perfect, none
    return {"": losses[0].mean(), "scenarios": losses[0], "perfect": losses[1], "none": losses[2]}


def _load_lost(base: BaseCase, control: int, network: ControlNetwork, failures: Failures) -> float:
    return base.share(base.load - simulate(base, control, network, failures)[0].state.load.sum())


def _reference_losses(base: BaseCase, failures: Failures) -> tuple[float, float]:
    """Return the loss with perfect control and with none, which all models of a run share."""
    known = _references.setdefault(base, {})
    key = blake2b(failures.branches.tobytes(), digest_size=16).digest()
    if (losses := known.get(key)) is None:
        nobody = ControlNetwork(_EMPTY.reshape(0, 2), _EMPTY, np.ones(1, bool), _EMPTY, _EMPTY)
        failures = Failures(failures.branches, _EMPTY)
        perfect, none = (_load_lost(base, each, nobody, failures) for each in (PERFECT, NONE))
        if len(known) >= _KEPT_REFERENCES:
            known.clear()
        losses = known[key] = perfect, none
    return losses


def resolve_blackout_options(
    layer: Layer | None,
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
        "margin": checked_margin(margin),
        "control": choose("control", control, CONTROLS),
        "batteries": bool(batteries),
        "scenarios": scenario_count(scenarios),
    }
    if layer is None:
        return settings
    base, centers = Scenarios(layer, 0, settings).base, layer.centers
    limits = {
        "branches": (len(base.case.ends), "in service"),
        "nodes": (layer.nodes - len(centers), "that are no center"),
    }
    for key, (most, which) in limits.items():
        if isinstance(settings[key], int) and settings[key] > most:
            raise InputError(f"{settings[key]:,} {key} cannot fail: there are {most:,} {which}")
    warn_if_unsound(base)
    return settings


def _number_or_list(key: str, given: object) -> int | list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    if isinstance(given, Number):
        return whole_number(key, given, 0, MAX_EDGES)
    raise InputError(f"{key} must be a number to draw, or a list, not {shown(given)}")
