import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import ensemble


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


@pytest.mark.slow
def test_run_without_a_job_is_the_papers_study():
    done = python("-m", "ensemble", "run", "--out", "out", "--runs", "5", "--workers", "2")
    assert done.returncode == 0, done.stderr
    table = ensemble.load("out")
    assert f"{len(table)} of {len(table)} graphs" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert {"comparisons.parquet", "report.html"} <= {path.name for path in Path("out").iterdir()}
    diameters = table.query("system == 'reference' and model == 'boyaci'").diameter
    last_row = [line for line in done.stdout.splitlines() if line.startswith("boyaci")][-1]
    assert f"{diameters.mean():.1f}".removesuffix(".0") + " ± " in last_row


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "ensemble", "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "dask", "distributed", "pandas", "matplotlib", "numpy"}


@pytest.mark.parametrize("model", ["boyaci", "configuration"])
def test_graph_writes_the_rows_graph(run, cli, model):
    run(models=[model])
    status, *_ = cli(*f"graph out --system ieee30 --model {model} --run 7 --to g.graphml".split())
    written = nx.read_graphml("g.graphml", node_type=int)
    expected = ensemble.replay("out", system="ieee30", model=model, run=7)
    assert status == 0
    assert sorted(map(sorted, written.edges())) == sorted(map(sorted, expected.edges()))
    assert written.graph["seed"] == ensemble.load("out").seed[7]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run", "--out"),
        ("run --out new --runs 0", "runs must be"),
        ("run --out new --runs many", "--runs"),
        ("run --out new --workers 0", "workers must be at least 1"),
        ("run --out new --workers 1 --scheduler tcp://127.0.0.1:1", "only one of"),
        ("compare new", "not a results folder"),
        ("report new", "not a results folder"),
        ("run absent.toml --out new", "absent.toml: No such file"),
        ("run --out out/manifest.json", "is a file"),
        ("graph out --system ieee3 --model boyaci --run 0 --to g.graphml", 'mean "ieee30"'),
        ("graph out --system ieee30 --model boyaci --run 12 --to g.graphml", "no run 12"),
        ("graph out --system ieee30 --model boyaci --run 0 --to g.doc", "graphml"),
        ("graph out --system ieee30 --model boyaci --run 0 --to out/manifest.json", "an input"),
        ("graph out --system ieee30 --model boyaci --run 0 --to out/metrics/g.csv", "an input"),
        ("graph new --system ieee30 --model boyaci --run 0 --to g.graphml", "not a results folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, cli, command, cause):
    run()
    status, output, messages = cli(*command.split())
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert cause in messages
    assert [path.name for path in Path().iterdir()] == ["out"]


def test_status_counts_runs_while_the_study_is_running(cli, client, monkeypatch):
    monkeypatch.setattr("ensemble.engine.plan.MAX_BATCH_RUNS", 10)
    seen = []

    def look(progress):
        status, output, _ = cli("status", "out", "--json")
        counts = json.loads(output)
        assert (counts["done"], counts["missing"]) == (progress.done, 50 - progress.done)
        assert len(ensemble.load("out")) == progress.done
        seen.append(status)

    job = ensemble.Job(runs=50, models=["boyaci"], system=["ieee30"])
    ensemble.run(job, "out", client=client, report=False, progress=look)
    assert seen[-3:] == [1, 1, 0]
    assert "out: 50 done, 0 missing, 0 failed" in cli("status", "out")[1]


def test_exit_status_is_of_the_jobs_own_runs(run, cli):
    run(runs=5)
    run(runs=9)
    max(Path("out/metrics").glob("*chung_lu*")).unlink()
    Path("job.toml").write_text('runs = 9\nmodels = ["boyaci"]\nsystem = ["ieee30"]')
    assert cli("run", "job.toml", "--out", "out", "--no-report")[0] == 0
    assert cli("status", "out")[0] == 1
