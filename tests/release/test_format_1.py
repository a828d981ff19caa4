"""A folder that release 0.1.0 wrote opens whole. Never write `format_1/` again."""

import io
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from ensemble.models.model_table import MODELS
from ensemble.reporting.style import rendered
from tests.release import surface

KEPT = Path(__file__).with_name("format_1")


@pytest.fixture(autouse=True)
def folder(_scratch_folder):
    shutil.copytree(KEPT / "results", "out")


def test_every_row_and_column_is_read():
    table = ensemble.load("out")
    as_text = pd.read_csv(io.StringIO(table.to_csv(index=False)), dtype=str)
    expected = pd.read_csv(KEPT / "rows.csv", dtype=str)
    assert_frame_equal(as_text[expected.columns], expected)
    status = ensemble.status("out")
    assert (status.done, status.missing, status.failed, status.damaged) == (45, 0, 3, ())


def test_it_is_compared_and_reported(cli, monkeypatch):
    monkeypatch.setattr("ensemble.reporting.page.rendered", lambda f, _: rendered(f, "png", 20))
    assert cli("report", "out")[0] == 0
    for name in ("summary.parquet", "comparisons.parquet"):
        kept = pd.read_parquet(KEPT / "results" / name)
        assert_frame_equal(pd.read_parquet(f"out/{name}")[kept.columns], kept, rtol=1e-6)
    assert Path("out/figures/matching_town.png").exists()


@pytest.mark.parametrize("model", [name for name in surface.MODELS if MODELS[name].version == 1])
@pytest.mark.parametrize("system", ["town", "reference"])
def test_its_graphs_are_rebuilt(system, model):
    graph = ensemble.replay("out", system=system, model=model, run=2)
    row = ensemble.load("out").set_index(["system", "model", "run"]).loc[system, model, 2]
    assert ensemble.measure(graph).spectral_gap == pytest.approx(row.spectral_gap, rel=1e-8)


def test_it_takes_more_runs(client):
    before = ensemble.load("out")
    status = ensemble.run(KEPT / "job.toml", "out", runs=4, client=client, report=False)
    assert status.done + status.failed == 48 + 2
    assert_frame_equal(ensemble.load("out").query("run < 3").reset_index(drop=True), before)


def test_a_folder_of_users_functions_replays_and_grows(client, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    shutil.copytree(KEPT, "kept")
    job, out = "kept/own/job.toml", "kept/own/results"
    before = ensemble.load(out)
    assert ensemble.run(job, out, runs=3, client=client, report=False).done == 6
    after = ensemble.load(out)
    assert_frame_equal(after.query("run < 2").reset_index(drop=True), before)
    assert after.query("model == 'spatial'").protected.tolist() == [12, 12, 12]
    assert ensemble.replay(out, system="town", model="spatial", run=0).number_of_edges() == 24


def test_a_folder_of_users_functions_still_refuses_an_edited_one(client, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    shutil.copytree(KEPT, "kept")
    module = Path("kept/own/kept_plugins.py")
    module.write_text(module.read_text().replace("step + 1", "step + 2"))
    with pytest.raises(ensemble.InputError, match='model "spatial"'):
        ensemble.run("kept/own/job.toml", "kept/own/results", runs=3, client=client, report=False)
