import os
from pathlib import Path

import pytest
from distributed import Client

import ensemble
from ensemble.cli import main


@pytest.fixture(scope="session", autouse=True)
def _no_helpers():
    """The tests keep every core busy as it is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ensemble.engine.helpers.CPU_COUNT", 1)
        yield


@pytest.fixture(scope="session")
def client():
    """A cluster inside this process, which starts much faster than one of processes."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with Client(
        processes=False, protocol="tcp", n_workers=1, threads_per_worker=2, **options
    ) as client:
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
