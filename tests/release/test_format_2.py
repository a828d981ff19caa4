"""A folder that release 0.2.0 wrote opens whole. Never write `format_2/` again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from ensemble.store.results import Results

KEPT = Path(__file__).with_name("format_2")


@pytest.fixture(autouse=True)
def folder(_scratch_folder):
    shutil.copytree(KEPT / "results", "out")


def test_it_is_read_compared_and_drawn():
    table, plain = ensemble.load("out"), pd.read_parquet(KEPT / "results/metrics")
    plain = plain.sort_values(["model", "run"], ignore_index=True)
    assert_frame_equal(table[plain.columns], plain)
    kept = pd.read_parquet(KEPT / "results/comparisons.parquet")
    assert_frame_equal(ensemble.compare("out")[kept.columns], kept, rtol=1e-6)
    assert {"cost_storm_ieee", "layer_ieee_spatial"} < set(ensemble.figures("out"))


def test_its_layers_and_their_failures_are_replayed_from_the_folder_alone():
    study = Results("out").study
    entries = [
        {"name": m.name, "metric": m.source, **m.options} for m in study.extra_metrics.values()
    ]
    for _, row in ensemble.load("out").iterrows():
        layer = ensemble.replay("out", system="ieee", model=row.model, run=row.run, placed=True)
        found = ensemble.measure(layer, entries, grid=study.sites("ieee").grid).as_dict()
        names = list(study.extra_metrics)
        np.testing.assert_allclose([found[name] for name in names], row[names].tolist(), atol=1e-6)


def test_it_takes_more_runs(client):
    before = ensemble.load("out")
    assert ensemble.run(KEPT / "job.toml", "out", runs=3, client=client, report=False).done == 6
    assert_frame_equal(ensemble.load("out").query("run < 2").reset_index(drop=True), before)
