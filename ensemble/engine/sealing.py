"""Pack a task for a worker, apart from the large things that many tasks share.

Dask is asked only to call `pickle.loads`. So the scheduler does not need this package, and a
worker compares versions before it meets any class of ours.
"""

import io
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
from distributed import get_worker

import ensemble
from ensemble.base.errors import RunError


def seal(task: Callable[[], object], apart: Sequence[object]) -> bytes:
    """Return a pickle that, when it is loaded, does the task and gives its result.

    It is to be loaded with the pickles of the things `apart` as its `buffers`.
    """
    places, file = {id(thing): place for place, thing in enumerate(apart)}, io.BytesIO()

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: object) -> int | None:
            return places.get(id(thing))

    class Sealed:
        def __reduce__(self) -> tuple[object, ...]:
            blanks = [pickle.PickleBuffer(b"") for _ in apart]
            return unseal, (ensemble.__version__, file.getvalue(), *blanks)

    Packer(file).dump(task)
    return pickle.dumps(Sealed(), protocol=5, buffer_callback=lambda _: False)


def unseal(version: str, task: bytes, *parcels: bytes) -> object:
    if version != ensemble.__version__:
        raise RunError(
            f"the worker at {get_worker().address} has cyber-ensemble {ensemble.__version__}, "
            f"but the client has {version}; install the same version everywhere"
        )
    things = [pickle.loads(parcel) for parcel in parcels]

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return things[place]

    return Unpacker(io.BytesIO(task)).load()()
