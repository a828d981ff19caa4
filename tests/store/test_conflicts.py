"""What a folder takes when it is continued, and what it refuses."""

import json
import unicodedata
from pathlib import Path

import pytest

import ensemble
from ensemble import InputError
from support.grids import grid_of, towns

TOWNS = [{"name": "towns", "grid": towns(20)}]


def spatial(**options):
    return {
        "runs": 1,
        "system": TOWNS,
        "models": [{"name": "local", "model": "spatial", **options}],
    }


def test_a_sweep_gains_points_only_if_its_other_options_stay(run):
    run(**spatial(follow=0, locality={"sweep": [2, 2.1]}))
    with pytest.raises(InputError, match=r'sweep "local": options\.follow is 0 in this .* but 10'):
        run(**spatial(follow=10, locality={"sweep": [2.2, 2.3]}))
    assert run(**spatial(follow=0, steps=None, locality={"sweep": [2.2]})).done == 3


def test_a_sweep_of_sizes_gains_points_only_if_its_other_sizes_stay(run):
    def sized(nodes, **more):
        return run(runs=1, system=[{"name": "s", "nodes": {"sweep": nodes}, **more}])

    sized([20])
    assert sized([8, 40]).done == 6
    with pytest.raises(InputError, match='sweep "s": edges is 42 in this folder, but 50'):
        sized([30], edges=50)


def hubs(graph, least=3):
    return sum(degree >= least for _, degree in graph.degree)


def test_a_default_may_be_written_out_or_left_out(run):
    plain = [{"metric": "attack"}, {"metric": hubs}]
    written = [{"metric": "attack", "order": "random"}, {"metric": hubs, "least": 3}]
    run(**spatial(), extra_metrics=written)
    assert run(**spatial(follow=2) | {"runs": 2}, extra_metrics=plain).done == 2
    with pytest.raises(InputError, match=r"options\.follow is not set in this folder, but 3"):
        run(**spatial(follow=3), extra_metrics=plain)


def test_a_branch_that_came_or_went_is_named(run):
    grid = towns(20)
    run(runs=1, system=TOWNS)
    u, v = (grid.buses[end] for end in grid.branches[-1])
    fewer = grid_of(grid.coordinates, grid.branches[:-1], geographic=True)
    with pytest.raises(InputError, match=f"has the branch {u}–{v} in this folder, but not now"):
        run(system=[{"name": "towns", "grid": fewer}])


@pytest.mark.parametrize("forms", [("NFC", "NFD"), ("NFD", "NFC")])
def test_a_name_in_another_normal_form_is_the_same_name(run, forms):
    def named(form):
        name = unicodedata.normalize(form, "Zürich")
        return {
            "system": [{"name": name, "nodes": 20}],
            "models": [{"name": name, "model": "uniform", "sweeps": {"sweep": [2]}}],
            "extra_metrics": [{"name": name, "metric": "max_betweenness"}],
        }

    run(runs=1, **named(forms[0]))
    assert run(runs=2, **named(forms[1])).done == 2
    name = unicodedata.normalize(forms[1], "Zürich")
    assert len(ensemble.replay("out", system=name, model=f"{name}[sweeps=2]", run=1)) == 20


@pytest.mark.parametrize("metric", ["blackout", "wire_ratio", "interdependence"])
def test_a_metric_that_no_system_has_a_grid_for_is_refused(run, metric):
    with pytest.raises(InputError, match=f'metric "{metric}" needs a grid.*grid = '):
        run(extra_metrics=[metric])
    assert not Path("out").exists()


@pytest.mark.parametrize(("metric", "refused"), [("wire_length", True), ("max_hops", False)])
def test_lengths_from_the_plane_are_not_mixed_with_great_circles(run, metric, refused):
    wide = grid_of([(0, 0), (30, 0), (60, 10), (20, 40)], geographic=True)
    job = {"system": [{"name": "wide", "grid": wide}], "extra_metrics": [metric]}
    run(runs=1, **job)
    manifest = json.loads(Path("out/manifest.json").read_text())
    del manifest["job"]["grids"]["wide"]["great_circles"]  # as release 0.2.0 wrote it
    Path("out/manifest.json").write_text(json.dumps(manifest))
    if refused:
        with pytest.raises(InputError, match="now follow great circles"):
            run(runs=2, **job)
    else:
        assert run(runs=2, **job).done == 4
