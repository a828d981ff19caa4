"""The right to write to a results folder, which one run holds at a time.

A run claims the folder by making a staging area of its own with an owner file in it, and holds
it if it then finds no other living owner. Files reach their final names only by a move out of
that area. Evicting a run empties its area, so a run that was wrongly taken for dead can publish
nothing more. Only listing, writing and moving are needed, so this works on any shared storage.
"""

import json
import logging
import random
import secrets
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import psutil

from ensemble.base.errors import RunError
from ensemble.store.storage import Storage, StorageError

STAGING = ".ensemble-staging"
HEARTBEAT_SECONDS = 2.0
MISSED_BEATS = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StagingArea:
    """Where one run, and its workers, put files before they are published."""

    storage: Storage
    token: str

    def path(self, name: str = "") -> str:
        return f"{STAGING}/{self.token}/{name}"

    def is_owned(self) -> bool:
        return self.storage.is_file(self.path("owner"))

    def stage(self, data: bytes) -> str:
        """Write `data` under a name that no other attempt has, and return the name."""
        name = self.path(f"{secrets.token_hex(8)}.tmp")
        self.storage.write(name, data)
        return name

    def clear(self) -> None:
        self.storage.remove(self.path("owner"))
        for name in self.storage.names(self.path()):
            self.storage.remove(self.path(name))
        self.storage.remove_if_empty(self.path())

    def peek(self, name: str) -> bytes | None:
        return self.storage.read(self.path(name))


class Lease:
    """Hold a folder for the length of a `with` block."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.area = StagingArea(storage, secrets.token_hex(8))
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._claim()
        except BaseException:
            self._release()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._release()

    def publish(self, staged: str, name: str) -> None:
        """Give a staged file its final name."""
        if not self.area.is_owned():
            raise RunError(f"{self.storage}: another run has taken this folder over")
        self.storage.move(staged, name)

    def write(self, name: str, data: bytes) -> None:
        """Replace a file, whole or not at all."""
        self.publish(self.area.stage(data), name)

    def _claim(self) -> None:
        process = psutil.Process()
        me = {"host": socket.gethostname(), "pid": process.pid, "since": process.create_time()}
        self._heart.start()
        rival = None
        for attempt in reversed(range(5)):  # two runs that start together may both step back
            try:
                self.storage.move(self.area.stage(json.dumps(me).encode()), self.area.path("owner"))
            except StorageError as error:  # a rival may clear the area before it has an owner
                is_race = isinstance(error.__cause__, FileNotFoundError | FileExistsError)
                if is_race and (attempt or rival):
                    continue
                cause = str(error).removeprefix(f"{self.storage}: ")
                raise StorageError(f"{self.storage}: cannot write here: {cause}") from error
            rival = self._living_rival()
            if rival is None and self.area.is_owned():
                return
            self.area.clear()
            time.sleep(random.SystemRandom().uniform(0.02, 0.25))
        which = f" ({rival})" if rival else ""
        raise RunError(f"{self.storage}: another run is writing here{which}; let it finish")

    def _living_rival(self) -> str | None:
        """Evict the runs that have died, and describe one that has not."""
        for token in self.storage.names(STAGING):
            if token != self.area.token:
                area = StagingArea(self.storage, token)
                if rival := _living_owner(area):
                    return rival
                area.clear()
        return None

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(StorageError):  # the run's own writes report a failing disk
                self.storage.write(self.area.path("heartbeat"), secrets.token_bytes(8))

    def _release(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        with suppress(StorageError):  # the next run clears what is left
            self.area.clear()
            self.storage.remove_if_empty(STAGING)


def _living_owner(area: StagingArea) -> str | None:
    try:
        owner = json.loads(area.peek("owner") or b"")
    except ValueError:
        return None
    description = f"process {owner['pid']} on {owner['host']}"
    if owner["host"] == socket.gethostname():
        return description if _is_running(owner["pid"], owner["since"]) else None
    log.info("Checking whether %s still writes to this folder.", description)
    last_beat = area.peek("heartbeat")
    for _ in range(4 * MISSED_BEATS):
        time.sleep(HEARTBEAT_SECONDS / 4)
        if not area.is_owned():
            return None
        if area.peek("heartbeat") != last_beat:
            return description
    return None


def _is_running(pid: int, since: float) -> bool:
    try:
        process = psutil.Process(pid)
        same = abs(process.create_time() - since) < 2  # process ids are reused
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
