"""Show an adaptive cluster the work that has not been cut into batches yet.

Dask asks for workers by the tasks that wait, and a run keeps those few, so that each is sized by
the latest costs. The rest is shown as tasks that wait for a resource which no worker has.
"""

import secrets

from distributed import Client, Future, SpecCluster

TASK_SECONDS = 0.5
"""What Dask reckons for a kind of task that it has never seen end."""

SECONDS_PER_THREAD = 5
"""Dask asks for one thread for this much work."""

FIRST_THREADS, GROWTH = 16, 4
"""No more work is shown than would call for these threads, or this many times the present ones."""


class Backlog:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._shown: list[Future[bool]] = []

    def show(self, seconds: float, threads: int) -> None:
        cluster = self._client.cluster
        if isinstance(cluster, SpecCluster) and cluster._adaptive is None:
            return  # of any other cluster, there is no telling
        most = SECONDS_PER_THREAD * max(FIRST_THREADS, GROWTH * threads)
        tasks = int(min(seconds, most) / TASK_SECONDS)
        self.clear(keep=tasks)
        if tasks > 1.2 * len(self._shown):
            keys = [f"backlog-{secrets.token_hex(8)}" for _ in range(tasks - len(self._shown))]
            self._shown += self._client.map(bool, range(len(keys)), key=keys, resources={"none": 1})

    def clear(self, keep: int = 0) -> None:
        while len(self._shown) > keep:
            self._shown.pop().release()
