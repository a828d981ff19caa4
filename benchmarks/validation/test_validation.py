import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ensemble
from benchmarks.validation import places
from benchmarks.validation.__main__ import MODELS, print_summary, run_trials
from benchmarks.validation.networks import zoo_half
from benchmarks.validation.scores import JUDGED, errors, medians, record
from ensemble.metrics.metric_table import PAPER_METRICS
from ensemble.models import model_table
from ensemble.models.backbone import Constants

pytestmark = pytest.mark.slow


def test_errors_are_absolute_and_counts_are_shares():
    # A cycle of ten has no triangle, bridge or cut node, and a betweenness of 2 / 9.
    reference = ensemble.fit(nx.cycle_graph(10))
    runs = [["a", 0.1, 2, 1, 10, 2 / 9 + 0.1], ["a", 0.3, 0, 0, 6, 2 / 9 - 0.1]]
    table = pd.DataFrame(runs, columns=["model", *JUDGED])
    assert errors(table, reference).loc["a"].tolist() == pytest.approx([0.2, 0.1, 0.05, 0.2, 0.1])


def test_networks_count_equally():
    by_network = {
        name: pd.DataFrame({"bridges": [0.2, ours]}, pd.Index(["boyaci", "ours"], name="model"))
        for name, ours in zip("abcde", (0.0, 0.1, 0.15, 0.2, 0.9), strict=True)
    }
    assert medians(by_network).loc["ours", "bridges"] == 0.15
    assert record(by_network, "ours", "bridges") == (3, 1, 1)


def test_the_job_runs_and_judges_no_target(client, tmp_path, capsys):
    trials = run_trials({"club": nx.karate_club_graph()}, tmp_path, 2, client)
    assert trials["club"].table.groupby("model").size().to_dict() == dict.fromkeys(MODELS, 2)
    print_summary(trials)
    assert "2 of 2 runs on target" in capsys.readouterr().out
    assert not set(JUDGED) & set(PAPER_METRICS)


def test_the_crps_of_draws_from_a_normal_law_is_the_known_one():
    # Gneiting and Raftery (2007) give it in closed form. Five draws show any bias.
    rng, real = np.random.default_rng(1), 0.7
    known = real * (2 * stats.norm.cdf(real) - 1) + 2 * stats.norm.pdf(real) - np.pi**-0.5
    found = places.crps(rng.normal(size=(5, 100_000)), real)
    assert found.mean() == pytest.approx(known, abs=0.005)
    assert places.crps(np.array([[3.0]]), 1.0) == [2]


def test_crossings_and_proximity_graphs_of_a_kite():
    points = np.array([[0, 0], [2, 0], [1, 1.2], [1, -1.2]])
    assert places.crossings(points, np.array(list(nx.complete_graph(4).edges))) == 1
    sides = [[0, 2], [0, 3], [1, 2], [1, 3]]
    assert places.proximity_graph(points, 2).tolist() == [[0, 1], *sides]
    assert places.proximity_graph(points, np.inf).tolist() == sides


def test_a_map_has_no_say_in_the_constants_that_it_is_judged_with():
    def result(crps):
        return places.Result(np.full(len(places.MEASURES), crps), 0.7, 1.0)

    baseline = dict.fromkeys("abc", result(1.0))
    trials = {
        "even": [dict.fromkeys("abc", result(0.5))],
        "good on a": [{"a": result(0.01), "b": result(0.6), "c": result(0.6)}],
    }
    assert places.best_constants(trials, baseline, "abc") == "good on a"
    assert places.left_out_constants(trials, baseline) == {
        "a": "even", "b": "good on a", "c": "good on a",
    }  # fmt: skip


def test_the_two_halves_of_the_zoo_share_no_network_and_every_model_is_scored(capsys):
    tuning, reported = zoo_half("tuning"), zoo_half("reported")
    assert (len(tuning), len(reported), tuning.keys() & reported.keys()) == (38, 27, set())
    real = places.RealMap(min(tuning.values(), key=len))
    itself = real.judge([real.edges])
    assert (itself.crps.max(), itself.real_links, itself.length) == (0, 1, 1)
    places.print_scores(places.judge_models({"one": real}, {"one": Constants()}, 10))
    table = capsys.readouterr().out
    assert [name for name in model_table.MODELS if f"`{name}`" not in table] == []
