"""Rank a layer's nodes and links by what their loss adds to a blackout.

A cascade depends on the layer only through how many of the operator's turns each site is reached
for. So a scenario is simulated again only if a site is lost while the operator still needed it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ensemble.failures.blackout import Scenarios
from ensemble.failures.cascade import Cascade, ControlNetwork, Dependence, Failures
from ensemble.kernels import Edges, FloatArray, IntArray, kernel

OUT = -1
"""The turns of a node that has failed, or that no path would reach even with power everywhere."""

ProgressReport = Callable[[int, int], None]
"""Is told how much of how much work is done."""


class Paths(NamedTuple):
    """For each node, the turns for which it is reached, and the last link of its best path."""

    turns: IntArray
    last_link: IntArray


def working_turns(
    network: ControlNetwork, failures: Failures, powered: IntArray, turns: int
) -> IntArray:
    """Return for how many turns each node works, given for how many the grid has `powered` it."""
    working = np.where(network.has_battery, turns, powered)
    working[network.centers], working[failures.nodes] = turns, OUT
    return working


@kernel
def longest_lasting_paths(
    links: Edges, lost: IntArray, centers: IntArray, working: IntArray
) -> Paths:
    """Find the paths from the centers that last longest, over the links that are not `lost`."""
    nodes = len(working)
    first_arc, next_arc = np.full(nodes, -1), np.zeros(2 * len(links), np.int64)
    for link in lost:
        next_arc[2 * link] = next_arc[2 * link + 1] = OUT
    for arc in range(len(next_arc)):
        if next_arc[arc] != OUT:
            tail = links[arc // 2, arc % 2]
            next_arc[arc], first_arc[tail] = first_arc[tail], arc
    turns, last_link = np.full(nodes, OUT), np.full(nodes, -1)
    queue, is_queued, taken, added = np.empty(nodes, np.int64), np.zeros(nodes, np.bool_), 0, 0
    for center in centers:
        turns[center], queue[added], is_queued[center] = working[center], center, True
        added += 1
    while taken < added:
        node = queue[taken % nodes]
        arc, is_queued[node], taken = first_arc[node], False, taken + 1
        while arc >= 0:
            head = links[arc // 2, 1 - arc % 2]
            if min(turns[node], working[head]) > turns[head]:
                turns[head], last_link[head] = min(turns[node], working[head]), arc // 2
                if not is_queued[head]:
                    queue[added % nodes], is_queued[head], added = head, True, added + 1
            arc = next_arc[arc]
    return Paths(turns, last_link)


def turns_needed(network: ControlNetwork, cascade: Cascade) -> IntArray:
    """Return up to which turn the operator needed each cyber node's site."""
    needed = np.zeros(len(network.has_battery), np.int64)
    np.maximum.at(needed, network.site_of, cascade.dependence.needed[network.node_of])
    return needed


def extra_losses(
    scenarios: Scenarios, count: int, report: ProgressReport
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the standard error of the extra loss: of each node, then of each link."""
    parts = len(scenarios.network.has_battery) + len(scenarios.network.links)
    total, squares = np.zeros(parts), np.zeros(parts)
    for scenario in range(count):
        report(scenario, count)
        extra = _extra_loss_of_each(scenarios, scenarios.hazard.failures(scenario))
        total, squares = total + extra, squares + extra**2
    report(count, count)
    variance = (squares - total**2 / count).clip(0) / (count - 1) if count > 1 else np.nan * total
    return total / count, np.sqrt(variance / count)


class _Simulated(NamedTuple):
    """A cascade's loss, and what it owed to the layer."""

    loss: float
    dependence: Dependence
    needed: IntArray


def _extra_loss_of_each(scenarios: Scenarios, failures: Failures) -> FloatArray:
    """Go from the needed sites towards the centers, since a node often costs what the last did."""
    network, nodes = scenarios.network, scenarios.layer.nodes

    def simulated(failures: Failures) -> _Simulated:
        cascade = scenarios.simulate(failures)
        loss, needed = scenarios.load_lost(cascade), turns_needed(network, cascade)
        record = cascade.dependence  # a branch is also seen with one end out of reach
        return _Simulated(loss, record, np.minimum(needed, record.reached))

    def paths(failures: Failures, record: Dependence) -> Paths:
        working = working_turns(network, failures, record.powered, record.turns[0])
        return longest_lasting_paths(network.links, failures.links, network.centers, working)

    def reused_or_simulated(failures: Failures, known: list[_Simulated]) -> _Simulated:
        for each in known:
            turns = np.maximum(paths(failures, each.dependence).turns, 0)
            if ((each.needed <= turns) & (turns <= each.dependence.reached)).all():
                return each
        return simulated(failures)

    plain, extra = simulated(failures), np.zeros(nodes + len(network.links))
    last_link = paths(failures, plain.dependence).last_link
    from_beyond: dict[int, list[_Simulated]] = {}
    for node, nearer in _steps_to_centers(np.flatnonzero(plain.needed), network.links, last_link):
        without = failures._replace(nodes=np.append(failures.nodes, node))
        found = reused_or_simulated(without, [*from_beyond.pop(node, []), plain])
        extra[node] = found.loss - plain.loss
        if (link := last_link[node]) >= 0:
            from_beyond.setdefault(nearer, []).append(found)
            without = failures._replace(links=np.append(failures.links, link))
            extra[nodes + link] = reused_or_simulated(without, [found, plain]).loss - plain.loss
    return extra


def _steps_to_centers(ends: IntArray, links: Edges, last_link: IntArray) -> list[tuple[int, int]]:
    """Pair each node on the paths from `ends` with the next, and list it before that one."""
    seen: set[int] = set()
    steps: list[tuple[int, int]] = []
    for node in ends.tolist():
        path = []
        while node not in seen:
            seen.add(node)
            nearer = int(links[last_link[node]].sum()) - node if last_link[node] >= 0 else node
            path.append((node, nearer))
            node = nearer
        steps += reversed(path)
    return steps[::-1]
