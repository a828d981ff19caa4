import os

import pytest

# The oracles' matrices are small, and BLAS threads only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    """Let tests and the examples in docstrings write files without touching the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _no_helpers():
    """The tests keep every core busy as it is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ensemble.engine.helpers.CPU_COUNT", 1)
        yield


@pytest.fixture(scope="session")
def client():
    """A cluster inside this process, which starts much faster than one of processes."""
    from distributed import Client  # loads numpy, which must come after the BLAS setting

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with Client(
        processes=False, protocol="tcp", n_workers=1, threads_per_worker=2, **options
    ) as client:
        yield client
