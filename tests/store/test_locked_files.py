"""Windows refuses to replace or remove a file that a viewer has open."""

import os
from pathlib import Path

import pandas as pd

import ensemble


def test_a_locked_summary_is_named_and_stops_nothing(run, monkeypatch, caplog):
    def refusing(function):
        def refuse(*paths):
            if Path(paths[-1]).name == "summary.parquet":
                raise PermissionError(13, "The process cannot access the file")
            return function(*paths)

        return refuse

    run()
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    monkeypatch.setattr(os, "remove", refusing(os.remove))
    outcome = run(runs=20)
    assert outcome.summary["count"].max() == len(ensemble.load("out")) / 2 == 20
    assert pd.read_parquet("out/summary.parquet")["count"].max() == 12
    assert "summary.parquet is locked and stays out of date" in caplog.text
    assert not list(Path("out").glob(".*"))
