import networkx as nx
import numpy as np
import pytest

from ensemble.base.errors import InputError
from ensemble.degrees.realisable import as_degrees, check_degrees
from tests.degrees.oracles import sorted_sequences


def passes(degrees, *, simple, connected):
    try:
        check_degrees(as_degrees(degrees), simple=simple, connected=connected)
    except InputError:
        return False
    return True


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize("nodes", range(1, 8))
def test_exactly_the_degrees_of_some_graph_pass(nodes, connected):
    # Oracle: the atlas holds every simple graph of up to seven nodes.
    real = {
        tuple(sorted((degree for _, degree in graph.degree), reverse=True))
        for graph in nx.graph_atlas_g()
        if len(graph) == nodes and (not connected or nx.is_connected(graph))
    }
    candidates = sorted_sequences(nodes, 0, nodes)
    assert {d for d in candidates if passes(d, simple=True, connected=connected)} == real


def test_long_unsorted_sequences_agree_with_networkx():
    rng = np.random.default_rng(1)
    verdicts = []
    for nodes in rng.integers(8, 60, size=1500):
        degrees = (nodes * rng.beta(*rng.uniform(0.3, 2, size=2), size=nodes)).astype(int)
        degrees[0] += degrees.sum() % 2
        verdicts.append(passes(degrees, simple=True, connected=False))
        assert verdicts[-1] == nx.is_graphical(degrees.tolist(), method="hh")
    assert 0.2 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize(
    ("degrees", "message"),
    [
        ([1, 1, 1], "the sum of the degrees, 3, is odd"),
        ([1, 2, 3], "node 2 cannot have degree 3 .* 2 possible neighbours"),
        ([0, 2, 2], "node 1 cannot have degree 2 .* 1 possible neighbour$"),
        ([3, 3, 1, 1], "the 2 nodes of degree 3 or more"),
        ([1, 0, 1], "node 1 has degree 0"),
        ([1, 1, 1, 1], "4 nodes need at least 3 edges to be connected, but the degrees give 2"),
    ],
)
def test_the_failed_condition_is_named(degrees, message):
    with pytest.raises(InputError, match=message):
        check_degrees(as_degrees(degrees), simple=True, connected=True)


def test_a_multigraph_needs_only_an_even_sum():
    assert passes([0, 4], simple=False, connected=False)
    assert passes([1, 5], simple=False, connected=True)
    assert not passes([1, 4], simple=False, connected=False)


@pytest.mark.parametrize(
    "values",
    [
        (1, 2, 1),
        iter([1, 2, 1]),
        {"a": 1, "b": 2, "c": 1}.values(),
        [np.uint8(1), 2.0, np.float32(1)],
        np.array([1, 0, 2, 0, 1], dtype=np.int16)[::2],
        np.broadcast_to(np.array([1, 2, 1]), 3),
    ],
)
def test_any_sequence_of_whole_numbers_becomes_a_kernels_array(values):
    degrees = as_degrees(values)
    assert degrees.tolist() == [1, 2, 1]
    assert degrees.dtype == np.int64
    assert degrees.flags.carray


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "must list 1 to 1,000,000 nodes, not 0"),
        ([1, -1], "node 1 must be at least 0"),
        ([1.5, 1], "node 0 must be a whole number"),
        ([np.nan], "node 0 must be a whole number"),
        ([True, True], "node 0 must be a whole number"),
        (nx.path_graph(2).degree, r"node 0 must be a whole number, not \(0, 1\)"),
        (np.ones((2, 2), int), "node 0 must be a whole number"),
        ([2**70, 2], "the limit is 10,000,000"),
        ("11", "must be a sequence"),
        ({0: 1, 1: 1}, "must be a sequence"),
        (np.array(2), "must be a sequence"),
        (None, "must be a sequence"),
    ],
)
def test_other_values_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        as_degrees(values)
