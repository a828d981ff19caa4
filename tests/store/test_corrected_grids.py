"""A folder keeps the numbers that its rows came from, and is continued only if they still hold."""

import shutil
from pathlib import Path

import pytest

import ensemble
from ensemble.grid.dc_case import electrical_change
from ensemble.grid.sites import Sites, sites_to_dict
from ensemble.store.results import Results
from support.power_cases import triangle

METRIC = {"metric": "blackout", "branches": 1, "control": "none", "scenarios": 8}


@pytest.fixture
def old_folder():
    shutil.copytree(Path(__file__).with_name("before_corrections"), ".", dirs_exist_ok=True)


def job(name):
    system = {"name": name, "grid": f"{name}.m", "degrees": [2, 2, 1, 1]}
    return ensemble.Job(runs=5, models=["boyaci"], extra_metrics=[METRIC], system=[system])


@pytest.mark.parametrize("name", ["sound", "pump", "shifter"])
def test_an_old_folder_replays_with_its_old_values(name, old_folder):
    stored, now = Results("results").study.sites(name).grid, ensemble.read_grid(f"{name}.m")
    rows, corrected = ensemble.load("results").query("system == @name"), []
    for row in rows.itertuples():
        layer = ensemble.replay("results", system=name, model="boyaci", run=row.run, placed=True)
        assert ensemble.measure(layer, [METRIC], grid=stored).blackout == pytest.approx(
            row.blackout
        )
        corrected.append(ensemble.measure(layer, [METRIC], grid=now).blackout)
    assert (corrected == pytest.approx(rows.blackout.tolist())) == (name == "sound")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("pump", "the load at bus 4 is 10 in this folder, but 20 now"), ("shifter", "branch 1–2")],
)
def test_it_is_not_continued_on_a_grid_that_was_misread(name, cause, old_folder):
    with pytest.raises(ensemble.InputError, match=f"{cause}.*an earlier release misread"):
        ensemble.run(job(name), "results", report=False)
    assert len(ensemble.load("results")) == 12


@pytest.mark.slow
def test_it_is_continued_on_a_grid_that_was_read_rightly(old_folder, client):
    ensemble.run(job("sound"), "results", report=False, client=client)
    assert ensemble.load("results").system.value_counts().to_dict() == {
        "sound": 5,
        "pump": 4,
        "shifter": 4,
    }


@pytest.mark.parametrize(
    ("table", "cell", "value", "change"),
    [
        ("bus", (1, 2), 41, "the load at bus 2 is 40 in this folder, but 41 now"),
        ("gen", (0, 8), 160, "the capacity at bus 1 is 150 in this folder, but 160 now"),
        ("branch", (1, 3), 0.2, "the susceptance of branch 2–3 is 10 in this folder, but 5 now"),
        ("branch", (2, 5), 0, "the rating of branch 1–3 is 70 in this folder, but none now"),
        ("branch", (2, 5), 70 + 1e-12, None),
        ("branch", (2, 8), 1, None),
        ("bus", (1, 3), 9, None),
    ],
)
def test_only_a_number_that_the_cascade_uses_is_a_change(table, cell, value, change):
    edited = triangle()
    edited[table][cell] = value
    grids = (Sites(ensemble.read_grid(case)) for case in (triangle(), edited))
    assert electrical_change(*(sites_to_dict(g, plane=False, power=True) for g in grids)) == change
