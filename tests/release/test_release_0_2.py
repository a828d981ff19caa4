"""What release 0.2.0 promised. Never write its record or `format_2_full/` again."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from tests.release import record_0_2, surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "0.2.0.json").read_text())
JOB, OUT = "kept/job.toml", "kept/results"


def test_every_released_call_means_the_same():
    now = surface.names()
    assert RELEASED["names"].keys() <= now.keys()
    for name, old in RELEASED["names"].items():
        if old is not None:
            new, by_position = now[name], [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
            assert new[: len(by_position)] == by_position, name
            assert [p for p in old if p not in new] == [], name
            assert [p for p in new if p not in old and len(p) == 2 and "VAR" not in p[1]] == []


def test_every_released_flag_is_there(cli, monkeypatch):
    monkeypatch.setattr(surface, "command", lambda *words: cli(*words)[1])
    now = surface.flags()
    assert [
        (c, f) for c, flags in RELEASED["flags"].items() for f in flags if f not in now[c]
    ] == []


def test_its_models_gave_the_graphs_that_the_first_release_holds():
    assert RELEASED["graphs"] == json.loads((HERE / "0.1.0.json").read_text())["graphs"]


@pytest.mark.parametrize("name", RELEASED["layers"])
def test_a_seed_gives_the_released_layer(name):
    assert surface.digest(record_0_2.layer(name)) == RELEASED["layers"][name]


@pytest.mark.parametrize("name", RELEASED["blackouts"])
def test_a_blackout_takes_the_released_course(name):
    for old, new in zip(RELEASED["blackouts"][name], record_0_2.blackouts(name), strict=True):
        for key, value in old.items():
            assert new[key] == (value if isinstance(value, list) else pytest.approx(value)), key


@pytest.mark.parametrize("name", RELEASED["metrics"])
def test_a_layer_has_the_released_metrics(name):
    assert record_0_2.metrics(name) == pytest.approx(RELEASED["metrics"][name])


@pytest.fixture
def folder(_scratch_folder, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    shutil.copytree(HERE / "format_2_full", "kept")
    Path("format_1").mkdir()
    shutil.copy(surface.BUSES, "format_1")


def test_its_folder_is_read_and_compared(folder):
    table, plain = ensemble.load(OUT), pd.read_parquet(f"{OUT}/metrics")
    plain = plain.sort_values(["system", "model", "run"], ignore_index=True)
    assert_frame_equal(table[plain.columns], plain)
    kept = pd.read_parquet(f"{OUT}/comparisons.parquet")
    assert_frame_equal(ensemble.compare(OUT)[kept.columns], kept, rtol=1e-6)


def test_its_folder_is_replayed_and_continued(folder, client):
    before = ensemble.load(OUT)
    assert ensemble.run(JOB, OUT, runs=3, client=client, report=False).done == 18
    after = ensemble.load(OUT)
    assert_frame_equal(after.query("run < 2").reset_index(drop=True), before)
    assert set(after.fixed) == {7}
    for layer, length in zip(ensemble.graphs(OUT, placed=True), after.wire_length, strict=True):
        assert layer.size("length") == pytest.approx(length)
