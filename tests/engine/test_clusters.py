"""Schedulers and workers as real processes, on loopback."""

import os
import socket
import threading
from pathlib import Path
from tempfile import mkdtemp

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, Security

import ensemble
from ensemble import RunError
from ensemble.engine.cluster import local_client
from support.processes import ENSEMBLE, Processes, family, wait_for

JOB = {"runs": 12, "models": ["boyaci", "chung_lu"], "system": ["ieee30"]}


@pytest.fixture
def processes(_scratch_folder):
    with Processes() as processes:
        yield processes


@pytest.fixture
def expected(run):
    run("laptop")
    return ensemble.load("laptop")


def run_on(address=None, **keys):
    return ensemble.run(ensemble.Job(**JOB | keys), "out", scheduler=address, report=False)


def shadowed(source):
    """Return an environment in which the package is `source`."""
    folder = Path(mkdtemp(dir="."), "ensemble")
    folder.mkdir()
    (folder / "__init__.py").write_text(source)
    return {"PYTHONPATH": str(folder.parent.absolute())}


@pytest.mark.slow
def test_users_cluster_names_each_fault_and_finishes_a_laptops_study(processes, run, expected):
    missing = shadowed("raise ModuleNotFoundError(\"No module named 'ensemble'\")")
    real = Path(ensemble.__file__).parent
    older = shadowed(f"__version__ = '0.0.1'; __path__ = [{str(real)!r}]")
    _, address = processes.scheduler(environment=missing)  # the scheduler needs no package
    run("out", runs=5)
    with pytest.raises(RunError, match=r"no workers for 0\.5 s"):
        run_on(address, cluster={"wait": 0.5})
    for environment, cause in [
        (missing, "No module named"),
        (older, r"has cyber-ensemble 0\.0\.1"),
    ]:
        worker = processes.worker(address, "--no-nanny", environment=environment)
        with pytest.raises(RunError, match=cause):
            run_on(address)
        worker.kill()
    assert Path("out/summary.parquet").exists()

    processes.worker(address)
    assert run_on(address).complete
    assert ensemble.load("out").equals(expected)
    with Client(address, set_as_default=False) as still_there:
        assert still_there.submit(abs, -1).result() == 1


def test_unreachable_scheduler_is_one_line_and_status_1(cli, monkeypatch):
    monkeypatch.setattr("ensemble.engine.cluster.CONNECT_SECONDS", 1)
    Path("job.toml").write_text('models = ["boyaci"]')
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        status, _, messages = cli("run", "job.toml", "--out", "out", "--scheduler", address)
    assert (status, messages.count("\n")) == (1, 1)
    assert f"{address} within 1 s" in messages


@pytest.mark.slow
def test_tls_from_dasks_settings_admits_only_a_client_with_a_certificate(
    processes, expected, monkeypatch
):
    security = Security.temporary()
    Path("cert.pem").write_text(security.tls_ca_file)
    Path("key.pem").write_text(security.tls_client_key)
    cert, key = (str(Path(name).absolute()) for name in ("cert.pem", "key.pem"))
    settings = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": cert}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        settings[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = cert
        settings[f"DASK_DISTRIBUTED__COMM__TLS__{role}__KEY"] = key
    _, address = processes.scheduler("--protocol", "tls", environment=settings)
    processes.worker(address, "--protocol", "tls", "--no-nanny", environment=settings)
    Path("job.toml").write_text("\n".join(f"{key} = {value}" for key, value in JOB.items()))
    command = [*ENSEMBLE, "run", "job.toml", "--out", "out", "--no-report", "--scheduler", address]
    assert address.startswith("tls://")
    assert processes.start(command, environment=settings).wait(120) == 0
    assert ensemble.load("out").equals(expected)

    monkeypatch.setattr("ensemble.engine.cluster.CONNECT_SECONDS", 1)
    for anonymous in ({}, {"distributed.comm.tls.ca-file": cert}):
        before = set(threading.enumerate())
        with dask.config.set(anonymous), pytest.raises(RunError, match="cannot connect"):
            run_on(address, runs=20)
        assert "IO loop" not in [thread.name for thread in set(threading.enumerate()) - before]
    assert len(ensemble.load("out")) == 24


def test_workers_that_cannot_see_the_folder_send_their_batches(run, expected, monkeypatch, caplog):
    def elsewhere(storage):
        return vars(storage) | {"_root": str(Path("other-machine").absolute())}

    monkeypatch.setattr("ensemble.store.storage.Storage.__getstate__", elsewhere, raising=False)
    assert run().complete
    assert caplog.text.count("batches go through the client") == 1
    assert ensemble.load("out").equals(expected)
    assert not Path("other-machine").exists()


def test_tasks_in_flight_do_not_grow_with_the_runs(client, monkeypatch):
    monkeypatch.setattr("ensemble.engine.plan.MAX_BATCH_RUNS", 10)
    held = []
    watch = {"progress": lambda _: held.append(len(client.futures)), "report": False}
    ensemble.run(ensemble.Job(**JOB | {"runs": 300}), "out", client=client, **watch)
    assert len(held) > 60
    assert max(held) <= 8


@pytest.mark.slow
def test_batch_that_kills_workers_is_reported_while_the_rest_finishes(caplog):
    def lethal(degrees, seed):
        os._exit(1)

    job = ensemble.Job(**JOB | {"models": [lethal, "boyaci"]})
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), local_client(1) as client:
        caplog.handler.setLevel("ERROR")  # Dask has silenced it along with its own, for now
        ours = family(psutil.Process())
        listening = [c.laddr.ip for p in ours for c in p.net_connections() if c.status == "LISTEN"]
        status = ensemble.run(job, "out", client=client, report=False)
    assert [(cell.done, cell.missing) for cell in status.cells] == [(0, 12), (12, 0)]
    assert 'system "ieee30", model "lethal", runs 0 to 11: this batch keeps killing' in caplog.text
    assert set(listening) == {"127.0.0.1"}


@pytest.mark.slow
def test_what_a_function_captures_is_sent_once(client, run, monkeypatch, recwarn):
    table = np.random.default_rng(0).random(2_000_000)

    def heavy(graph):
        return table[graph.number_of_edges()]

    sent, submit = [], client.submit

    def counting(function, data, **options):
        sent.append(len(data))
        return submit(function, data, **options)

    monkeypatch.setattr(client, "submit", counting)
    monkeypatch.setattr("ensemble.engine.plan.MAX_BATCH_RUNS", 4)
    assert run(extra_metrics=[heavy]).complete
    assert (ensemble.load("out").heavy == table[ensemble.load("out").edges]).all()
    assert len(sent) > 6
    assert table.nbytes < sum(sent) < 1.1 * table.nbytes
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]
    wait_for(lambda: not client.cluster.scheduler.tasks)


def test_an_empty_cluster_is_asked_for_as_many_workers_as_the_backlog_needs():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, protocol="tcp", **local) as cluster:
        asked = []
        watch = {"progress": lambda _: asked.append(cluster.scheduler.adaptive_target())}
        job = ensemble.Job(**JOB | {"runs": 2_000, "cluster": {"wait": 2}})
        with pytest.raises(RunError, match="no workers"):
            ensemble.run(job, "out", scheduler=cluster.scheduler_address, **watch)
        assert max(asked) in (8, 9)  # 40 s of work by the first guess, and 5 s for each worker
        wait_for(lambda: not cluster.scheduler.tasks)


@pytest.mark.slow
def test_a_local_cluster_does_not_hold_on_to_every_task_that_it_sent(one_worker):
    for number in range(30):
        one_worker.submit(abs, number).result()
    streams = [one_worker.scheduler_comm, *one_worker.cluster.scheduler.stream_comms.values()]
    assert [len(stream.recent_message_log) for stream in streams] == [10, 10]
