"""Turn an entry with `{ sweep = [...] }` among its values into one ordinary entry for each."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ensemble.base.arguments import MAX_SWEPT, shown
from ensemble.base.errors import InputError

Keys = Mapping[str, Any]


@dataclass(frozen=True)
class SweepPoint:
    """An entry's place in a sweep."""

    sweep: str
    """The name that the job gives to all its entries."""
    settings: dict[str, Any]
    """The entry's swept values, under paths such as ``targets.clustering``."""

    def name(self, without: str | None = None) -> str:
        """Name the entry or, without one of its settings, the line that it lies on.

        >>> point = SweepPoint("m", {"steps": 100.0, "targets.clustering": 0.1 + 0.2})
        >>> point.name(), point.name(without="steps")
        ('m[steps=100,clustering=0.3]', 'm[clustering=0.3]')
        """
        kept = [f"{self.word(p)}={as_text(v)}" for p, v in self.settings.items() if p != without]
        return f"{self.sweep}[{','.join(kept)}]" if kept else self.sweep

    def word(self, path: str) -> str:
        """Shorten a path to its last key, unless another ends the same."""
        ends = [each.rpartition(".")[2] for each in self.settings]
        return end if ends.count(end := path.rpartition(".")[2]) == 1 else path

    def applied_to(self, keys: Keys) -> dict[str, Any]:
        """Return the keys of any entry of its sweep, with this point's values."""
        return _with_replaced(keys, self.settings, self.settings.__getitem__)

    def as_sweep(self, keys: Keys) -> dict[str, Any]:
        """Return the entry's keys as those of a sweep that has no other point."""
        return _with_replaced(keys, self.settings, lambda path: {"sweep": [self.settings[path]]})


def expand_sweeps(name: str, keys: Keys) -> list[tuple[SweepPoint | None, dict[str, Any]]]:
    """Return each combination of the swept values. Their order in the job changes no name."""
    sweeps = dict(sorted(_find_sweeps(keys)))
    if (count := math.prod(map(len, sweeps.values()))) > MAX_SWEPT:
        raise InputError(f"its sweep stands for {count:,} entries, and the limit is {MAX_SWEPT}")
    entries: list[tuple[SweepPoint | None, dict[str, Any]]] = []
    for values in product(*(map(as_stored, each) for each in sweeps.values())):
        settings = dict(zip(sweeps, values, strict=True))
        point = SweepPoint(name, settings) if sweeps else None
        entries.append((point, as_stored(_with_replaced(keys, settings, settings.__getitem__))))
    return entries


def is_sweep(value: object) -> bool:
    return isinstance(value, Mapping) and [str(key).strip().lower() for key in value] == ["sweep"]


def swept_values(sweep: Keys) -> Sequence[Any]:
    [values] = sweep.values()
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(f"a sweep takes a list of one value or more, not {shown(values)}")
    if len(values[: MAX_SWEPT + 1]) > MAX_SWEPT:
        raise InputError(f"a sweep takes at most {MAX_SWEPT} values")
    if any(value is None for value in values):
        raise InputError("a sweep cannot take None; give that entry by itself")
    texts = [as_text(as_stored(value)) for value in values]
    for text in texts:
        if texts.count(text) > 1:
            raise InputError(f"a sweep has the value {text} twice")
    return values


def as_stored(options: object) -> Any:
    """Return options as the manifest will give them back."""
    try:
        return json.loads(json.dumps(options, allow_nan=False, default=lambda a: a.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError("options must be finite numbers, text, lists or tables") from None


def as_text(value: object) -> str:
    """Write a value as it stands in a name, where 1 and 1.0 are the same."""
    if isinstance(value, float):
        return f"{value:z.12g}"
    if isinstance(value, str) and value.isprintable():
        return value
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


def _find_sweeps(keys: Keys, within: str = "") -> Iterator[tuple[str, Sequence[Any]]]:
    for key, value in keys.items():
        if is_sweep(value):
            yield f"{within}{key}", swept_values(value)
        elif isinstance(value, Mapping):
            yield from _find_sweeps(value, f"{within}{key}.")


def _with_replaced(
    keys: Keys, paths: Keys, new: Callable[[str], Any], within: str = ""
) -> dict[str, Any]:
    """Copy nested keys, with a new value at each of `paths`."""
    copy = dict(keys)
    for key, value in keys.items():
        if (path := f"{within}{key}") in paths:
            copy[key] = new(path)
        elif isinstance(value, Mapping):
            copy[key] = _with_replaced(value, paths, new, f"{path}.")
    return copy
