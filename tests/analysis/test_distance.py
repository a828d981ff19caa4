import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import canberra

from ensemble.analysis.distance import rank_models

REAL = {"simple": 1, "connected": 1, "diameter": 28, "clustering": 0.05}
METRICS = ["diameter", "clustering", "spectral_gap"]


def rank(targets=None, real=REAL, **models):
    usable = {"run": range(50), "simple": True, "connected": True}
    rows = pd.concat(pd.DataFrame(usable | {"model": m} | columns) for m, columns in models.items())
    return rank_models(rows, real, METRICS, {m: (targets or {}).get(m, {}) for m in models})


def test_distance_is_canberras_over_the_metrics_that_apply():
    ranking = rank(m={"diameter": 20, "clustering": 0.01, "spectral_gap": 0.3})
    assert ranking.metrics == ["diameter", "clustering"]
    assert ranking.ranked[0].distance.mean == pytest.approx(canberra([20, 0.01], [28, 0.05]) / 2)


def test_unusable_graphs_do_not_look_good():
    ranking = rank(
        split={"diameter": np.nan, "clustering": 0.05, "connected": False},
        looped={"diameter": 28, "clustering": 0.05, "simple": False},
        poor={"diameter": 80, "clustering": 0.0},
    )
    assert [(s.model, s.ranks) for s in ranking.ranked] == [
        ("poor", (1, 1)),
        ("looped", (2, 3)),
        ("split", (2, 3)),
    ]


def test_models_that_the_runs_cannot_tell_apart_share_their_ranks():
    a, b, c = np.random.default_rng(0).normal([[20], [20], [10]], size=(3, 50))
    ranking = rank(a={"diameter": a}, b={"diameter": b}, c={"diameter": c})
    assert {s.model: s.ranks for s in ranking.ranked} == {"a": (1, 2), "b": (1, 2), "c": (3, 3)}


def test_steered_model_is_shown_apart():
    columns = {"diameter": 28, "clustering": 0.05}
    targets = {"aimed": {"clustering": 0.05}, "elsewhere": {"bridges": 3}}
    ranking = rank(targets, aimed=columns, elsewhere=columns)
    assert [(each.model, each.ranks) for each in ranking.ranked] == [("elsewhere", (1, 1))]
    assert [each.model for each in ranking.steered] == ["aimed"]


def test_no_known_value_gives_no_ranking():
    assert rank(real={}, m={"diameter": 3}) is None
