import random
from collections import Counter
from itertools import pairwise

import igraph
import numpy as np
import pytest
from scipy.stats import chi2_contingency

from ensemble.kernels.random import seeded
from ensemble.models.boyaci import _grow_tree, make_simple
from support.graphs import assert_realises, build, canonical, tally
from tests.degrees.oracles import SIGNIFICANCE, connectable_sequences
from tests.models.published import published


@pytest.mark.slow_except("degrees[03]-*")
@pytest.mark.parametrize(
    ("degrees", "exercised"),
    [
        ([3, 2, 2, 1, 1, 1], ["stall"]),
        ([3, 2, 2, 2, 3], ["loop", "parallel", "stale"]),
        ([2, 4, 3, 2, 2, 1], ["loop", "parallel"]),
        ([4, 4, 3, 3, 2, 2], ["loop", "parallel", "stuck", "stale"]),
        ([3, 3, 3, 3, 2, 1, 1], ["loop", "parallel", "stale"]),
    ],
)
def test_the_distribution_is_that_of_the_published_algorithm(degrees, exercised):
    rng, events = random.Random(1), Counter()
    theirs = Counter(canonical(published(degrees, rng, events)) for _ in range(5000))
    ours = tally("boyaci", degrees, 20_000)
    assert all(events[event] > 0 for event in exercised)

    table = np.array([(ours[graph], theirs[graph]) for graph in ours | theirs])
    assert chi2_contingency(table).pvalue > SIGNIFICANCE


def test_an_attempt_fails_if_the_published_switches_split_the_graph():
    # The middle edge can lose its twin to the switch of one end, and later be switched itself.
    doubled_path = np.array([*pairwise(range(8)), (0, 1), (3, 4), (6, 7)])
    split = 0
    for seed in range(10_000):
        edges = doubled_path.copy()
        finished, _ = make_simple(8, edges, 1000, seeded(seed))
        connected = igraph.Graph(8, edges.tolist()).is_connected()
        assert connected or not finished
        split += not connected
    assert split > 0


@pytest.mark.parametrize(
    "degrees", [[3, 3, 1, 1, 1, 1], [1, 1, *[2] * 30], [3, 3, 3, 3], [5, 5, 2, 2, 2, 2]]
)
def test_restarts_suffice_where_the_published_algorithm_often_fails(degrees):
    assert not any(build("boyaci", degrees, seed).fallback for seed in range(300))


def test_a_guarded_tree_never_stalls():
    for degrees in connectable_sequences(7):
        for seed in range(5):
            edges, free = np.empty((6, 2), np.int64), np.empty(sum(degrees), np.int64)
            assert _grow_tree(np.array(degrees), True, edges, free, seeded(seed))
            assert len(np.unique(edges)) == 7


@pytest.mark.parametrize(
    "degrees", [[1, 1, *[2] * 30_000], [98] * 100], ids=["stalls", "no switch"]
)
def test_the_fallback_is_flagged_valid_random_and_repeatable(degrees):
    built = {seed: build("boyaci", degrees, seed) for seed in range(8)}
    fallen = {seed: one.edges for seed, one in built.items() if one.fallback}
    assert len({canonical(edges.tolist()) for edges in fallen.values()}) > 1
    seed, edges = fallen.popitem()
    assert_realises(edges, degrees)
    assert (build("boyaci", degrees, seed).edges == edges).all()
