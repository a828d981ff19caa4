import networkx as nx
import pandas as pd
import pytest

import ensemble
from benchmarks.validation import places
from benchmarks.validation.__main__ import MODELS, print_summary, run_trials
from benchmarks.validation.networks import zoo_half
from benchmarks.validation.scores import JUDGED, errors, medians, record
from ensemble.metrics.metric_table import PAPER_METRICS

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


def test_a_real_value_is_covered_by_the_central_90_percent_and_lengths_are_ratios():
    table = pd.DataFrame(dict.fromkeys([*places.METRICS, "wire_length"], range(101))).assign(
        model="a"
    )
    real = dict.fromkeys(places.METRICS, 50) | {"nodes": 10, "edges": 20, "wire_length": 25}
    found = places.scores(table, real | {"diameter": 4, "avg_path": 5, "clustering": 96}).set_index(
        "metric"
    )
    assert found.index[~found.inside].tolist() == ["diameter", "clustering"]
    assert (found.error.bridges, found.length.bridges) == (pytest.approx(2550 / 101 / 20), 2)


def test_the_two_halves_of_the_zoo_share_no_network_and_the_job_runs(client, tmp_path):
    tuning, reported = zoo_half("tuning"), zoo_half("reported")
    assert (len(tuning), len(reported), tuning.keys() & reported.keys()) == (38, 27, set())
    found = places.judge(min(tuning.values(), key=len), tmp_path, 2, client)
    assert found.groupby("model").size().to_dict() == dict.fromkeys(places.NAMES, 9)
