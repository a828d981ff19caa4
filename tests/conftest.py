import os
from pathlib import Path

import pytest

import ensemble
from ensemble.cli import main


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
