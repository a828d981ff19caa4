import networkx as nx
import pandas as pd
import pytest

import ensemble
from benchmarks.validation.__main__ import MODELS, print_summary, run_trials
from benchmarks.validation.scores import JUDGED, errors, medians, record
from ensemble.metrics.metric_table import PAPER_METRICS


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
