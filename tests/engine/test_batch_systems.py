"""SLURM and PBS, with scripts in place of their commands. `make clusters` has a real SLURM."""

import os
from pathlib import Path

import dask
import psutil
import pytest

import ensemble
from ensemble import InputError, RunError
from ensemble.engine.jobqueue import QueueJobs
from support.processes import is_alive, wait_for


def run_on(cluster):
    job = ensemble.Job(runs=12, models=["boyaci", "chung_lu"], system=["ieee30"], cluster=cluster)
    return ensemble.run(job, "out", report=False)


@pytest.fixture
def batch_system(monkeypatch):
    """Stand-ins for SLURM's and PBS's commands, which run a job's script on this machine."""
    Path("bin").mkdir()
    submit = """cp "$1" script.sh
    setsid bash -c 'exec bash script.sh >slurm-$$.out 2>&1' >/dev/null 2>&1 &
    echo $! | tee -a submitted"""
    cancel = 'kill -- "-$1"; echo "$1" >> cancelled'
    ask = 'ps -o stat= -p "${@: -1}" | grep -v Z; true'
    commands = dict.fromkeys(["sbatch", "qsub"], submit) | dict.fromkeys(["squeue", "qstat"], ask)
    for name, text in (commands | dict.fromkeys(["scancel", "qdel"], cancel)).items():
        Path("bin", name).write_text(f"#!/bin/bash\n{text}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("ensemble.engine.jobqueue.FIRST_PAUSE", 0)
    return {
        "cores": 1,
        "memory": "2GB",
        "death_timeout": 10,
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host 127.0.0.1", "--dashboard-address 127.0.0.1:0"],
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "directive"),
    [
        ({"kind": "slurm", "security": True, "shared_temp_directory": "."}, "#SBATCH -p short"),
        ({"kind": "pbs", "security": False}, "#PBS -q short"),
    ],
)
def test_batch_jobs_are_submitted_and_cancelled(batch_system, run, keys, directive):
    run("laptop")
    assert run_on(cluster=batch_system | keys | {"queue": "short"}).complete
    assert ensemble.load("out").equals(ensemble.load("laptop"))
    assert directive in Path("script.sh").read_text()
    assert Path("submitted").read_text() == Path("cancelled").read_text()
    job = int(Path("submitted").read_text())
    wait_for(lambda: not (psutil.pid_exists(job) and is_alive(psutil.Process(job))), 20)


def test_refused_submission_stops_the_run_at_once(batch_system):
    Path("bin/sbatch").write_text("#!/bin/bash\necho 'invalid partition' >&2; exit 1\n")
    with pytest.raises(RunError, match="invalid partition"):
        run_on(cluster=batch_system | {"kind": "slurm"})


@pytest.mark.parametrize(
    ("cluster", "cause"),
    [
        ({"kind": "slrum"}, 'did you mean "slurm"'),
        ({"kind": "slurm", "cores": 1, "memory": "1GB", "walltim": "1:00"}, 'mean "walltime"'),
        ({"kind": "pbs"}, "cores"),
        ({"cores": 4}, "give its kind"),
        ({"kind": "slurm", "cores": 1, "memory": "1GB", "security": "yes"}, "true or false"),
        ({"kind": "slurm", "cores": 1, "memory": "1GB", "n_workers": "2"}, "n_workers"),
        ({"kind": "slurm", "cores": "16", "memory": "1GB"}, "cores must be a whole number"),
        ({"kind": "slurm", "cores": 1, "memory": 16}, 'as in "16GB"'),
        ({"kind": "slurm", "config_name": "absent"}, "has no jobqueue.absent"),
        ({"kind": "slurm", "scheduler_options": 1}, "must be a table"),
    ],
)
def test_bad_cluster_settings_are_refused_before_anything_is_written(cluster, cause):
    with pytest.raises(InputError, match=cause):
        run_on(cluster=cluster)
    assert not Path("out").exists()


@pytest.fixture
def doomed(batch_system):
    return batch_system | {"kind": "slurm", "python": "/absent/python", "wait": 60}


def test_jobs_that_die_at_once_stop_the_run_with_their_log(doomed):
    with pytest.raises(RunError, match=r'slurm-\d+\.out says ".*/absent/python: No such file'):
        run_on(doomed | {"jobs": 2})


def test_a_section_of_the_users_configuration_gives_one_thread_to_each_worker(doomed):
    import dask_jobqueue  # noqa: F401, which adds its defaults to the configuration

    site = dask.config.get("jobqueue.slurm") | {"cores": 8, "memory": "8GB", "queue": "ours"}
    del doomed["cores"], doomed["memory"]
    with dask.config.set({"jobqueue.site": site}), pytest.raises(RunError, match="has ended"):
        run_on(doomed | {"config_name": "site", "job_extra_directives": "--qos=low"})
    for words in ("#SBATCH -p ours", "#SBATCH --qos=low", "--nthreads 1 ", "--nworkers 8 "):
        assert words in Path("script.sh").read_text()


@pytest.mark.parametrize(("keys", "jobs"), [({}, 3), ({"jobs": 2}, 2)])
def test_n_workers_submits_only_jobs_that_are_kept(doomed, keys, jobs):
    with pytest.raises(RunError, match="has ended"):
        run_on(doomed | keys | {"cores": 2, "n_workers": 5})
    assert len(Path("submitted").read_text().split()) == jobs


def test_security_without_cryptography_names_the_extra(doomed, monkeypatch):
    monkeypatch.setattr("ensemble.engine.jobqueue.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"install ensemble with \[cluster\]"):
        run_on(doomed | {"security": True})


@pytest.mark.parametrize(
    ("kind", "answer", "ended"),
    [
        ("slurm", "echo PENDING", False),
        ("slurm", "echo 'Unable to contact slurm controller' >&2; exit 1", False),
        ("slurm", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", True),
        ("pbs", "echo '    job_state = Q'", False),
        ("pbs", "echo '    job_state = C'", True),
        ("pbs", "echo 'qstat: 7.head Job has finished, use -x or -H' >&2; exit 35", True),
    ],
)
def test_a_job_has_ended_only_if_its_batch_system_says_so(batch_system, kind, answer, ended):
    for name in ("squeue", "qstat"):
        Path("bin", name).write_text(f"#!/bin/bash\n{answer}\n")
    assert QueueJobs(kind)._has_ended("7") == ended


@pytest.mark.parametrize("log", ["slurm-7.out", "dask-worker-7.err", "worker.e7", "7.head.ER"])
def test_the_batch_systems_verdict_is_quoted_from_this_jobs_log(batch_system, log):
    Path("bin/squeue").write_text("#!/bin/bash\n")
    jobs = QueueJobs("slurm")
    jobs.add("7", None)
    Path("slurm-77.out").write_text("error of another job")
    with pytest.raises(RunError, match="job 7 left no log"):
        jobs.require_one_alive()
    Path(log).write_text("*** JOB 7 CANCELLED DUE TO TIME LIMIT ***\nCommClosedError\n")
    with pytest.raises(RunError, match=f"{log} says .*TIME LIMIT"):
        jobs.require_one_alive()


def test_the_users_filters_do_not_make_a_queued_job_look_ended(batch_system, monkeypatch):
    Path("bin/squeue").write_text('#!/bin/bash\nenv | grep -q ^SQUEUE_ || echo "$SLURM_CONF"\n')
    for name in ("SQUEUE_STATES", "SQUEUE_PARTITION", "SLURM_CONF"):
        monkeypatch.setenv(name, "RUNNING")
    assert not QueueJobs("slurm")._has_ended("7")


@pytest.mark.slow
def test_the_users_defaults_do_not_hide_a_job_or_keep_it_from_being_cancelled(doomed, monkeypatch):
    Path("bin/scancel").write_text('#!/bin/bash\n[ "$SCANCEL_STATE" ] || echo "$1" >> cancelled\n')
    monkeypatch.setenv("SCANCEL_STATE", "PENDING")
    monkeypatch.setenv("SBATCH_CLUSTERS", "other")  # whose jobs squeue does not list
    with pytest.raises(RunError, match="no workers for 2 s"):
        run_on(doomed | {"wait": 2})
    assert Path("submitted").read_text() == Path("cancelled").read_text()
