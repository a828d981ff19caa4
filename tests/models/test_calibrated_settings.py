"""The options of the calibrated model, and the bounds that rule targets out."""

import json
import math

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.threshold import is_threshold_graph

from ensemble import Reference, generate, measure
from ensemble.base.errors import InputError
from ensemble.models.calibrated import missed, resolve_search_options
from ensemble.models.calibrated.bounds import MetricBounds, screen_targets
from ensemble.models.calibrated.targets import as_targets

PAPER = Reference.paper()
OTHER = np.array([3, 2, 2, 2, 1] * 20)
CONNECTED = [graph for graph in nx.graph_atlas_g()[1:] if nx.is_connected(graph)]


def test_the_references_own_degrees_in_any_order_take_its_five_values():
    settings = resolve_search_options(PAPER.degrees[::-1].copy(), PAPER)
    assert settings["targets"] == {
        "diameter": 28,
        "avg_path": 11.47,
        "clustering": 0.05,
        "assortativity": -0.22,
        "spectral_gap": 0.00116,
    }
    tolerances = [0, 0.1147, 0.005, 0.005, 0.000058]
    assert list(settings["tolerances"].values()) == pytest.approx(tolerances)


def test_other_degrees_of_the_same_size_take_only_clustering_and_assortativity():
    degrees = PAPER.degrees
    degrees[0], degrees[-1] = degrees[0] - 1, degrees[-1] + 1
    assert list(resolve_search_options(degrees, PAPER)["targets"]) == [
        "clustering",
        "assortativity",
    ]


def test_given_targets_replace_the_defaults_and_settings_survive_json():
    targets = {"bridges": np.int64(30), "max_betweenness": np.float32(0.5), "connected": True}
    settings = resolve_search_options(
        OTHER, PAPER, targets=targets, tolerances={"bridges": 2}, steps=np.int64(9)
    )
    assert json.loads(json.dumps(settings)) == {
        "targets": targets,
        "tolerances": {"bridges": 2, "max_betweenness": 0.01, "connected": 0},
        "steps": 9,
    }
    assert resolve_search_options(OTHER, PAPER, **settings) == settings


def test_a_reference_without_metrics_gives_a_random_graph_and_a_warning(caplog):
    graph = generate("calibrated", OTHER, seed=1, reference=Reference.from_counts([5, 4, 3]))
    assert nx.is_connected(graph)
    assert graph.graph["on_target"] is None
    assert "has no targets" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": {"clusterin": 0.1}}, 'unknown metric "clusterin"; did you mean "clustering"'),
        ({"targets": [0.1]}, "targets must map metrics to numbers"),
        ({"targets": {"clustering": 5}}, "must be from 0 to 1, not 5"),
        ({"targets": {"assortativity": -1.1}}, "must be from -1 to 1"),
        ({"targets": {"diameter": -1}}, "must be at least 0"),
        ({"targets": {"diameter": 7.5}}, "must be a whole number"),
        ({"targets": {"diameter": True}}, "must be a finite number"),
        ({"targets": {"diameter": 10**400}}, "must be a finite number"),
        ({"targets": {"avg_path": math.nan}}, "must be a finite number"),
        ({"targets": {"avg_path": "5"}}, "must be a finite number"),
        ({"tolerances": {"diameter": 1}}, "not a target; the targets are clustering, assort"),
        ({"tolerances": {"clustering": -0.1}}, "must be at least 0"),
        ({"tolerances": 0.1}, "tolerances must map"),
        ({"steps": -1}, "steps must be at least 0"),
        ({"steps": 1.5}, "steps must be a whole number"),
        ({"step": 1}, 'did you mean "steps"'),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        generate("calibrated", OTHER, **options)


@pytest.mark.parametrize(
    ("value", "misses"),
    [(0.045, []), (0.055, []), (0.0551, ["clustering"]), (None, ["clustering"])],
)
def test_the_limits_of_a_tolerance_are_met_and_an_undefined_value_is_not(value, misses):
    settings = resolve_search_options(OTHER, PAPER, targets={"clustering": 0.05})
    assert missed(settings, {"clustering": value}) == misses


def test_no_value_that_a_graph_has_is_called_impossible():
    extremes = [
        nx.barbell_graph(5, 4),
        nx.lollipop_graph(6, 6),
        nx.ring_of_cliques(5, 4),
        nx.windmill_graph(5, 3),
        nx.balanced_tree(3, 3),
        nx.petersen_graph(),
        nx.ladder_graph(9),
    ]
    for graph in [*CONNECTED, *extremes]:
        values = {k: v for k, v in measure(graph).as_dict().items() if v is not None}
        values["max_betweenness"] = max(nx.betweenness_centrality(graph).values())
        exact = as_targets(values, dict.fromkeys(values, 0))
        assert screen_targets(np.array([d for _, d in graph.degree]), exact).impossible == {}, (
            graph.edges
        )


def test_one_shape_is_recognised_for_paths_cycles_and_threshold_graphs():
    for graph in CONNECTED:
        degrees = np.array([degree for _, degree in graph.degree])
        expected = degrees.max() <= 2 or is_threshold_graph(graph)
        assert MetricBounds(degrees).one_shape == expected
