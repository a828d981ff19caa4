"""The order in which sites and branches fail. No model has a say in it."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np

from ensemble.base.arguments import real_number, resolve_seed, whole_number
from ensemble.kernels import IntArray, kernel
from ensemble.kernels.random import below, mix, seeded

SITES, BRANCHES = 0, 1
SCENARIOS = 20
EVERY_NUMBER = -1


@kernel
def failing(
    kind: int, parts: int, spared: IntArray, count: int, seed: int, scenario: int
) -> IntArray:
    """Return the first `count` parts to fail, or all there are. More only adds to their end."""
    rng = seeded(np.int64(mix(np.uint64(seed)) + np.uint64(2 * scenario + kind)))  # type: ignore[arg-type]
    order, is_spared, taken = np.arange(parts), np.zeros(parts, np.bool_), 0
    for part in spared:
        is_spared[part] = True
    for place in range(parts):
        if taken == count:
            break
        other = place + below(rng, parts - place)
        order[other], order[taken] = order[place], order[other]
        taken += not is_spared[order[taken]]
    return order[:taken]


def number_removed(share: float | None, sites: int) -> int:
    """Return ⌊share · sites⌋ for the share as it is written, which a float may fall short of.

    >>> number_removed(0.29, 100), int(0.29 * 100)
    (29, 28)
    """
    if share is None:
        return EVERY_NUMBER
    return math.floor(Fraction(share).limit_denominator(10**9) * sites)


def resolve_share_options(
    *, share: object = None, scenarios: object = SCENARIOS
) -> dict[str, object]:
    return {
        "share": None if share is None else real_number("share", share, 0, 1),
        "scenarios": scenario_count(scenarios),
    }


def scenario_count(given: object) -> int:
    return whole_number("scenarios", given, 1, 100_000)


def failure_seed(graph: nx.Graph, given: object) -> int:
    """Without a seed, a replayed graph meets the failures of its row."""
    return resolve_seed(graph.graph.get("failure_seed", 2022) if given is None else given)
