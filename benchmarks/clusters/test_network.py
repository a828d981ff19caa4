"""A scheduler, a client and two workers on hosts of their own, with TLS and no shared folder."""

import time
from pathlib import Path

import pytest
from distributed import Security

import ensemble
from support.processes import DASK, ENSEMBLE, wait_for

ADDRESSES = {"scheduler": "10.0.0.1", "client": "10.0.0.2", "one": "10.0.0.3", "two": "10.0.0.4"}
SCHEDULER = "tls://10.0.0.1:8786"


def parts():
    return len(list(Path().glob("laptop/out/metrics/*")))


class Network:
    def __init__(self, hosts, processes, environment):
        self.hosts, self.processes, self.environment = hosts, processes, environment
        hosts.add("switch")
        hosts.ip("switch", "link add bridge0 up type bridge")
        for host, address in ADDRESSES.items():
            hosts.add(host)
            peer = f"peer name eth0 netns {hosts.prefix}{host}"
            hosts.ip("switch", f"link add name {host} master bridge0 up type veth {peer}")
            hosts.ip(host, f"address add {address}/24 dev eth0")
            hosts.ip(host, "link set eth0 up")

    def serve(self, host, *command):
        """Start a Dask process that finds the client's folder empty."""
        hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none laptop && exec "$@"', "sh"]
        options = ["--host", ADDRESSES[host], "--protocol", "tls", "--no-dashboard"]
        command = self.hosts.on(host, *hide, *DASK, *command, *options)
        return self.processes.start(command, environment=self.environment)

    def worker(self, host):
        return self.serve(host, "worker", SCHEDULER, "--nthreads", 1)

    def run(self):
        command = [*ENSEMBLE, "run", "laptop/job.toml", "--out", "laptop/out", "--no-report"]
        command = self.hosts.on("client", *command, "--scheduler", SCHEDULER)
        return self.processes.start(command, heard=True, environment=self.environment)

    def cut(self, host):
        """Drop its packets in silence: the host's own link stays up."""
        self.hosts.ip("switch", f"link set {host} nomaster")

    def heal(self, host):
        self.hosts.ip("switch", f"link set {host} master bridge0")


@pytest.fixture
def network(hosts, processes, paced):
    security, environment = Security.temporary(), paced[1] | {"PAUSE": "0.25"}
    Path("cert.pem").write_text(security.tls_ca_file)
    Path("key.pem").write_text(security.tls_client_key)
    environment["DASK_DISTRIBUTED__COMM__TLS__CA_FILE"] = "cert.pem"
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        environment[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = "cert.pem"
        environment[f"DASK_DISTRIBUTED__COMM__TLS__{role}__KEY"] = "key.pem"
    Path("laptop").mkdir()
    Path("laptop/job.toml").write_text(paced[0])
    network = Network(hosts, processes, environment)
    network.serve("scheduler", "scheduler", "--port", 8786)
    network.workers = {host: network.worker(host) for host in ("one", "two")}
    return network


def ending(client, status):
    messages = client.communicate(timeout=240)[1]
    print(messages)
    assert client.returncode == status
    assert "Traceback" not in messages
    return messages


def test_short_cuts_only_hold_the_run_up(network, paced):
    client = network.run()
    for host in ("one", "client"):
        goal = parts() + 4
        wait_for(lambda goal=goal: parts() >= goal)
        network.cut(host)
        time.sleep(8)
        assert client.poll() is None
        network.heal(host)
    assert "batches go through the client" in ending(client, status=0)
    assert ensemble.load("laptop/out").equals(paced[2])


def test_long_cuts_lose_a_worker_and_then_the_client_but_no_row(network, paced):
    client = network.run()
    wait_for(lambda: parts() >= 4)
    network.cut("one")
    before = parts()
    network.workers["one"].wait(120)  # Dask ends a worker that has lost its scheduler
    assert parts() > before
    network.heal("one")
    network.worker("one")

    network.cut("client")
    assert "the scheduler was lost" in ending(client, status=1)
    assert len(ensemble.load("laptop/out")) < len(paced[2])
    network.heal("client")
    ending(network.run(), status=0)
    assert ensemble.load("laptop/out").equals(paced[2])
