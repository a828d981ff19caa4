"""What every model promises."""

from hashlib import sha256

import networkx as nx
import numpy as np
import pytest

from ensemble.api.networks import generate
from ensemble.base.errors import InputError
from ensemble.degrees.reference import Reference
from ensemble.models import model_table
from ensemble.models.model_table import ModelInput
from support.graphs import assert_realises, build, canonical
from tests.degrees.oracles import connectable_sequences

MODELS = {name: model for name, model in model_table.MODELS.items() if not model.on_sites}
EXACT = [name for name, model in MODELS.items() if model.exact]
SIMPLE = [name for name in EXACT if MODELS[name].simple]
CONNECTED = [name for name in EXACT if MODELS[name].connected]

# When a digest changes, stored seeds give other graphs: raise the model's version with it.
PINNED = {
    "configuration": (1, "b345c3a6d10f"),
    "havel_hakimi": (1, "b874aa9b01e6"),
    "chung_lu": (1, "ae0e39be2943"),
    "horvat_modes": (1, "32b87431f164"),
    "boyaci": (1, "ef6cbc17690b"),
    "uniform": (1, "a022f79d942b"),
    "calibrated": (1, "47eb4f43e79c"),
}

SHAPES = {
    "one node": [0],
    "one edge": [1, 1],
    "star": [100_000, *[1] * 100_000],
    "path": [1, *[2] * 99_998, 1],
    "cycle": [2] * 100_000,
    "wheel": [5000, *[3] * 5000],
    "two hubs": [5001, 5001, *[2] * 5000],
    "complete": [99] * 100,
    "nearly complete": [97] * 100,
    "half full": [100] * 200,
    "threshold": [*range(1, 100), 50],
}


@pytest.mark.parametrize("model", MODELS)
def test_the_graphs_of_a_version_never_change(model):
    # The last two sequences reach the fallbacks of boyaci.
    sequences = [[4, 1, 3, 2, 2, 1, 5, 2, 1, 1, 3, 1], [6] * 12, [98] * 100, [1, 1, *[2] * 30_000]]
    graphs = [canonical(generate(model, degrees, seed=2022).edges()) for degrees in sequences]
    assert (MODELS[model].version, sha256(repr(graphs).encode()).hexdigest()[:12]) == PINNED[model]


@pytest.mark.parametrize("nodes", range(2, 9))
@pytest.mark.parametrize("model", CONNECTED)
def test_every_connectable_sequence_gets_a_valid_graph(model, nodes):
    rng = np.random.default_rng(nodes)
    for seed, sequence in enumerate(connectable_sequences(nodes)):
        degrees = rng.permutation(sequence)
        assert_realises(build(model, degrees, seed).edges, degrees)


@pytest.mark.slow_except("*-one *", "*complete", "*-threshold", "*-wheel")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", MODELS)
def test_guarantees_hold_on_extreme_shapes(name, shape):
    model, degrees = MODELS[name], np.array(SHAPES[shape])
    model.check(ModelInput(degrees, 1, Reference.paper()))
    edges = model.function(degrees, 1).edges
    assert degrees.tolist() == SHAPES[shape]
    assert (edges.dtype, edges.shape[1:], edges.flags.carray) == (np.int64, (2,), True)
    met = degrees if model.exact else np.bincount(edges.ravel(), minlength=len(degrees))
    assert_realises(edges, met.tolist(), simple=model.simple, connected=model.connected)


@pytest.mark.parametrize(
    "degrees", [[2] * 6, [3, 3, 3, 3], [5, 5, 2, 2, 2, 2], [9, *[1] * 9], [1, 1, *[2] * 200]]
)
@pytest.mark.parametrize("model", CONNECTED)
def test_awkward_sequences_get_a_valid_graph_for_every_seed(model, degrees):
    for seed in range(100):
        assert_realises(build(model, degrees, seed).edges, degrees)


@pytest.mark.parametrize(
    ("models", "degrees", "message"),
    [
        (EXACT, [1, 1, 1], "is odd"),
        (SIMPLE, [1, 2, 3], "cannot have degree 3"),
        (SIMPLE, [0, 2, 2], "cannot have degree 2"),
        (CONNECTED, [1, 1, 1, 1], "4 nodes need at least 3 edges"),
        (MODELS, [1, -1], "at least 0"),
    ],
)
def test_degrees_that_a_model_cannot_meet_are_refused(models, degrees, message):
    for model in models:
        with pytest.raises(InputError, match=message):
            generate(model, degrees)


@pytest.mark.parametrize("degrees", [[1, 2, 3], [0, 0], [0, 8]])
def test_chung_lu_takes_any_degrees_of_even_sum(degrees):
    graph = generate("chung_lu", degrees, seed=1)
    assert len(graph) == len(degrees)
    assert all(graph.degree[node] == 0 for node, degree in enumerate(degrees) if degree == 0)


def test_a_node_of_degree_zero_keeps_its_place():
    graph = generate("havel_hakimi", [0, 1, 1])
    assert (list(graph), list(graph.edges)) == ([0, 1, 2], [(1, 2)])


def test_configuration_keeps_loops_and_parallel_edges():
    graph = generate("configuration", [7, 3, 0], seed=1)
    assert dict(graph.degree) == {0: 7, 1: 3, 2: 0}


@pytest.mark.parametrize("model", MODELS)
def test_a_graph_records_the_seed_that_rebuilds_it(model):
    degrees = [3, 2, 2, 2, 1] * 6
    graph = generate(model, degrees)
    assert type(graph) is (nx.MultiGraph if model == "configuration" else nx.Graph)
    seed, met = graph.graph["seed"], graph.graph["on_target"]
    assert graph.graph == {"model": model, "seed": seed, "fallback": False, "on_target": met}
    assert (met is None) == (model != "calibrated")
    assert nx.utils.graphs_equal(graph, generate(model, degrees, seed=seed))


@pytest.mark.parametrize(
    ("model", "message"), [("chung-lu", 'did you mean "chung_lu"'), ([1, 1], "choose from")]
)
def test_an_unknown_model_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        generate(model, [1, 1])


@pytest.mark.parametrize("model", MODELS)
def test_every_model_refuses_an_odd_sum(model):
    with pytest.raises(InputError, match="odd"):
        generate(model, [1, 1, 1], seed=1)
