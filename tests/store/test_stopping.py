import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import ensemble
from ensemble.base.intervals import share_interval
from ensemble.job.study import Goal
from ensemble.store.status import check_precision

CHECKS = [100, 125, 160, 200, 250, 320, 400, 500, 630, 800, 1000, 1250, 1600, 2000]
JOB = {"runs": 2000, "models": ["boyaci", "uniform"], "precision": {"avg_path": 0.03}}


def first_tight(table, metric, margin):
    """Find the stop from a table that has every run."""
    for runs in CHECKS:
        cells = table[table.run < runs].groupby("model")[metric]
        if (stats.t.ppf(0.975, runs - 1) * cells.sem()).max() <= margin:
            return runs
    return None


def test_each_system_stops_at_the_first_check_that_all_its_models_pass(run, cli):
    systems = ["ieee30", {"name": "tiny", "nodes": 8}]
    run("all", **JOB | {"precision": {}}, system=systems)
    whole, status = ensemble.load("all"), run(**JOB, system=systems)
    stops = {name: first_tight(own, "avg_path", 0.03) for name, own in whole.groupby("system")}
    assert 100 < stops["tiny"] < stops["ieee30"] < 2000
    assert {found.system: found.runs for found in status.precision if found.reached} == stops
    expected = whole[whole.run < whole.system.map(stops)].reset_index(drop=True)
    assert_frame_equal(ensemble.load("out"), expected)
    assert status == ensemble.status("out")
    assert status.complete
    assert f"tiny reached the precision after {stops['tiny']} runs." in cli("status", "out")[1]
    assert json.loads(cli("status", "out", "--json")[1])["precision"][0]["reached"] is True


@pytest.mark.slow
def test_a_tighter_precision_or_another_model_continues_the_folder(run):
    run("fresh", **JOB)
    loose = run(**JOB | {"precision": {"avg_path": 0.06}, "models": ["boyaci"]}).done
    assert loose < run(**JOB | {"models": ["boyaci"]}).done < run(**JOB).done
    assert_frame_equal(ensemble.load("out"), ensemble.load("fresh"))
    assert run(**JOB | {"precision": {"avg_path": 1}}).done == len(ensemble.load("fresh"))
    assert run(runs=5, models=["boyaci"]).precision == ()


def test_a_lost_part_is_missing_and_is_made_again(run):
    run(**JOB)
    table = ensemble.load("out")
    sorted(Path("out/metrics").iterdir())[3].unlink()
    status = ensemble.status("out")
    assert status.missing
    assert "has not yet reached" in str(status.precision[0])
    run(**JOB)
    assert_frame_equal(ensemble.load("out"), table)


def test_the_limit_ends_a_system_that_is_not_precise_enough(run):
    status = run(**JOB | {"runs": 130})
    margin = stats.t.ppf(0.975, 129) * ensemble.load("out").groupby("model").avg_path.sem().max()
    assert (status.done, status.complete, status.precision[0].reached) == (260, True, False)
    assert str(status.precision[0]).endswith(f"uniform is known to ±{margin:.4f}, not ±0.03")
    assert "falls short of the job's precision" in status.summary.attrs["answer"][-1]


@pytest.mark.slow
def test_workers_and_a_kill_change_nothing(run):
    Path("job.toml").write_text(
        'runs = 9000\nmodels = ["boyaci", "uniform"]\nsystem = ["ieee30"]\n'
        "precision = { avg_path = 0.01 }"
    )
    command = [sys.executable, "-m", "ensemble", "run", "job.toml", "--no-report", "--workers", "1"]
    with subprocess.Popen([*command, "--out", "out"], stderr=subprocess.DEVNULL) as process:
        while len(list(Path("out/metrics").glob("*"))) < 5 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    assert not ensemble.status("out").complete
    job = JOB | {"runs": 9000, "precision": {"avg_path": 0.01}}
    assert run(**job).precision[0].reached
    run("whole", **job)
    assert_frame_equal(ensemble.load("out"), ensemble.load("whole"))


def verdict(margin=0.1, metric="x", **models):
    cells = [pd.DataFrame({"model": m, "run": range(len(v)), metric: v}) for m, v in models.items()]
    return check_precision("s", Goal({metric: margin}, 1000, list(models)), pd.concat(cells))


def test_no_values_have_no_say_and_a_few_are_not_enough():
    same, none = np.ones(1000), np.full(1000, np.nan)
    assert (verdict(a=same, b=none).runs, verdict(a=same, b=none).reached) == (100, True)
    assert (verdict(b=none).runs, verdict(b=none).reached) == (1000, False)
    assert verdict(a=same, b=np.where(np.arange(1000) % 10, np.nan, 1)).runs == 320


def test_a_share_that_never_varies_still_has_a_margin():
    assert verdict(0.01, "connected", a=np.zeros(1000)).runs == 400
    for hits in (0, 1, 37, 100):
        expected = stats.binomtest(hits, 100).proportion_ci(method="wilson")
        assert share_interval(hits / 100, 100) == pytest.approx(tuple(expected))


def test_intervals_at_the_stop_cover_the_mean_of_a_skewed_law():
    covered = []
    for values in np.random.default_rng(0).exponential(size=(400, 1000)):
        found = verdict(0.12, a=values)
        covered.append(abs(values[: found.runs].mean() - 1) <= found.margin)
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(
    ("precision", "message"),
    [
        ({"avg_paht": 0.1}, 'precision: unknown metric "avg_paht"; did you mean "avg_path"'),
        ({"attack": 0.1}, "name one of its extra_metrics"),
        ({"avg_path": 0}, "avg_path must be greater than 0"),
        ({"avg_path": True}, "must be a number"),
        (0.1, "precision must be a table"),
    ],
)
def test_a_bad_precision_is_refused(run, precision, message):
    with pytest.raises(ensemble.InputError, match=message):
        run(precision=precision)
