from pathlib import Path

import pytest

from ensemble import InputError, Job
from ensemble.job.resolve import resolve
from ensemble.job.study import Study, System
from tests.helpers import ROOT

FEEDER = '[[system]]\nname = "feeder"\n'

BAD_JOBS = {
    "rnus = 5": 'unknown key "rnus"; did you mean "runs"?',
    'models = ["boyacy"]': 'unknown model "boyacy"; did you mean "boyaci"?',
    'models = [{ model = "boyaci", nmae = "x" }]': 'did you mean "name"?',
    'models = ["boyaci", "boyaci"]': 'duplicate model name "boyaci"',
    'models = "boyaci"': "models must be a list",
    "models = []": "the job has no model",
    "models = [3]": "models, entry 1",
    "runs = 0": "runs must be greater than or equal to 1, not 0",
    "runs = 2.5": "runs must be a whole number, not 2.5",
    "runs = true": "runs must be a number",
    "runs = 1\nRuns = 2": "given twice",
    "seed = -1": "seed must be greater than or equal to 0",
    "runs = ": "not valid TOML",
    "models = [“boyaci”]": "use plain quotes",
    FEEDER: 'system "feeder": give nodes, grid or degrees',
    FEEDER + "node = 40": 'system "feeder": unknown key "node"; did you mean "nodes"?',
    FEEDER + "nodes = 40\nruns = 5": '"runs" belongs at the top',
    FEEDER + "nodes = 40\nedges = 35": 'system "feeder": 40 nodes need at least 39 edges',
    FEEDER + "nodes = 5\nedges = 11": "edges = 11",
    FEEDER + "nodes = 2000000": "1,000,000",
    FEEDER + "degrees = [1, 1, 1]": "odd",
    FEEDER + "degrees = [1, 1, 1, 1]": 'system "feeder", model "horvat_modes": 4 nodes need',
    FEEDER + "degrees = [1, 1]\nnodes = 3": "nodes = 3, but the degrees give 2",
    FEEDER + 'degrees = "mine"': 'must be a list of whole numbers or "reference"',
    (FEEDER + "nodes = 9\n") * 2: 'duplicate system name "feeder"',
    "[[system]]\nnodes = 9": "system, entry 1: name is missing",
    '[[system]]\nname = "a\\nb"\nnodes = 9': "printable",
    '[system]\nname = "a"': "double brackets",
    '[reference]\nlaw = "zipff"': 'reference: unknown law "zipff"; did you mean "zipf"?',
    "[reference]\nmetrics = { clusterin = 0.1 }": 'did you mean "clustering"?',
    "[reference]\nmetrics = { clustering = nan }": "finite",
    "[reference]\ncounts = [0, 0]": "at least one node",
}


@pytest.mark.parametrize(("text", "cause"), BAD_JOBS.items())
def test_bad_job_is_refused_in_one_line_before_anything_starts(cli, monkeypatch, text, cause):
    monkeypatch.setattr("ensemble.engine.cluster.Backend.connect", None)
    Path("mine.toml").write_text(text, encoding="utf-8")
    status, output, messages = cli("run", "mine.toml", "--out", "out")
    assert (status, output) == (2, "")
    [line] = [line for line in messages.splitlines() if not line.startswith("Compiling")]
    assert line.startswith("mine.toml: ")
    assert cause in line
    assert not Path("out").exists()


def test_paper_job_spells_out_the_defaults():
    study = resolve(ROOT / "jobs/paper.toml")[0]
    assert study == resolve(Job())[0]
    sizes = [(system.nodes, system.edges) for system in study.systems.values()]
    assert sizes == [(30, 35), (118, 130), (300, 312), (343, 357)]
    assert set(study.runs.values()) == {1000}


@pytest.mark.parametrize("path", sorted(ROOT.glob("jobs/*.toml")), ids=lambda path: path.name)
def test_shipped_jobs_are_sound_and_survive_the_manifest(path):
    study = resolve(path)[0]
    assert Study.from_dict(study.to_dict()) == study


def test_sizes_default_to_the_reference():
    job = Job(system=[{"name": "big", "nodes": 100_000}, {"name": "tiny", "nodes": 2}])
    assert resolve(job)[0].systems == {"big": System(100_000, 104_082, 10), "tiny": System(2, 1, 1)}


def test_own_reference_sets_the_density_of_the_papers_systems():
    job = Job(reference={"counts": [2, 2, 2, 4, 2]}, system=["ieee30"])  # 12 nodes, 19 edges
    assert resolve(job)[0].systems["ieee30"] == System(30, 48, 5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_job_reads_the_same_however_it_was_saved(encoding):
    text = 'RUNS = "7"\r\nModels = [" Boyaci"]\r\n[[System]]\r\nName = "Zürich"\r\nnodes = 9.0\r\n'
    Path("job.toml").write_bytes(text.encode(encoding))
    clean = Job(runs=7, models=["boyaci"], system=[{"name": "Zürich", "nodes": 9}])
    assert resolve("job.toml") == resolve(clean)


def test_job_in_python_raises_the_packages_own_error():
    with pytest.raises(InputError, match=r'^unknown key "systems"; did you mean "system"\?$'):
        Job(systems=[])
