import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import ensemble
from ensemble import InputError
from tests.helpers import snapshot

FEEDER = {"name": "feeder", "nodes": 20}


def test_folder_holds_a_manifest_and_plain_parquet(run):
    run()
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["format"] == 3
    assert manifest["job"]["models"]["boyaci"] == {"model": "boyaci", "version": 1, "options": {}}
    assert manifest["job"]["reference"]["counts"][0] == 162
    assert manifest["versions"][0]["cyber-ensemble"] == ensemble.__version__
    direct = pd.read_parquet("out/metrics").sort_values(["system", "model", "run"])
    assert_frame_equal(direct.reset_index(drop=True), ensemble.load("out"))
    assert not list(Path("out").glob(".*"))


def test_undefined_values_are_null_and_keep_their_type(run):
    run(models=["havel_hakimi"], system=[{"name": "pairs", "degrees": [1, 1, 1, 1]}])
    table = pq.read_table("out/metrics")
    assert table["diameter"].type == pa.int64()
    assert table["diameter"].null_count == table["assortativity"].null_count == 12
    floats = [column for column in table.columns if column.type == pa.float64()]
    assert not any(pc.any(pc.is_nan(column)).as_py() for column in floats)
    assert ensemble.load("out").diameter.dtype == "Int64"


def test_running_again_does_only_what_is_missing(run):
    run()
    before = snapshot("out/metrics")
    run()
    assert snapshot("out/metrics") == before

    larger = {"runs": 20, "models": ["boyaci", "chung_lu", "configuration"]}
    assert run(**larger, system=["ieee30", FEEDER]).done == 120
    assert before.items() < snapshot("out/metrics").items()
    run("fresh", **larger, system=["ieee30", FEEDER])
    assert_frame_equal(ensemble.load("out"), ensemble.load("fresh"), check_exact=True)


def test_a_smaller_job_deletes_nothing(run):
    run(system=["ieee30", FEEDER])
    before = snapshot("out/metrics")
    assert run(runs=3, models=["boyaci"]).done == 48
    assert snapshot("out/metrics") == before
    cells = json.loads(Path("out/manifest.json").read_text())["job"]["cells"]
    assert [cell["runs"] for cell in cells] == [12] * 4
    assert len(ensemble.replay("out", system="feeder", model="chung_lu", run=11)) == 20


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"seed": 1}, "seed is 2022 in this folder, but 1 now"),
        ({"resample_degrees": False}, "resample_degrees is True"),
        ({"reference": {"law": "zipf"}}, "reference law is 'lognormal' in this folder, but 'zipf'"),
        ({"reference": {"counts": [5, 3, 1]}}, "reference counts is"),
        ({"reference": {"metrics": {"clustering": 0.1}}}, "reference metric clustering is 0.05"),
        ({"system": [{"name": "ieee30", "edges": 40}]}, 'system "ieee30": edges is 35'),
        ({"models": [{"name": "boyaci", "model": "chung_lu"}]}, 'model "boyaci": model is'),
    ],
)
def test_conflicting_job_is_refused_with_the_difference(run, change, difference):
    run()
    before = snapshot("out")
    with pytest.raises(InputError, match=difference):
        run(**change)
    assert snapshot("out") == before


def test_rows_of_another_version_of_a_model_are_not_mixed_in(run):
    run()
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["job"]["models"]["boyaci"]["version"] = 0
    Path("out/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match='model "boyaci": version is 0 in this folder'):
        run(runs=20)
    assert len(ensemble.load("out")) == 24


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("thesis.tex", "", "holds other files"),
        ("manifest.json", '{"name": "web app"}', "belongs to another program"),
        ("manifest.json", '{"format": 1, "jo', "damaged"),
        ("manifest.json", '{"format": 99}', "format 99"),
    ],
)
def test_foreign_folder_is_left_untouched(run, name, content, cause):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    before = snapshot("out")
    with pytest.raises(InputError, match=cause):
        run()
    assert snapshot("out") == before


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[100] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:500]),
        lambda path: path.write_bytes(b""),
        lambda path: shutil.copy(path, path.with_suffix(".copy.parquet")),
    ],
)
def test_damaged_part_is_named_then_set_aside_and_recomputed(run, damage):
    run()
    whole, part = ensemble.load("out"), next(Path("out/metrics").iterdir())
    damage(part)
    [named] = ensemble.status("out").damaged
    assert part.stem in named
    with pytest.warns(UserWarning, match=part.stem):
        assert not ensemble.load("out").duplicated(["model", "run"]).any()
    assert run().complete
    assert len(list(Path("out/damaged").iterdir())) == 1
    assert_frame_equal(ensemble.load("out"), whole, check_exact=True)


def test_overlapping_parts_never_double_a_row(run):
    run()
    run("longer", runs=20)
    shutil.copytree("longer/metrics", "out/metrics", dirs_exist_ok=True)
    assert run(runs=20).complete
    assert len(pd.read_parquet("out/metrics")) == 40


def test_names_stay_out_of_paths(run):
    names = ["../up", "_a/b", "A", "a", "电网"]
    run(system=[{"name": name, "nodes": 8} for name in names], models=["boyaci"])
    assert pd.read_parquet("out/metrics").system.value_counts().to_dict() == dict.fromkeys(
        names, 12
    )
    assert list(ensemble.load("out").system.unique()) == sorted(names)


def test_load_selects_a_system_and_columns(run):
    run(system=["ieee30", FEEDER])
    table = ensemble.load("out", system="feeder", columns=["diameter"])
    assert list(table.columns) == ["system", "model", "run", "diameter"]
    assert (len(table), set(table.system), table.diameter.dtype) == (24, {"feeder"}, "Int64")
    assert ensemble.load("out", system="feeder", columns=table.columns[3:]).equals(table)
    with pytest.raises(InputError, match="unknown system"):
        ensemble.load("out", system=["feeder"])
    with pytest.raises(InputError, match='did you mean "diameter"'):
        ensemble.load("out", columns=["diam"])
    with pytest.raises(InputError, match="nowhere: not a results folder"):
        ensemble.load("nowhere")
