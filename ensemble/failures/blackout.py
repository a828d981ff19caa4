"""The `blackout` metric: its options, and its scenarios on one layer."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from hashlib import blake2b
from numbers import Number
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ensemble.base.arguments import MAX_EDGES, real_number, shown, true_or_false, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.failures.base_case import (
    BaseCase,
    base_case,
    checked_margin,
    require_load_and_ratings,
    warn_if_unsound,
)
from ensemble.failures.cascade import (
    CONTROLS,
    NETWORK,
    NONE,
    PERFECT,
    Cascade,
    ControlNetwork,
    Failures,
    Rules,
    simulate,
)
from ensemble.failures.draws import ORDERS, SCENARIOS, scenario_count
from ensemble.failures.hazards import Hazard, HazardOnLayer
from ensemble.kernels import FloatArray
from ensemble.metrics.layer import Layer

log = logging.getLogger(__name__)

_KEPT_REFERENCES = 50_000
_references: WeakKeyDictionary[BaseCase, dict[bytes, tuple[float, float]]] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class BlackoutOptions(Hazard):
    """Every option of the metric, with its default."""

    rules: str = "instant"
    ramp: float = 0.05
    reaction: float = 0.0
    control: str = "network"
    margin: float | None = None
    secure: bool = False
    batteries: bool | list[Any] = False
    scenarios: int = SCENARIOS
    by_site: bool = False


class Scenarios:
    """One layer on its grid, under the resolved options of a blackout."""

    def __init__(self, layer: Layer, seed: int, options: BlackoutOptions) -> None:
        self.layer = layer
        self.base = base = base_case(layer.sites.grid, options.margin, options.secure)
        require_load_and_ratings(base, options.margin)
        self.hazard = HazardOnLayer(options, base, layer, seed)
        control = CONTROLS.index(options.control)
        self.rules = Rules(options.rules == "timed", control, options.ramp, options.reaction)
        has_battery = np.full(layer.nodes, options.batteries is True)
        has_battery[layer.batteries] = True
        if isinstance(options.batteries, list):
            has_battery[layer.named("a battery's site", options.batteries)] = True
        self.network = ControlNetwork(
            layer.links, layer.centers, has_battery, base.node_of_bus, layer.sites.of_bus
        )

    def check(self) -> None:
        """Refuse links that a user's layer lacks, and tell of what is assumed or overloaded."""
        self.hazard.require_named_links()
        warn_if_unsound(self.base)
        if not len(self.layer.own_centers) and self.layer.sites.centers is None:
            center = self.layer.names[self.layer.centers[0]]
            log.warning("The layer marks no center, so its most central node, %s, is one.", center)

    def simulate(self, failures: Failures) -> Cascade:
        return simulate(self.base, self.rules, self.network, failures)

    def load_lost(self, cascade: Cascade) -> float:
        return self.base.share(self.base.load - cascade.state.load.sum())

    def lost_by_node(self, cascade: Cascade) -> FloatArray:
        return self.base.state.load - cascade.state.load

    def reference_losses(self, failures: Failures) -> tuple[float, float]:
        """Return the loss with perfect control and with none, which all models of a run share."""
        known, rules = _references.setdefault(self.base, {}), self.rules._replace(control=NONE)
        inputs = repr((rules, len(failures.buses))).encode() + failures.buses.tobytes()
        key = blake2b(inputs + failures.branches.tobytes(), digest_size=16).digest()
        if (losses := known.get(key)) is None:
            perfect, none = (
                self.load_lost(simulate(self.base, each, self.network, failures))
                for each in (rules._replace(control=PERFECT), rules)
            )
            if len(known) >= _KEPT_REFERENCES:
                known.clear()
            losses = known[key] = perfect, none
        return losses


def blackout(layer: Layer, seed: int, **settings: Any) -> dict[str, Any]:
    """Return the load lost in each scenario, beside its references, and the means by site."""
    options, sites = BlackoutOptions(**settings), len(layer.sites)
    scenarios, losses = Scenarios(layer, seed, options), np.empty((3, options.scenarios))
    control, lost, unreached = (
        scenarios.rules.control,
        0.0 * scenarios.base.state.load,
        np.zeros(sites),
    )
    for scenario in range(options.scenarios):
        failures = scenarios.hazard.failures(scenario)
        if control == NETWORK or options.by_site:
            cascade = scenarios.simulate(failures)
            losses[:, scenario] = scenarios.load_lost(cascade)
            lost += scenarios.lost_by_node(cascade)
            unreached += ~cascade.reach.reached[:sites]
            if control == NETWORK and not cascade.dependence.turns[0]:
                continue  # no operator would have had a turn
        losses[1:, scenario] = scenarios.reference_losses(failures)
    own = losses[control]
    found = {"": own.mean(), "scenarios": own, "perfect": losses[PERFECT], "none": losses[NONE]}
    if options.by_site:
        lost_by_site = np.bincount(scenarios.base.site_of_node(layer.sites), lost, sites)
        found |= {"lost": lost_by_site / len(own), "out_of_reach": unreached / len(own)}
    return found


def _number_or_list(key: str, given: object) -> int | list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    if isinstance(given, Number):
        return whole_number(key, given, 0, MAX_EDGES)
    raise InputError(f"{key} must be a number to draw, or a list, not {shown(given)}")


def _flag_or_list(key: str, given: object) -> bool | list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    if isinstance(given, bool | np.bool_):
        return bool(given)
    raise InputError(f"{key} must be true or false, or a list of sites, not {shown(given)}")


def _one_bus(key: str, given: object) -> object:
    if isinstance(given, bool) or not np.isscalar(given):
        raise InputError(f"{key} must be one bus, not {shown(given)}")
    return given


_CHECKS: dict[str, Any] = {
    **dict.fromkeys(("branches", "buses", "nodes", "links"), _number_or_list),
    **dict.fromkeys(("secure", "shared", "by_site"), true_or_false),
    "rules": lambda _, given: choose("set of rules", given, ("instant", "timed")),
    "control": partial(choose, known=CONTROLS),
    "order": partial(choose, known=ORDERS),
    "ramp": partial(real_number, low=0, high=1),
    "reaction": partial(real_number, low=0, high=np.inf),
    "radius": partial(real_number, low=0, high=np.inf),
    "damage": partial(real_number, low=0, high=1),
    "margin": lambda _, given: checked_margin(given),
    "scenarios": lambda _, given: scenario_count(given),
    "batteries": _flag_or_list,
    "at": _one_bus,
}
OPTION_NAMES = tuple(_CHECKS)
_MAY_BE_NONE = ("margin", "ramp", "reaction", "radius", "at", "damage")
_ALWAYS_STORED = ("branches", "nodes", "margin", "control", "batteries", "scenarios")


def checked_options(given: Mapping[str, object]) -> BlackoutOptions:
    """Check each option, and refuse one that the others leave without a meaning."""
    given = {k: v for k, v in given.items() if v is not None or k not in _MAY_BE_NONE}
    options = BlackoutOptions(**{key: _CHECKS[key](key, value) for key, value in given.items()})
    for key in given.keys() & {"ramp", "reaction"} if options.rules != "timed" else ():
        raise InputError(f'{key} applies only with rules = "timed": the instant rules know no time')
    for key in given.keys() & {"at", "damage"} if options.radius is None else ():
        raise InputError(f"{key} applies only to a storm; give its radius")
    if options.order != "random" and not ("nodes" in given and isinstance(options.nodes, int)):
        raise InputError("order applies only to nodes that are drawn; give nodes as a number")
    return options


def resolve_blackout_options(layer: Layer | None, **given: object) -> dict[str, Any]:
    """Check the options and, if there is one, the grid.

    Most options are left out at their defaults, so a folder from before them has equal settings.
    """
    options, defaults = checked_options(given), asdict(BlackoutOptions())
    if layer is not None and len(layer.links):
        Scenarios(layer, 0, options).check()
        log.info("The blackout follows the %s rules.", options.rules)
    elif layer is not None:  # a job is checked before there are any links
        links = 0 if isinstance(options.links, int) else options.links
        warn_if_unsound(Scenarios(layer, 0, replace(options, links=links, order="random")).base)
    return {k: v for k, v in asdict(options).items() if k in _ALWAYS_STORED or v != defaults[k]}
