from collections import Counter
from itertools import combinations, compress, permutations, product
from math import prod

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binomtest

from ensemble.degrees.sampling import sample_degrees
from support.graphs import assert_realises, build, canonical, tally
from tests.degrees.oracles import SIGNIFICANCE, fit_p_value, graphical_sequences


@pytest.mark.parametrize("degrees", [[2, 2, 2], [3, 0, 2, 2, 1]])
def test_configuration_pairs_stubs_uniformly(degrees):
    # Oracle: every order of the stubs, paired off two by two.
    stubs = np.repeat(range(len(degrees)), degrees).tolist()
    weights = Counter(canonical(zip(p[::2], p[1::2], strict=True)) for p in permutations(stubs))
    assert fit_p_value(tally("configuration", degrees, 10_000), weights) > SIGNIFICANCE


@pytest.mark.parametrize("degrees", [[1, 2, 2, 1], [1, 5, 0, 2, 4], [2, 1, 3, 1, 2]])
def test_chung_lu_joins_pairs_independently(degrees):
    # Oracle: every subset of the pairs, with the product of their probabilities.
    pairs = list(combinations(range(len(degrees)), 2))
    chances = [min(1, degrees[u] * degrees[v] / sum(degrees)) for u, v in pairs]
    weights = {
        tuple(compress(pairs, joined)): prod(
            p if present else 1 - p for p, present in zip(chances, joined, strict=True)
        )
        for joined in product([False, True], repeat=len(pairs))
    }
    assert fit_p_value(tally("chung_lu", degrees, 20_000), weights) > SIGNIFICANCE


def test_chung_lu_keeps_its_probabilities_over_long_skips():
    degrees = np.repeat([1, 10], 5000)
    edges = np.concatenate([build("chung_lu", degrees, seed).edges for seed in range(10)])
    products = Counter(degrees[edges].prod(axis=1).tolist())
    for weight, pairs in [(1, 5000 * 4999 // 2), (10, 5000**2), (100, 5000 * 4999 // 2)]:
        assert binomtest(products[weight], 10 * pairs, weight / 55_000).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("nodes", range(1, 9))
def test_havel_hakimi_realises_every_graphical_sequence(nodes):
    rng = np.random.default_rng(nodes)
    for sequence in graphical_sequences(nodes):
        degrees = rng.permutation(sequence)
        assert_realises(build("havel_hakimi", degrees).edges, degrees, connected=False)


def test_havel_hakimi_builds_the_graph_that_networkx_does():
    for seed in range(30):
        degrees = sample_degrees(60, 60 + 5 * seed, seed=seed).tolist()
        edges = build("havel_hakimi", degrees).edges.tolist()
        assert canonical(edges) == canonical(nx.havel_hakimi_graph(degrees).edges)


def test_horvat_modes_follows_its_documented_tie_rule():
    for seed in range(30):
        degrees = sample_degrees(60, 60 + 5 * seed, seed=seed).tolist()
        free = {node: degrees[node] for node in sorted(range(60), key=lambda v: (degrees[v], -v))}
        expected = []
        while free:
            smallest = min(free, key=free.get)
            stubs = free.pop(smallest)
            for partner in sorted(free, key=free.get, reverse=True)[:stubs]:
                expected.append((smallest, partner))
                free[partner] -= 1
            free = {node: stubs for node, stubs in free.items() if stubs}
        assert canonical(build("horvat_modes", degrees).edges.tolist()) == canonical(expected)
