"""What we wrote and no longer need is removed, and what a user wrote never is."""

import os
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest
from matplotlib.figure import Figure

import ensemble
from ensemble.formats import files
from ensemble.store.preparing import save_figures
from ensemble.store.storage import Storage


def figures():
    return {path.name for path in Path("out/figures").iterdir()}


def save_undated(*stems):
    """Save figures exactly as release 0.2.0 did."""
    Path("out/figures").mkdir(exist_ok=True)
    for stem in stems:
        Figure((1, 1)).savefig(f"out/figures/{stem}.pdf", metadata={"CreationDate": None})
        Figure((1, 1)).savefig(f"out/figures/{stem}.png")


def test_outdated_figures_go_but_what_a_user_saved_copied_or_changed_stays(run):
    run(runs=2, models=["boyaci"])
    save_undated("mine", "diameter")
    own = figures() | {"copy.png", "changed.png"}
    save_figures(Storage("out"), dict.fromkeys(["a.png", "a.pdf", "b.png", "changed.png"], b"1"))
    Path("out/figures/copy.png").write_bytes(b"1")
    Path("out/figures/changed.png").write_bytes(b"2")
    save_figures(Storage("out"), {"a.png": b"3"})
    assert figures() == own | {"a.png", "a.pdf"}
    run(runs=3, models=["boyaci"])  # new rows outdate them, even without a new report
    assert figures() == own


def test_an_older_releases_figures_are_told_by_their_names(run):
    run(runs=2, models=["boyaci"])
    Path("out/report.html").touch()
    save_undated("mine", "cost_of_mine", "diameter_zoomed")
    own = figures()
    save_undated("diameter", "gallery", "effects_ieee30", "layer_ieee30_spatial_")
    run(runs=3, models=["boyaci"])
    assert figures() == own


@pytest.mark.parametrize("damage", [b"", b"[1]", b'[["../manifest.json", 0]]'])
def test_a_damaged_list_removes_nothing(run, damage):
    run(runs=2, models=["boyaci"])
    save_figures(Storage("out"), {"a.png": b"1"})
    Path("out/figures.json").write_bytes(damage)
    assert run(runs=3, models=["boyaci"]).complete
    assert figures() == {"a.png"}


WRITING = """
import pathlib, sys
from ensemble.formats.files import replacing
with replacing(pathlib.Path("out/edges.parquet")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize(
    "write",
    [
        lambda: ensemble.write_network(nx.path_graph(3), "out/other.gml"),
        lambda: Storage("out").replace("summary.parquet", b""),
    ],
)
@pytest.mark.slow
def test_the_next_write_removes_what_a_killed_one_left_but_not_a_living_ones(write):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITING], **pipes) as writer:
        writer.stdout.readline()
        Path("out/.mine.tmp").touch()
        write()
        assert len(list(Path("out").glob(".*"))) == 2
        writer.kill()
    files._remove_abandoned.cache_clear()
    write()
    assert [path.name for path in Path("out").glob(".*")] == [".mine.tmp"]


def test_another_machines_file_gets_a_week_and_a_reused_process_id_does_not_keep_one():
    def name(machine, days):
        return f".ensemble-{machine}-{os.getpid()}-{int(time.time()) - days * 86_400}-0123abcd.tmp"

    assert [files.is_abandoned(name(1, days)) for days in (6, 8)] == [False, True]
    assert [files.is_abandoned(name(files._machine(), days)) for days in (0, 1)] == [False, True]
