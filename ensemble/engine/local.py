"""A Dask cluster on this machine, which only this machine can reach."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import spawn
from typing import Any

import dask.config
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Nanny

from ensemble.base.sharing import shared
from ensemble.engine.interrupts import children_deaf_to_ctrl_c, interrupts_deferred

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}


@contextmanager
def local_client(workers: int | None) -> Iterator[Client]:
    """Start one single-threaded process per worker (by default, per core), and connect."""
    with ExitStack() as stack:
        with interrupts_deferred(), children_deaf_to_ctrl_c(), _spawning(), _short_logs():
            cluster = LocalCluster(
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                env=_ONE_THREAD,
                worker_class=_TidyNanny,
                preload=[__name__],
            )
            stack.callback(_stop, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


def dask_setup(worker: object) -> None:
    """Dask calls this in each new worker, whose imports leave a million lasting objects."""
    gc.set_threshold(100_000)


def _stop(cluster: LocalCluster) -> None:
    """Close the cluster without waiting for batches whose results nobody wants any more."""
    processes = []
    for nanny in cluster.workers.values():
        with suppress(psutil.Error):
            if nanny.pid:
                processes.append(psutil.Process(nanny.pid))
    for nanny in cluster.workers.values():
        nanny.close_gracefully()  # so that it starts no replacement
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    cluster.close()


class _TidyNanny(Nanny):
    """Starts its worker, and starts it again, without leaving a trace in the user's process."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        # A dashboard of each worker's own would take a second to import.
        super().__init__(*arguments, **options | {"dashboard": False})

    async def instantiate(self) -> Any:
        with _spawning():
            return await super().instantiate()


@shared
def _short_logs() -> Iterator[None]:
    """Each connection would keep its last thousand messages for debugging, tasks' data included."""
    with dask.config.set({"distributed.admin.low-level-log-length": 10}):
        yield


@shared
def _spawning() -> Iterator[None]:
    """Take back the variables that Dask sets for its workers, and keep the user's script from them.

    A spawned process would run that script again, which would then need a `__main__` guard.
    """
    names = ["PYTHONHASHSEED", "DASK_PARENT", "__DASK_PARENT_PID"]
    names += dask.config.get("distributed.nanny.pre-spawn-environ")
    variables, prepare = {name: os.environ.get(name) for name in names}, spawn.get_preparation_data

    def without_main(name: str) -> dict[str, Any]:
        ours = name.startswith("Dask")
        return {k: v for k, v in prepare(name).items() if not (ours and k.startswith("init_main"))}

    spawn.get_preparation_data = without_main
    yield
    spawn.get_preparation_data = prepare
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
