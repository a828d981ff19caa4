"""Rank a layer's nodes and links by what their loss adds to a blackout.

A cascade depends on the layer only through how many of the operator's turns each site is reached
for. So a scenario is simulated again only if a site is lost while the operator still needed it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ensemble.failures.blackout import Scenarios
from ensemble.failures.cascade import Cascade, ControlNetwork, Failures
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
        failures = scenarios.hazard.failures(scenario)
        extra = _extra_loss_of_each(scenarios, failures, scenarios.simulate(failures))
        total, squares = total + extra, squares + extra**2
    report(count, count)
    variance = (squares - total**2 / count).clip(0) / (count - 1) if count > 1 else np.nan * total
    return total / count, np.sqrt(variance / count)


def _extra_loss_of_each(scenarios: Scenarios, failures: Failures, cascade: Cascade) -> FloatArray:
    network, record, loss = scenarios.network, cascade.dependence, scenarios.load_lost(cascade)
    nodes, needed = len(network.has_battery), turns_needed(network, cascade)
    extra = np.zeros(nodes + len(network.links))

    def paths(failures: Failures) -> Paths:
        working = working_turns(network, failures, record.powered, record.turns[0])
        return longest_lasting_paths(network.links, failures.links, network.centers, working)

    def add_loss(part: int, more: Failures, turns: IntArray) -> None:
        if (turns.clip(0) < needed).any():
            extra[part] = scenarios.load_lost(scenarios.simulate(more)) - loss

    last_link = paths(failures).last_link
    for node in _on_paths_to(np.flatnonzero(needed), network.links, last_link):
        without = failures._replace(nodes=np.append(failures.nodes, node))
        add_loss(node, without, paths(without).turns)
        if (link := last_link[node]) >= 0:
            without = failures._replace(links=np.append(failures.links, link))
            if (turns := paths(without).turns)[node] == OUT:  # it cuts off all that the node does
                extra[nodes + link] = extra[node]
            else:
                add_loss(nodes + link, without, turns)
    return extra


def _on_paths_to(ends: IntArray, links: Edges, last_link: IntArray) -> set[int]:
    found: set[int] = set()
    for node in ends.tolist():
        while node not in found:
            found.add(node)
            if last_link[node] >= 0:
                node = int(links[last_link[node]].sum()) - node
    return found
