"""A row depends on the job's seed, its system, its model and its run, and on nothing else."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from ensemble.engine.recipe import graph_hashes, run_seeds
from ensemble.job.schema import DEFAULT_MODELS


def degrees_of(model, run, folder="out"):
    return list(ensemble.replay(folder, system="ieee30", model=model, run=run).degree)


@pytest.mark.slow
def test_one_and_two_workers_give_the_same_table(one_worker, two_workers):
    job = ensemble.Job(runs=30)
    ensemble.run(job, "one", client=one_worker, report=False)
    ensemble.run(job, "two", client=two_workers, report=False)
    assert len(ensemble.load("one")) == 30 * 4 * len(DEFAULT_MODELS)
    assert_frame_equal(ensemble.load("one"), ensemble.load("two"), check_exact=True)


def test_two_batch_sizes_give_the_same_table(run, monkeypatch, tmp_path):
    run("whole", runs=40, models=DEFAULT_MODELS)
    monkeypatch.setattr("ensemble.engine.plan.MAX_BATCH_RUNS", 7)
    run("pieces", runs=40, models=DEFAULT_MODELS)
    assert len(list(tmp_path.glob("pieces/metrics/*"))) == 6 * len(DEFAULT_MODELS)
    assert_frame_equal(ensemble.load("whole"), ensemble.load("pieces"), check_exact=True)


def test_other_systems_and_models_change_nothing(run):
    run("alone", models=["boyaci"])
    run("among", models=["chung_lu", "boyaci"], system=["ieee118", "ieee30"])
    among = ensemble.load("among").query("system == 'ieee30' and model == 'boyaci'")
    assert_frame_equal(among.reset_index(drop=True), ensemble.load("alone"), check_exact=True)


def test_models_share_a_runs_degrees_but_not_its_seed(run):
    run(models=["boyaci", {"name": "twin", "model": "boyaci"}, "havel_hakimi"])
    assert degrees_of("boyaci", 3) == degrees_of("twin", 3) == degrees_of("havel_hakimi", 3)
    assert degrees_of("boyaci", 3) != degrees_of("boyaci", 4)
    table = ensemble.load("out")
    assert table.seed.is_unique
    assert table.graph_hash.is_unique
    assert table.seed.between(0, 2**53 - 1).all()


def test_degrees_can_be_drawn_once(run):
    run(resample_degrees=False)
    assert degrees_of("boyaci", 0) == degrees_of("boyaci", 11)


def test_job_seed_changes_every_graph(run):
    run("a", seed=1)
    run("b", seed=2)
    assert not set(ensemble.load("a").graph_hash) & set(ensemble.load("b").graph_hash)


def test_every_row_describes_its_replayed_graph(run):
    run(runs=4, models=DEFAULT_MODELS)
    for row in ensemble.load("out").to_dict("records"):
        graph = ensemble.replay("out", system=row["system"], model=row["model"], run=row["run"])
        measured = ensemble.measure(graph).as_dict()
        assert {name: row[name] for name in measured} == pytest.approx(measured)
        requested = [degree for _, degree in degrees_of("boyaci", row["run"])]
        assert row["degree_error"] == sum(abs(graph.degree[i] - d) for i, d in enumerate(requested))
        assert nx.utils.edges_equal(
            ensemble.generate(row["model"], requested, seed=row["seed"]).edges, graph.edges
        )
        assert pd.isna(row["error"])


def test_replay_says_when_the_graph_is_not_the_rows(run, monkeypatch):
    run()
    monkeypatch.setattr("ensemble.engine.recipe.Recipe.seeds", lambda self, runs: runs)
    with pytest.raises(ensemble.RunError, match="cannot rebuild the same graph"):
        degrees_of("boyaci", 0)


def test_numpys_global_random_state_is_left_alone(run):
    numpy_state = np.random.get_state()[1].tolist()  # noqa: NPY002
    run()
    ensemble.measure(ensemble.generate("boyaci", ensemble.sample_degrees(50)))
    assert np.random.get_state()[1].tolist() == numpy_state  # noqa: NPY002


def graph_hash(edges, nodes=4):
    return graph_hashes(nodes, np.array(edges), np.array([0, len(edges)]))[0]


def test_hash_sees_labels_and_repeats_but_not_order():
    path = graph_hash([(0, 1), (1, 2)])
    assert path == graph_hash([(2, 1), (0, 1)])
    assert path != graph_hash([(0, 2), (1, 2)])
    assert path != graph_hash([(0, 1), (1, 2), (0, 3), (0, 3)])
    assert path != graph_hash([(0, 1), (1, 2)], nodes=5)


def test_seeds_and_hashes_are_pinned():
    # Stored folders depend on these.
    assert run_seeds(("model", 2022, "ieee30", "boyaci"), np.array([0, 7])).tolist() == [
        8214255103611544,
        5545895285022902,
    ]
    assert graph_hash([(0, 1), (1, 2)]) == -6441244915493902558
