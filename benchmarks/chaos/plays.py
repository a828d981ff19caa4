"""Break a real command at a random moment, give it again, and compare with an undisturbed one."""

import random
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import psutil
import pyarrow.parquet as pq
from pandas.testing import assert_frame_equal

import ensemble
from benchmarks.chaos.faults import AT_ANY_TIME, ON_SCHEDULER, RUN, Scene, small_disk
from support.processes import ENSEMBLE, Processes, family, is_alive, wait_for

_GRIDS = """
system = [
  { name = "small", grid = "ieee30" },
  { name = "large", grid = "ieee118", sites = "substations" },
]
models = ["boyaci", "horvat_modes", "havel_hakimi", "spatial"]
"""
STUDIES = {
    "paper": """
runs = 1200
models = ["configuration", "chung_lu", "horvat_modes", "boyaci"]
system = ["ieee30", "ieee118", "ieee300", "reference", { name = "n500", nodes = 500 }]
""",
    "grid": f'runs = 25\nextra_metrics = ["wire_ratio", "along_grid", "protected"]{_GRIDS}',
    "blackout": 'runs = 15\nextra_metrics = [{ metric = "blackout", branches = 4, nodes = 5, '
    f"margin = 0.3, scenarios = 4 }}]{_GRIDS}",
    "precision": """
runs = 5000
precision = { lcc_avg_path = 0.08 }
models = ["configuration", "boyaci", "uniform"]
system = ["ieee30", "ieee118"]
""",
}
LATEST = 0.85
"""With more than this share of its rows, a run may end well whatever happens to it."""


def parts(folder):
    while True:
        with suppress(FileNotFoundError):  # a run has just set one aside
            return {path.name: path.read_bytes() for path in Path(folder).glob("out/metrics/*")}


def assert_readers_agree(metrics):
    """Every reader takes the folder as it is, and finds each row once."""
    tables = [
        pd.read_parquet(metrics),
        pq.read_table(metrics).to_pandas(),
        duckdb.read_parquet(f"{metrics}/*").to_arrow_table().to_pandas(),
        pl.read_parquet(metrics).to_pandas(),
    ]
    expected = ensemble.load(Path(metrics).parent)
    assert not expected.duplicated(["system", "model", "run"]).any()
    for table in tables:
        ordered = table.sort_values(["system", "model", "run"], ignore_index=True)
        assert_frame_equal(ordered.astype(expected.dtypes), expected, check_exact=True)


def undisturbed(study, folder, client=None):
    Path(folder, "job.toml").write_text(STUDIES[study])
    ensemble.run(Path(folder, "job.toml"), Path(folder, "out"), client=client, report=False)
    return ensemble.load(Path(folder, "out"))


def survive(study, faults, seed, folder, expected):
    """Play each fault on a run of the same command, and return those that came in time."""
    rng, folder, struck, kept = random.Random(seed), Path(folder).absolute(), [], {}
    harmed = set()
    with _disk(faults, folder), Processes(folder) as processes:
        (folder / "job.toml").write_text(STUDIES[study])
        for fault in faults:
            before = len(parts(folder))
            scene = Scene(processes, rng, RUN, fault in ON_SCHEDULER)
            if more := rng.randint(fault not in AT_ANY_TIME, 3):
                _await(scene, lambda goal=before + more: len(parts(folder)) >= goal)
                time.sleep(rng.uniform(0, 0.1))
            else:  # while the kernels load or the cluster starts
                _await(scene, lambda: any(folder.glob("out/.ensemble-staging/*/owner")))
                time.sleep(rng.uniform(0, 1.5))
            kept |= parts(folder)
            if _strike(scene, fault, lambda: _rows(folder) < LATEST * len(expected)):
                struck.append(fault)
            if scene.harmed:
                assert f"metrics/{scene.harmed.name}" in ensemble.status(folder / "out").damaged
                harmed.add(scene.harmed.name)
            elif kept and not harmed & parts(folder).keys():
                assert_readers_agree(folder / "out/metrics")
            kept = {name: data for name, data in kept.items() if name not in harmed}
        _finish(scene, RUN)
        assert kept.items() <= parts(folder).items()
        assert_readers_agree(folder / "out/metrics")
        assert_frame_equal(ensemble.load(folder / "out"), expected, check_exact=True)
    return struck


def survive_export(results, faults, seed, folder, expected):
    """The same for an export, which leaves an earlier file as it is until it has the whole."""
    rng, folder, struck = random.Random(seed), Path(folder).absolute(), []
    command, file = (
        [*ENSEMBLE, "export", results, "--to", "edges.parquet"],
        folder / "edges.parquet",
    )
    latest = LATEST * expected.stat().st_size
    with _disk(faults, folder), Processes(folder) as processes:
        for fault in faults:
            file.write_bytes(b"earlier")
            old, size = set(folder.glob(".*")), rng.uniform(0.01, 0.5) * expected.stat().st_size
            scene = Scene(processes, rng, command, on_scheduler=False)
            _await(scene, lambda old=old, size=size: _written(folder, old) > size)
            if _strike(scene, fault, lambda old=old: 0 < _written(folder, old) < latest):
                struck.append(fault)
            assert scene.client.returncode == 0 or file.read_bytes() == b"earlier"
        _finish(scene, command)
        assert pq.read_table(file).equals(pq.read_table(expected))
    return struck


def _disk(faults, folder):
    return small_disk(folder) if "full_disk" in faults else nullcontext()


def _await(scene, condition):
    wait_for(lambda: scene.client.poll() is not None or condition())


def _rows(folder):
    return ensemble.status(folder / "out").done if parts(folder) else 0


def _written(folder, old):
    with suppress(FileNotFoundError):
        return sum(draft.stat().st_size for draft in set(folder.glob(".*")) - old)
    return 0


def _strike(scene, fault, has_work_left):
    """Hold the client still, so that it is known whether the fault comes in time."""
    with suppress(psutil.NoSuchProcess):
        scene.client.suspend()
    members, in_time = family(scene.client), scene.client.poll() is None and has_work_left()
    allowed = getattr(scene, fault)() if in_time else {0}
    with suppress(psutil.NoSuchProcess):
        scene.client.resume()
    messages = scene.client.communicate(timeout=120)[1]
    assert scene.client.returncode in allowed, messages
    assert "Traceback" not in messages, messages
    wait_for(lambda: not any(map(is_alive, members)), seconds=15)
    (scene.processes.folder / "ballast").unlink(missing_ok=True)
    return in_time


def _finish(scene, command):
    again = scene.processes.start([*command, *scene.where], heard=True)
    messages = again.communicate(timeout=120)[1]
    assert again.returncode == 0, messages
