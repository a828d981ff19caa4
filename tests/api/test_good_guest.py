"""The package leaves the user's process as it was, and takes paths and folders as they come."""

import asyncio
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from distributed import Client

import ensemble
from ensemble import InputError, RunError
from support.processes import ENSEMBLE, wait_for
from tests.helpers import without_privilege

JOB = 'runs = 2\nmodels = ["boyaci"]\nsystem = ["ieee30"]\n'
OVERLAPPING = """
import logging, os, threading
import dask, distributed, ensemble

def knows_its_file(graph):
    return __file__.endswith("study.py")

def state():
    levels = [handler.level for handler in logging.getLogger("distributed").handlers]
    return __file__, dict(os.environ), levels, dask.config.get("distributed.admin").copy()

def run(out, watcher):
    job = ensemble.Job(runs=2, models=["boyaci"], system=["ieee30"], extra_metrics=[knows_its_file])
    ensemble.run(job, out, workers=1, report=False, progress=watcher)

def hold_the_first(_):
    if not first_started.is_set():
        first_started.set()
        second_started.wait(100)

def hold_the_second(_):
    second_started.set()
    first.join(100)

before, first_started, second_started = state(), threading.Event(), threading.Event()
first = threading.Thread(target=run, args=("a", hold_the_first))
first.start()
first_started.wait(100)
run("b", hold_the_second)
print(state() == before, [ensemble.load(out).knows_its_file.sum() for out in "ab"] == [2, 2])
"""


@pytest.mark.slow
def test_overlapping_runs_of_a_script_without_a_main_guard_leave_no_trace():
    Path("study.py").write_text(OVERLAPPING)
    done = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, timeout=240)
    assert done.stdout == "True True\n", done.stderr


@pytest.mark.parametrize("spelled", [lambda p: f"~/{p.name}", Path.as_uri], ids=["home", "url"])
def test_every_path_may_start_at_home_or_be_a_url(spelled, cli, client, tmp_path, monkeypatch):
    home = tmp_path / "my home"
    home.mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    job, out, grid, network = (spelled(home / n) for n in ("j.toml", "é s", "bus.csv", "g.gml"))
    (home / "j.toml").write_text(JOB)
    (home / "bus.csv").write_text("bus,lat,lon\na,50,8\nb,51,8\nc,50,9\n")

    ensemble.run(job, out, client=client, report=False)
    assert len(ensemble.load(out)) == len(ensemble.load(home / "é s")) == 2
    assert cli("build", grid, "--model=boyaci", f"--to={network}")[0] == 0
    assert cli("measure", network)[0] == cli("fit", network)[0] == 0
    assert "is an input" in cli("build", home / "bus.csv", f"--to={grid}")[2]
    assert sorted(path.name for path in home.iterdir()) == ["bus.csv", "g.gml", "j.toml", "é s"]
    assert list(tmp_path.iterdir()) == [home]


def test_a_folder_whose_url_was_not_encoded_still_opens(run, tmp_path):
    run("a%20b")
    assert len(ensemble.load(f"file://{tmp_path}/a%20b")) == 24


def test_clutter_does_not_make_a_folder_foreign_and_a_foreign_file_is_named(run):
    for folder in ("lost+found", ".ipynb_checkpoints", "$RECYCLE.BIN"):
        Path("out", folder).mkdir(parents=True)
    for name in ("Desktop.ini", ".gitkeep", "Thumbs.db", "notes.txt"):
        Path("out", name).touch()
    with pytest.raises(InputError, match=r'such as "notes\.txt"'):
        run()
    Path("out/notes.txt").unlink()
    assert run().complete


@pytest.mark.slow
def test_a_read_only_folder_is_compared_and_says_what_cannot_be_written(run, cli):
    run()
    with without_privilege("out") as prefix:
        command = [*prefix, *ENSEMBLE, "compare", "out"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, cli("compare", "out")[1])
    assert "cannot write summary.parquet: Permission denied" in done.stderr


def test_a_workers_own_oserror_is_reported_as_such_and_leaves_no_task(client, run, monkeypatch):
    def fail(*_):
        raise OSError(24, "Too many open files")

    monkeypatch.setattr("ensemble.store.parts.Part.encode", fail)
    with pytest.raises(RunError, match=r"a worker failed: OSError.*Too many open files"):
        run()
    wait_for(lambda: not client.cluster.scheduler.tasks, seconds=30)


def test_a_client_that_cannot_serve_is_refused_before_anything_is_written(client):
    address, job = client.scheduler.address, ensemble.Job(runs=1)

    async def run_on_an_asynchronous_client():
        async with Client(address, asynchronous=True, set_as_default=False) as other:
            with pytest.raises(InputError, match="asynchronous"):
                ensemble.run(job, "out", client=other)

    asyncio.run(run_on_an_asynchronous_client())
    with Client(address, set_as_default=False) as closed:
        pass
    for bad, cause in {closed: "is closed", address: "not str"}.items():
        with pytest.raises(InputError, match=cause):
            ensemble.run(job, "out", client=bad)
    assert not Path("out").exists()


def test_figures_show_themselves_in_a_notebook(run):
    run(runs=2, models=["boyaci"])
    figures = ensemble.figures("out")
    assert all(hasattr(figure, "_repr_png_") for figure in figures.values())
    assert figures["diameter"]._repr_png_().startswith(b"\x89PNG")


def test_names_of_models_may_have_any_letter_case(run, cli):
    graph = ensemble.generate("Uniform", [3, 2, 2, 2, 1], seed=1, Sweeps=3)
    assert nx.utils.graphs_equal(
        graph, ensemble.generate("uniform", [3, 2, 2, 2, 1], seed=1, sweeps=3)
    )
    assert "by boyaci" in cli("build", "ieee30", "--model=BOYACI", "--law=Zipf", "--to=g.csv")[1]
    run()
    assert (
        cli(
            *[
                "graph",
                "out",
                "--system",
                "IEEE30",
                "--model",
                "Boyaci",
                "--run",
                "0",
                "--to",
                "g.csv",
            ]
        )[0]
        == 0
    )


def test_a_grid_is_laid_out_once_unless_it_is_edited(caplog):
    grid, ring = ensemble.read_grid("ieee30"), nx.cycle_graph(30)
    first, second = (ensemble.match(ring, grid, seed=1) for _ in range(2))
    assert caplog.text.count("laid out from its branches") == 1
    assert first.assignment == second.assignment
    grid.coordinates[:] = [(index, index % 5) for index in range(30)]
    assert ensemble.match(ring, grid, seed=1).graph.nodes[8]["bus_x"] == 7
