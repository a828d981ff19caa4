"""Placing control centers. Enumeration and an integer program judge the choice."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import ensemble
from ensemble.grid import medians
from ensemble.grid.medians import k_median
from ensemble.job.job_file import as_toml
from ensemble.job.resolve import resolve
from ensemble.metrics.layer import marked_centers
from support.grids import grid_of, towns

# Three groups of three, whose middles are the buses 102, 105 and 108.
GROUPS = grid_of([(x + step, x % 20) for x in (0, 10, 20) for step in (0, 1, 3)], [(0, 1)])


def total(points, chosen):
    return cdist(points[list(chosen)], points).min(axis=0).sum()


def optimum(points, count):
    """Solve ReVelle and Swain's program: x[i, j] says that j serves i, and y[j] that j is open."""
    n, eye = len(points), sparse.identity(len(points))
    ones, zeros = np.ones((1, n)), np.zeros((n, n))
    served = sparse.hstack([sparse.kron(eye, ones), zeros])
    needs_open = sparse.hstack([sparse.identity(n * n), -sparse.kron(ones.T, eye)])
    is_y = np.r_[zeros.ravel(), ones[0]]
    rules = [(served, 1, 1), (needs_open, -np.inf, 0), (is_y[None], count, count)]
    cost = np.r_[cdist(points, points).ravel(), zeros[0]]
    return optimize.milp(cost, integrality=is_y, constraints=rules).fun


@pytest.mark.parametrize("count", range(1, 11))
def test_small_choices_are_the_best_of_all(count):
    points = np.random.default_rng(count).integers(4, size=(10, 2)).astype(float)  # with twins
    chosen = k_median(points, count)
    assert len(set(chosen)) == count
    least = min(total(points, each) for each in combinations(range(10), count))
    assert total(points, chosen) == pytest.approx(least)


@pytest.mark.parametrize("count", [5, 12])
def test_swaps_find_the_optimum_where_enumeration_cannot(count):
    points = towns(70).coordinates
    assert total(points, k_median(points, count)) == pytest.approx(optimum(points, count))


def test_a_sample_of_candidates_is_refined(monkeypatch):
    points = towns(2000).coordinates
    monkeypatch.setattr(medians, "_SEARCH_WORK", 10 * len(points))
    assert k_median(points, 1).tolist() == [cdist(points, points).sum(axis=1).argmin()]


@pytest.mark.parametrize("model", ["backbone", "boyaci"])
def test_build_and_measure_place_the_same_centers_for_every_model(model):
    layer = ensemble.build(GROUPS, model, centers={"count": 3})
    assert marked_centers(layer) == [102, 105, 108]
    placed, named = (
        ensemble.measure(layer, ["max_hops", "protected"], grid=GROUPS, centers=centers)
        for centers in ({"count": 9}, GROUPS.buses)
    )
    assert (placed, placed.max_hops) == (named, 0)


@pytest.mark.parametrize(
    ("centers", "message"),
    [
        ({"count": 0}, "count of centers must be"),
        ({"count": 10}, "count of centers must be .*9"),
        ({"count": 1.5}, "whole number"),
        ({"count": True}, "whole number"),
        ({"cuont": 2}, "list of buses or { count = k }"),
        ({}, "list of buses or { count = k }"),
    ],
)
def test_a_bad_count_is_refused(centers, message):
    with pytest.raises(ensemble.InputError, match=message):
        ensemble.build(GROUPS, "backbone", centers=centers)


def test_the_command_takes_a_count(cli):
    build = ("build", "ieee30", "--model", "backbone", "--to", "a.graphml", "--center", "count=2")
    expected = marked_centers(ensemble.build("ieee30", "boyaci", centers={"count": 2}))
    assert json.loads(cli(*build, "--json")[1])["centers"] == expected
    assert "but not both" in cli(*build, "--center", "7")[2]


def test_a_folder_keeps_placed_centers_as_named_ones(run):
    def run_with(centers, runs):
        system = {"name": "g", "grid": GROUPS, "centers": centers}
        run(runs=runs, models=["backbone"], system=[system])

    run_with({"count": 3}, 2)
    run_with({"count": 3}, 3)
    run_with([102, 105, 108], 4)
    layer = ensemble.replay("out", system="g", model="backbone", run=3, placed=True)
    assert marked_centers(layer) == [102, 105, 108]
    with pytest.raises(ensemble.InputError, match="centers"):
        run_with({"count": 2}, 5)


def test_the_count_can_be_swept(run):
    system = {"name": "g", "grid": GROUPS, "centers": {"count": {"sweep": [1, 9]}}}
    run(runs=2, models=["backbone"], extra_metrics=["max_hops"], system=[system])
    hops = ensemble.load("out").groupby("system", observed=True).max_hops.max()
    assert hops["g[count=1]"] > hops["g[count=9]"] == 0


def test_the_job_that_a_report_prints_keeps_a_swept_count():
    system = {"name": "g", "grid": "ieee30", "centers": {"count": {"sweep": [1, 3]}}}
    study, _ = resolve(ensemble.Job(models=["backbone"], system=[system]))
    Path("again.toml").write_text(as_toml(study), "utf-8")
    assert resolve("again.toml")[0].grids == study.grids
