"""The uniform model, against enumeration and against longer chains."""

from collections import Counter
from itertools import combinations
from math import factorial, prod

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

from ensemble.api.networks import generate
from ensemble.base.errors import InputError
from ensemble.degrees.reference import Reference
from ensemble.kernels.random import below, seeded
from ensemble.metrics.measuring import measure_many
from ensemble.metrics.metric_table import METRICS, PAPER_METRICS
from ensemble.models.model_table import MODELS, ModelInput
from ensemble.models.uniform import SWEEPS, run_chain, uniform
from support.graphs import assert_realises, build, canonical, tally
from tests.degrees.oracles import SIGNIFICANCE, connectable_sequences, fit_p_value

COMPARED = [list(METRICS).index(name) for name in (*PAPER_METRICS, "bridges", "core_nodes")]


def realisations(free, node=0):
    """Yield every labelled simple graph with these degrees, as its sorted edges."""
    if node == len(free):
        yield ()
        return
    later = [other for other in range(node + 1, len(free)) if free[other]]
    for partners in combinations(later, free[node]):
        left = [stubs - (other in partners) for other, stubs in enumerate(free)]
        for rest in realisations(left, node + 1):
            yield (*((node, other) for other in partners), *rest)


def is_connected(nodes, edges):
    return igraph.Graph(nodes, edges).is_connected()


def connected_realisations(degrees):
    return [edges for edges in realisations(degrees) if is_connected(len(degrees), edges)]


def chain_from(start, degrees, sweeps, seed):
    edges = build(start, degrees, seed).edges
    return run_chain(np.array(degrees), edges, sweeps * len(edges), True, seeded(~seed))


def assert_uniform(counts, graphs):
    assert set(counts) == set(graphs)
    assert fit_p_value(counts, dict.fromkeys(graphs, 1)) > SIGNIFICANCE


@pytest.mark.slow_except("degrees[1358]-*")
@pytest.mark.parametrize(
    ("degrees", "connected", "total"),
    [
        ([1, 2, 2, 1], 2, 2),
        ([2, 2, 2, 2, 2, 2], 60, 70),
        ([1, 2, 1, 3, 2, 1, 2], 60, 88),
        ([3, 3, 3, 2, 1, 1, 1, 1, 1], 630, 1335),
        ([3, 2, 2, 2, 3], 7, 7),
        ([4, 4, 3, 3, 2, 2], 17, 17),
        ([2, 4, 3, 2, 2, 1], 13, 13),
        ([3, 3, 3, 3, 2, 1, 1], 120, 127),
        ([5, 4, 4, 4, 4, 1, 1, 1], 48, 51),
        ([5, 5, 5, 5, 5, 3, 1, 1], 20, 20),
        ([4, 4, 4, 4, 4, 1, 1], 20, 21),
        ([3, 3, 3, 3, 1, 1, 1, 1], 216, 291),
    ],
)
def test_every_connected_realisation_is_as_likely(degrees, connected, total):
    graphs = connected_realisations(degrees)
    assert (len(graphs), len(list(realisations(degrees)))) == (connected, total)
    assert_uniform(tally("uniform", degrees, max(4000, 20 * connected)), graphs)


@pytest.mark.slow_except("degrees0*")
@pytest.mark.parametrize(
    "degrees", [[1, 2, 2, 1], [2] * 4, [2] * 6, [3, 3, 3, 2, 1, 1, 1, 1, 1], [3] * 4 + [1] * 6]
)
def test_the_chain_is_uniform_on_trees_and_cycles_too(degrees):
    graphs = connected_realisations(degrees)
    seeds = range(max(4000, 15 * len(graphs)))
    ends = (chain_from("horvat_modes", degrees, SWEEPS, seed) for seed in seeds)
    assert_uniform(Counter(canonical(edges.tolist()) for edges in ends), graphs)


@pytest.mark.slow
def test_uniform_where_most_realisations_are_disconnected():
    # Six nodes of degree 3 and six leaves. Enumerate the graphs among the former, and weigh each
    # by the ways to hand out the leaves. Each edge beyond six leaves two of them to pair up.
    weights, total = {}, 0
    for size in range(6, 10):
        pairs = size - 6
        for inner in combinations(combinations(range(6), 2), size):
            free = 3 - np.bincount(np.ravel(inner), minlength=6)
            if free.min() >= 0:
                ways = factorial(6) // prod(map(factorial, [*free, pairs])) // 2**pairs
                total += ways
                if pairs == 0 and is_connected(6, inner):
                    weights[inner] = ways
    assert sum(weights.values()) < total / 2

    drawn = (build("uniform", [3] * 6 + [1] * 6, seed).edges for seed in range(30_000))
    counts = Counter(canonical(edges[edges.max(axis=1) < 6].tolist()) for edges in drawn)
    assert fit_p_value(counts, weights) > SIGNIFICANCE


@pytest.mark.parametrize("nodes", range(4, 7))
def test_the_chain_reaches_every_connected_realisation(nodes):
    for degrees in connectable_sequences(nodes):
        unseen = set(connected_realisations(degrees))
        edges, rng = build("horvat_modes", degrees).edges, seeded(nodes)
        for _ in range(5000):
            edges = run_chain(np.array(degrees), edges, 10, True, rng)
            unseen.discard(canonical(edges.tolist()))
            if not unseen:
                break
        assert not unseen


@pytest.mark.parametrize(("nodes", "extra"), [(8, 0), (12, 1), (40, 0), (40, 2), (40, 15)])
def test_the_spanning_tree_judges_each_switch_as_a_search_of_the_graph_does(nodes, extra):
    graph = nx.random_labeled_tree(nodes, seed=extra)
    graph.add_edges_from(sorted(nx.non_edges(graph))[::7][:extra])
    degrees = np.array([graph.degree[node] for node in range(nodes)])
    edges = np.array(graph.edges)

    # Oracle: the same proposals, in plain Python. A node's stubs are used from last to first.
    owner = np.repeat(np.arange(nodes), degrees).tolist()
    unused = [[stub for stub in range(len(owner)) if owner[stub] == node] for node in range(nodes)]
    pairs = [(unused[u].pop(), unused[v].pop()) for u, v in edges]
    mate, rng = dict(pairs) | {b: a for a, b in pairs}, seeded(1)
    expected = canonical(edges.tolist())
    for _ in range(2000):
        a, b = below(rng, len(owner)), below(rng, len(owner))
        proposed = mate | {a: b, b: a, mate[a]: mate[b], mate[b]: mate[a]}
        links = canonical((owner[s], owner[t]) for s, t in proposed.items() if s <= t)
        switched = igraph.Graph(nodes, links)
        if links != expected and switched.is_simple() and switched.is_connected():
            mate, expected = proposed, links

    edges = run_chain(degrees, edges, 2000, True, seeded(1))
    assert canonical(edges.tolist()) == expected


@pytest.mark.parametrize("leaves", [0, 2])
def test_a_nearly_complete_graph_forgets_its_start(leaves):
    # Each graph lacks about 100 of the 4,950 pairs of hubs, so independent ones both lack about 2.
    first, second = (generate("uniform", [97] * 100 + [1] * leaves, seed=seed) for seed in range(2))
    assert len(list(nx.non_edges(nx.compose(first, second).subgraph(range(100))))) < 10


@pytest.mark.parametrize("nodes", range(2, 8))
def test_a_chain_of_any_length_gives_a_valid_graph(nodes):
    for seed, degrees in enumerate(connectable_sequences(nodes)):
        for sweeps in (1, 2, 100):
            assert_realises(uniform(np.array(degrees), seed, sweeps).edges, degrees)


def measured(graphs):
    offsets = np.cumsum([0, *map(len, graphs)])
    return measure_many(343, np.concatenate(graphs), offsets)[:, COMPARED]


@pytest.fixture(scope="module")
def long_chains():
    degrees = Reference.paper().degrees
    return measured([chain_from("boyaci", degrees, 10 * SWEEPS, seed) for seed in range(300)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "sweeps", "mixed"),
    [
        ("horvat_modes", SWEEPS, True),
        ("boyaci", SWEEPS, True),
        ("horvat_modes", 1, False),
        ("boyaci", 0, False),
    ],
)
def test_the_default_length_is_as_good_as_ten_times_that(long_chains, start, sweeps, mixed):
    degrees = Reference.paper().degrees
    values = measured([chain_from(start, degrees, sweeps, seed) for seed in range(1000, 1600)])
    p_values = ks_2samp(values, long_chains, method="asymp").pvalue
    assert (p_values.min() > SIGNIFICANCE) == mixed


def test_the_length_of_the_chain_is_an_option():
    degrees = Reference.paper().degrees
    assert MODELS["uniform"].settings({}, ModelInput(degrees, 1, Reference.paper())) == {
        "sweeps": SWEEPS
    }
    usual, same, longer = (
        generate("uniform", degrees, seed=1, **options).edges
        for options in ({}, {"sweeps": SWEEPS}, {"sweeps": SWEEPS + 1})
    )
    assert usual == same != longer


@pytest.mark.parametrize(
    ("sweeps", "message"),
    [(0, "at least 1"), (10**7, "at most"), (2.5, "a whole number"), (True, "a whole number")],
)
def test_a_bad_length_is_refused(sweeps, message):
    with pytest.raises(InputError, match=f'model "uniform": sweeps must be {message}'):
        generate("uniform", [2, 2, 2], sweeps=sweeps)
