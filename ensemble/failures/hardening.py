"""Choose the links, batteries and centers that save the most load for a budget.

The choice is greedy, on scenarios of its own. In each, what the layer loses beyond perfect control
is blamed on the sites that are out of reach, and most on those that a perfect operator uses. A step
screens every candidate by the blame that it would bring within reach, which needs no power flow.
The most promising are then simulated, in just the scenarios whose reach they change.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import reduce
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from ensemble.base.arguments import MAX_NODES, MAX_SEED, real_number, shown, whole_number
from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.failures.blackout import (
    BlackoutOptions,
    Scenarios,
    blackout,
    resolve_blackout_options,
)
from ensemble.failures.cascade import PERFECT, Failures, simulate
from ensemble.failures.critical import (
    OUT,
    ProgressReport,
    longest_lasting_paths,
    turns_needed,
    working_turns,
)
from ensemble.kernels import BoolArray, Edges, FloatArray, IntArray, kernel
from ensemble.kernels.sets import root_of
from ensemble.metrics.layer import Layer

ENOUGH_TO_GAIN, MOST_WITH_TURNS, MOST_DRAWN = 400, 1_200, 5_000
"""Scenarios are drawn until so many lose more than with perfect control, or up to these limits."""
SIMULATED = 3  # candidates of each kind, in each step
MOST_CANDIDATES = 400_000
_FIRST_TURN = 0.8  # of the blame; the rest is for the operator's last turn
_USUAL_NEED = 0.3  # the weight of a site's use in all scenarios, beside that in the one at hand
_OWN_STREAM = 0x2545F4914F6CDD1D & MAX_SEED


@dataclass(frozen=True)
class Budget:
    """How much may be added. With a `length` alone, the number of links is free."""

    links: int | None = None
    length: float | None = None
    batteries: int = 0
    centers: int = 0
    reach: float | None = None

    @classmethod
    def checked(cls, given: object) -> "Budget":
        if not isinstance(given, Mapping):
            raise InputError(f"harden must be a table, as in {{ links = 5 }}, not {shown(given)}")
        keys = {
            choose("budget", k, cls.__annotations__): v for k, v in given.items() if v is not None
        }
        if not keys.keys() - {"reach"}:
            raise InputError("give a budget: links, length, batteries or centers")
        if "reach" in keys and not keys.keys() & {"links", "length"}:
            raise InputError("reach applies only to new links; give links or length")
        checked: dict[str, Any] = {
            key: real_number(key, value, 0, math.inf)
            if key in ("length", "reach")
            else whole_number(key, value, 0, MAX_NODES)
            for key, value in keys.items()
        }
        return cls(**checked)

    def counts(self, nodes: int) -> dict[str, int]:
        """Return the most additions of each kind."""
        links = self.links if self.links is not None else nodes if self.length is not None else 0
        return {"link": links, "battery": self.batteries, "center": self.centers}


class Addition(NamedTuple):
    """A "link" from `node` to `other`, or a "battery" or a "center" at `node`."""

    kind: str
    node: int
    other: int = -1
    length: float = 0.0


def with_addition(layer: Layer, addition: Addition) -> Layer:
    """The default center stays where it was, though a new link may make another more central."""
    kind, node, other, length = addition
    layer = replace(layer, own_centers=layer.centers)
    if kind == "center":
        return replace(layer, own_centers=np.union1d(layer.centers, [node]))
    if kind == "battery":
        return replace(layer, batteries=np.union1d(layer.batteries, [node]))
    return replace(
        layer,
        links=np.vstack([layer.links, [node, other]]),
        missing=np.setdiff1d(layer.missing, [node, other]),
        own_lengths=None if layer.own_lengths is None else np.append(layer.own_lengths, length),
        own_delays=None if layer.own_delays is None else np.append(layer.own_delays, np.nan),
    )


class LayerOutcome(NamedTuple):
    """One scenario with one layer: its loss, and the turns of each node's power and reach."""

    failures: Failures
    loss: float
    turns: int
    powered: IntArray
    reached: IntArray

    @classmethod
    def simulated(cls, scenarios: Scenarios, failures: Failures) -> "LayerOutcome":
        cascade = scenarios.simulate(failures)
        loss, record = scenarios.load_lost(cascade), cascade.dependence
        return cls(failures, loss, int(record.turns[0]), record.powered, record.reached)

    def on_layer(self, scenarios: Scenarios, failures: Failures) -> "LayerOutcome":
        """Return the scenario's outcome with another layer, simulated only if it may differ."""
        network = scenarios.network
        working = working_turns(network, failures, self.powered, self.turns)
        paths = longest_lasting_paths(network.links, failures.links, network.centers, working)
        if np.array_equal(paths.turns.clip(0), self.reached):
            return self._replace(failures=failures)
        return self.simulated(scenarios, failures)


class Training:
    """The scenarios on which additions are chosen, and their outcomes with each layer tried."""

    def __init__(self, layer: Layer, seed: int, options: BlackoutOptions) -> None:
        self._seed, self._options = seed, options
        scenarios, outcomes = Scenarios(layer, seed, options), dict[int, LayerOutcome]()
        self._perfect: dict[int, float] = {}
        self._needs: dict[int, FloatArray] = {}
        with_gain, ideal = 0, scenarios.rules._replace(control=PERFECT)
        for scenario in range(MOST_DRAWN):
            outcome = LayerOutcome.simulated(scenarios, scenarios.hazard.failures(scenario))
            if outcome.turns:  # or else no layer makes a difference
                cascade = simulate(scenarios.base, ideal, scenarios.network, outcome.failures)
                needed = turns_needed(scenarios.network, cascade) > 0
                outcomes[scenario], self._perfect[scenario] = outcome, scenarios.load_lost(cascade)
                self._needs[scenario] = needed / max(1, needed.sum())
                with_gain += outcome.loss > self._perfect[scenario]
            if with_gain == ENOUGH_TO_GAIN or len(outcomes) == MOST_WITH_TURNS:
                break
        self._drawn = scenario + 1
        self._usual_need = _USUAL_NEED * sum(self._needs.values()) / max(1, len(outcomes))
        self._losses: dict[tuple[Addition, ...], float] = {}
        self._tried = {tuple[Addition, ...](): (scenarios, outcomes)}

    def layer(self, additions: Sequence[Addition]) -> Layer:
        return self._with(tuple(additions))[0].layer

    def total_loss(self, additions: Sequence[Addition]) -> float:
        if (key := tuple(additions)) not in self._losses:
            self._losses[key] = sum(outcome.loss for outcome in self._with(key)[1].values())
        return self._losses[key]

    def gains(self, additions: Sequence[Addition]) -> FloatArray:
        """Return the load that these additions save in each scenario that was drawn."""
        gains, before = np.zeros(self._drawn), self._with(())[1]
        for scenario, outcome in self._with(tuple(additions))[1].items():
            gains[scenario] = before[scenario].loss - outcome.loss
        return gains

    def _with(self, additions: tuple[Addition, ...]) -> tuple[Scenarios, dict[int, LayerOutcome]]:
        """The failures are drawn anew, since an attack by degree, for one, follows the layer."""
        if additions not in self._tried:
            earlier, outcomes = self._with(additions[:-1])
            new = Scenarios(with_addition(earlier.layer, additions[-1]), self._seed, self._options)
            outcomes = {s: it.on_layer(new, new.hazard.failures(s)) for s, it in outcomes.items()}
            self._tried[additions] = new, outcomes
        return self._tried[additions]

    def drop_rivals(self, chosen: Sequence[Addition]) -> None:
        """Free the outcomes of the candidates that lost to the last addition."""
        for key in [k for k in self._tried if len(k) == len(chosen) and k != tuple(chosen)]:
            del self._tried[key]

    def regained(self, additions: Sequence[Addition], pairs: Edges) -> "Regained":
        """Screen these further links, and a battery and a center at each node."""
        scenarios, outcomes = self._with(tuple(additions))
        network, hazard, nodes = scenarios.network, scenarios.hazard, scenarios.layer.nodes
        regained = Regained(np.zeros(len(pairs)), np.zeros(nodes), np.zeros(nodes))
        candidates = hazard.prepare(pairs)
        for scenario, (failures, loss, turns, powered, reached) in outcomes.items():
            need = self._needs[scenario] + self._usual_need
            excess, out_of_reach = loss - self._perfect[scenario], need[reached < turns].sum()
            if excess > 0 and out_of_reach > 0:
                working = working_turns(network, failures, powered, turns)
                links = np.delete(network.links, failures.links, axis=0)
                intact = ~hazard.lost_links(candidates, failures.branches, scenario)
                for turn, share in ((0, _FIRST_TURN), (turns - 1, 1 - _FIRST_TURN)):
                    blame = share * excess * need / out_of_reach
                    _add_regained(links, working, reached, turn, blame, pairs, intact, regained)
        return regained


class Regained(NamedTuple):
    """The blame that each candidate brings within reach, over all scenarios."""

    links: FloatArray
    batteries: FloatArray
    centers: FloatArray


@kernel
def _add_regained(
    links: Edges,
    working: IntArray,
    turns_reached: IntArray,
    turn: int,
    blame: FloatArray,
    pairs: Edges,
    intact: BoolArray,
    regained: Regained,
) -> None:
    """Credit each candidate with the blame of the nodes that it would bring within reach."""
    nodes = len(working)
    group, worth = np.arange(nodes), np.zeros(nodes)
    reached, cut_off = np.empty(nodes, np.bool_), np.empty(nodes, np.bool_)
    for node in range(nodes):
        reached[node] = turns_reached[node] > turn
        cut_off[node] = working[node] > turn and not reached[node]
    for link in range(len(links)):
        if cut_off[links[link, 0]] and cut_off[links[link, 1]]:
            group[root_of(group, links[link, 0])] = root_of(group, links[link, 1])
    for node in range(nodes):
        group[node] = root_of(group, node)
        worth[group[node]] += blame[node]
    for pair in range(len(pairs)):
        u, v = pairs[pair, 0], pairs[pair, 1]
        if intact[pair] and ((reached[u] and cut_off[v]) or (reached[v] and cut_off[u])):
            regained.links[pair] += worth[group[u if cut_off[u] else v]]

    # A node that does not work would rejoin the groups beside it.
    beside_reached, last_group = np.zeros(nodes, np.bool_), np.full(nodes, -1)
    for arc in range(2 * len(links)):
        node, other = links[arc // 2, arc % 2], links[arc // 2, 1 - arc % 2]
        beside_reached[node] |= reached[other]
        if working[node] <= turn and cut_off[other] and last_group[node] != group[other]:
            worth[node], last_group[node] = worth[node] + worth[group[other]], group[other]
    for node in range(nodes):
        if not reached[node]:
            regained.centers[node] += worth[group[node]]
        if OUT < working[node] <= turn and beside_reached[node]:
            regained.batteries[node] += worth[node]


def candidate_links(layer: Layer, reach: float | None) -> tuple[Edges, FloatArray]:
    """Return the unlinked pairs of nodes that are near enough, and their distances."""
    points, plane, nodes = layer.points, layer.sites.plane, layer.nodes
    nearest = np.arange(1, 1 + min(nodes, 2 + MOST_CANDIDATES // nodes))
    ends = (
        np.repeat(np.arange(nodes), len(nearest)),
        KDTree(points).query(points, nearest)[1].ravel(),
    )
    keys = np.minimum(*ends) * nodes + np.maximum(*ends)
    keys = np.setdiff1d(keys[ends[0] != ends[1]], np.sort(layer.links, axis=1) @ [nodes, 1])
    pairs = np.column_stack(np.divmod(keys, nodes))
    lengths = plane.distances(*points[pairs.T])
    known = ~np.isnan(layer.lengths)
    if not layer.fits_plane:  # take the layer's own scale
        lengths *= layer.lengths[known].sum() / plane.distances(*points[layer.links[known].T]).sum()
    if reach is None:
        reach = 2 * float(layer.lengths[known].mean()) if known.any() else math.inf
    return pairs[lengths <= reach], lengths[lengths <= reach]


class Choice(NamedTuple):
    additions: list[Addition]
    gains: FloatArray
    """What they save in each of the scenarios that they were chosen on."""
    why_left: str | None
    """Why some of the budget is not spent, if it is not."""

    def interval(self, fresh: FloatArray) -> tuple[float, float]:
        """Return the 95% interval of the mean gain, given the gains in `fresh` scenarios.

        The mean is theirs alone, but the spread is that of all scenarios. A gain often comes from
        rare large blackouts, and a sample that met none would claim to be precise.
        """
        pooled = np.append(fresh, self.gains)
        margin = special.ndtri(0.975) * pooled.std() / math.sqrt(len(fresh))
        return float(fresh.mean() - margin), float(fresh.mean() + margin)


def choose_additions(
    layer: Layer, seed: int, options: BlackoutOptions, budget: Budget, report: ProgressReport
) -> Choice:
    """Spend a budget on other scenarios than those of `seed`."""
    left, chosen = budget.counts(layer.nodes), list[Addition]()
    length = math.inf if budget.length is None else budget.length
    pairs, lengths = candidate_links(layer, budget.reach)
    if not (left["battery"] or left["center"] or (left["link"] and (lengths <= length).any())):
        cause = ": no new link within reach is short enough" if left["link"] else ""
        return Choice([], np.empty(0), f"The budget buys nothing{cause}.")

    report(0, sum(left.values()))
    training, why_left = _training(layer, seed, options), None
    while True:
        affordable = (lengths <= length) & (left["link"] > 0)
        pairs, lengths = pairs[affordable], lengths[affordable]
        if not (len(pairs) or left["battery"] or left["center"]):
            break
        # A link costs its share of whichever budget it uses up faster.
        costs = np.maximum(1, left["link"] * lengths / (length or 1))
        links_to_come = math.ceil(left["link"] / np.median(costs)) if len(pairs) else 0
        report(len(chosen), len(chosen) + links_to_come + left["battery"] + left["center"])
        if (best := _best_addition(training, chosen, left, pairs, lengths, costs)) is None:
            why_left = "No further addition" if chosen else "There is nothing to gain: no addition"
            why_left += " lowers the loss in the scenarios of the choice."
            break
        chosen.append(best)
        training.drop_rivals(chosen)
        length, left[best.kind] = length - best.length, left[best.kind] - 1
        others = (pairs != (best.node, best.other)).any(axis=1)
        pairs, lengths = pairs[others], lengths[others]
    report(len(chosen), len(chosen))
    return Choice(chosen, training.gains(chosen), why_left)


def _best_addition(
    training: Training,
    chosen: list[Addition],
    left: Mapping[str, int],
    pairs: Edges,
    lengths: FloatArray,
    costs: FloatArray,
) -> Addition | None:
    regained, present = training.regained(chosen, pairs), training.layer(chosen).present
    candidates = {}
    for pair in _most_promising(regained.links / costs):
        one, other = pairs[pair].tolist()
        candidates[Addition("link", one, other, float(lengths[pair]))] = costs[pair]
    for kind, promise in {"battery": regained.batteries, "center": regained.centers}.items():
        if left[kind]:
            candidates |= {Addition(kind, node): 1.0 for node in _most_promising(promise * present)}
    loss = training.total_loss(chosen)
    gains = {
        it: (loss - training.total_loss([*chosen, it])) / cost for it, cost in candidates.items()
    }
    return max((it for it in gains if gains[it] > 1e-9), key=gains.__getitem__, default=None)


def _most_promising(promise: FloatArray) -> list[int]:
    best = np.argsort(-promise, kind="stable")[:SIMULATED]
    return list(best[promise[best] > 0].tolist())


_trainings: WeakKeyDictionary[Layer, dict[str, Training]] = WeakKeyDictionary()


def _training(layer: Layer, seed: int, options: BlackoutOptions) -> Training:
    """Keep a layer's training while it lives, for the other budgets of a sweep."""
    known = _trainings.setdefault(layer, {})
    key = repr((seed, replace(options, scenarios=0, by_site=False)))
    if key not in known:  # with a copy, since the layer itself would never be let go
        known[key] = Training(replace(layer), seed ^ _OWN_STREAM, options)
    return known[key]


def require_layer_control(settings: Mapping[str, Any]) -> None:
    if settings["control"] != "network":
        raise InputError(f'with control = "{settings["control"]}", no layer makes a difference')


def hardened_blackout(
    layer: Layer, seed: int, *, harden: Mapping[str, Any] | None = None, **settings: Any
) -> dict[str, Any]:
    """Measure `blackout`, but first harden the layer if there is a budget."""
    if harden is not None:
        options, budget = BlackoutOptions(**settings), Budget(**harden)
        choice = choose_additions(layer, seed, options, budget, lambda done, total: None)
        layer = reduce(with_addition, choice.additions, layer)
    return blackout(layer, seed, **settings)


def resolve_hardened_options(
    layer: Layer | None, *, harden: object = None, **given: object
) -> dict[str, Any]:
    settings = resolve_blackout_options(layer, **given)
    if harden is not None:
        require_layer_control(settings)
        settings["harden"] = asdict(Budget.checked(harden))
    return settings
