"""What the tests, the examples in docstrings and the tests of the benchmarks all share."""

import gc
import os
from fnmatch import fnmatchcase

import pytest

import ensemble

# The oracles' matrices are small, and BLAS threads only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The test modules import a million lasting objects, which each full collection would walk.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_itemcollected(item):
    """Mark as slow each case whose id matches none of the patterns of its `slow_except` mark."""
    mark = item.get_closest_marker("slow_except")
    if mark and not any(fnmatchcase(item.callspec.id, pattern) for pattern in mark.args):
        item.add_marker("slow")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    """Let tests and the examples in docstrings write files without touching the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _no_process_pool():
    """The tests keep every core busy as it is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ensemble.engine.processes.MOST_PROCESSES", 0)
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


@pytest.fixture
def shared_cluster(request, monkeypatch):
    """Send an example's `run` and `export` to `client`, so that it starts no cluster of its own."""

    def on_client(function):
        def call(*arguments, workers=None, **options):
            return function(*arguments, client=request.getfixturevalue("client"), **options)

        return call

    for name in ("run", "export"):
        monkeypatch.setattr(ensemble, name, on_client(getattr(ensemble, name)))


@pytest.fixture(autouse=True)
def _docstrings_share_a_cluster(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("shared_cluster")
