"""A one-node SLURM of the test's own, on a host that has nothing but loopback."""

import re
import secrets
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

import ensemble
from support.processes import ENSEMBLE, wait_for

CONFIGURATION = """
ClusterName=test
SlurmctldHost={node}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
NodeName={node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=normal Nodes=ALL Default=YES State=UP
"""
CLUSTER = '[cluster]\nkind = "slurm"\njobs = 2\ncores = 1\nmemory = "2GB"\ninterface = "lo"\n'


class Slurm:
    def __init__(self, hosts, processes):
        self.hosts, self.processes = hosts, processes

    def __call__(self, *command):
        done = subprocess.run(self.hosts.on("node", *command), capture_output=True, timeout=60)
        return done.stdout.decode()

    def run(self, job, environment=None, *options):
        Path("job.toml").write_text(job)
        command = [*ENSEMBLE, "run", "job.toml", "--out", "out", "--no-report", *options]
        started = self.hosts.on("node", *command)
        return self.processes.start(started, heard=True, environment=environment)

    def ending(self, client, status):
        messages = client.communicate(timeout=240)[1]
        assert client.returncode == status, messages
        assert "Traceback" not in messages
        wait_for(lambda: not self("squeue", "--noheader"))
        print(messages)
        return messages.splitlines()[-1]


@pytest.fixture
def slurm(hosts, processes, monkeypatch):
    hosts.add("node")
    hosts.ip("node", "address add 127.0.0.2/8 dev lo")  # or else glibc resolves no IPv4 address
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # a short socket path
        key, node = Path(folder, "munge.key"), socket.gethostname().partition(".")[0]
        key.write_bytes(secrets.token_bytes(128))
        key.chmod(0o600)
        Path(folder, "slurm.conf").write_text(CONFIGURATION.format(node=node, folder=folder))
        Path(folder, "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        Path(folder, "plugstack.conf").touch()
        monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        processes.start(hosts.on("node", "munged", "-Ff", f"-S{folder}/munge.socket", *files))
        wait_for(Path(folder, "munge.socket").exists)
        for daemon in ("slurmctld", "slurmd"):
            processes.start(hosts.on("node", daemon, "-D"))
        slurm = Slurm(hosts, processes)
        try:
            wait_for(lambda: slurm("sinfo", "--noheader", "--format=%t").strip() == "idle", 40)
            yield slurm
        finally:
            for log in Path(folder).glob("*.log"):
                print(log.read_text())


def test_the_example_job_gives_a_laptops_table(slurm):
    job = Path(__file__).parents[2].joinpath("jobs/slurm.toml").read_text()
    for key, value in {"jobs": 2, "cores": 1, "memory": '"2GB"'}.items():  # what the node has
        job = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", job)
    slurm.ending(slurm.run(job + 'interface = "lo"\n', None, "--runs", 200), status=0)
    assert "tls://127.0.0.1" in Path("slurm-1.out").read_text()
    ensemble.run(None, "laptop", runs=200, report=False)
    assert ensemble.load("out").equals(ensemble.load("laptop"))


def test_a_wrong_python_is_quoted_soon(slurm, paced):
    began, job = time.monotonic(), paced[0] + CLUSTER + 'python = "/absent/python"\n'
    message = slurm.ending(slurm.run(job, paced[1]), status=1)
    assert re.search(r'slurm-\d\.out says ".*/absent/python: No such file', message)
    assert time.monotonic() - began < 60


def test_jobs_reach_their_time_limit_and_the_same_command_goes_on(slurm, paced):
    job, environment, expected = paced
    job += CLUSTER + 'walltime = "00:01:00"\nlog_directory = "logs"\n'
    assert "DUE TO TIME LIMIT" in slurm.ending(slurm.run(job, environment | {"PAUSE": "1"}), 1)
    assert 0 < len(ensemble.load("out")) < len(expected)
    slurm.ending(slurm.run(job, environment), status=0)
    assert ensemble.load("out").equals(expected)


@pytest.mark.parametrize("cancelled", [["1"], ["1", "2"]])
def test_cancelled_jobs(slurm, paced, cancelled):
    job, environment, expected = paced
    client = slurm.run(job + CLUSTER, environment | {"PAUSE": "0.05"})
    wait_for(lambda: len(list(Path().glob("out/metrics/*"))) > 3)
    slurm("scancel", *cancelled)
    if len(cancelled) == 2:
        assert "CANCELLED" in slurm.ending(client, status=1)
        client = slurm.run(job + CLUSTER, environment)
    slurm.ending(client, status=0)
    assert ensemble.load("out").equals(expected)
