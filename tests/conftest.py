import os
from pathlib import Path

import pytest

import ensemble
from ensemble.cli import main
from ensemble.engine.cluster import local_client


@pytest.fixture(scope="session")
def one_worker():
    """A client of one worker process, for what a cluster inside this process cannot show."""
    with local_client(1) as client:
        yield client


@pytest.fixture(scope="session")
def two_workers():
    with local_client(2) as client:
        yield client


@pytest.fixture
def run(client):
    """Run a small job, with any of its keys replaced."""

    def run(out="out", **keys):
        small = {"runs": 12, "models": ["boyaci", "chung_lu"], "system": ["ieee30"]}
        return ensemble.run(ensemble.Job(**small | keys), out, client=client, report=False)

    return run


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its status, output and messages."""

    def cli(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return cli


@pytest.fixture(scope="session")
def samples():
    if not os.environ.get("ENSEMBLE_SAMPLES"):
        pytest.skip("ENSEMBLE_SAMPLES does not name a folder of sample grids and networks")
    return Path(os.environ["ENSEMBLE_SAMPLES"])
