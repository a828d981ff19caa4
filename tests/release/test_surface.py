"""Programs that were written for release 0.1.0 keep working. Never write its record again."""

import json
from pathlib import Path

import pytest

import ensemble
from tests.release import surface

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_every_released_call_means_the_same(name):
    old, new = RELEASED["names"][name], surface.names()[name]
    if old is None:
        return
    by_position = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(by_position)] == by_position
    assert [p for p in old if p not in new] == []
    assert [p for p in new if p not in old and len(p) == 2 and "VAR" not in p[1]] == []


def test_errors_keep_their_bases():
    assert issubclass(ensemble.InputError, ValueError)
    assert issubclass(ensemble.RunError, RuntimeError)


def test_every_released_flag_is_there():
    now = surface.flags()
    assert {c: set(flags) - set(now[c]) for c, flags in RELEASED["flags"].items()} == {
        command: set() for command in RELEASED["flags"]
    }


def test_every_released_job_key_is_taken():
    job = ensemble.Job(
        seed=1,
        runs=2,
        resample_degrees=False,
        models=[{"name": "a", "model": "uniform", "sweeps": 3}],
        extra_metrics=[{"name": "b", "metric": "max_betweenness"}],
        cluster={"kind": "slurm", "jobs": 2, "wait": 5, "cores": 1},
        reference={"network": "n.gml", "counts": [2, 1], "metrics": {"diameter": 2}, "law": "zipf"},
        system=[
            {"name": "c", "grid": "ieee30", "geographic": False},
            {"name": "d", "nodes": 3, "edges": 2, "max_degree": 2, "degrees": [1, 2, 1]},
        ],
    )
    assert (job.models[0].model, job.extra_metrics[0].metric) == ("uniform", "max_betweenness")
    defaults = ensemble.Job()
    assert (defaults.seed, defaults.runs, defaults.resample_degrees) == (2022, 1000, True)
    assert [entry.model for entry in defaults.models] == surface.MODELS


@pytest.mark.parametrize("model", RELEASED["graphs"])
def test_a_seed_gives_the_released_graph(model):
    assert surface.graphs(model) == RELEASED["graphs"][model]


@pytest.mark.parametrize("name", RELEASED["builds"])
def test_build_gives_the_released_layer(name, cli):
    old = RELEASED["builds"][name]
    new = surface.built(surface.BUILDS[name], lambda *words: cli(*words)[1])
    assert new["graph"] == old["graph"]
    for metric, outcome in old["facts"]["targets"].items():
        assert new["facts"]["targets"][metric] == pytest.approx(outcome)
    for part in ("first node", "facts"):
        kept = {key: value for key, value in old[part].items() if key != "targets"}
        assert {key: new[part][key] for key in kept} == pytest.approx(kept)
