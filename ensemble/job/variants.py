"""A job's models and extra metrics, ours and the user's."""

import re
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Self

import networkx as nx

from ensemble.base.arguments import as_path
from ensemble.base.entries import choose
from ensemble.base.errors import InputError, prefixed
from ensemble.failures.failure_table import FAILURE_METRICS
from ensemble.formats.networks.read_network import read_network
from ensemble.job.schema import EntryTable
from ensemble.job.sweeps import SweepPoint, as_stored, expand_sweeps
from ensemble.metrics.metric_table import COLUMNS, EXTRA_METRICS, Output, metric_for
from ensemble.models.model_table import MODELS, Model
from ensemble.models.own_layer import OWN_LAYER, layer_content
from ensemble.plugins.adapters import declared_entry, requested_inputs, users_entry
from ensemble.plugins.loading import Function, Plugin, is_plugin

_TABLES: dict[str, Mapping[str, Any]] = {
    "model": ChainMap(MODELS, {OWN_LAYER.name: OWN_LAYER}),
    "metric": ChainMap(EXTRA_METRICS, FAILURE_METRICS),
}


@dataclass(frozen=True)
class Variant:
    """A model or a metric with its options, under the name that its rows or its column have."""

    kind: str
    name: str
    source: str
    """Its name in our table, or the address of a user's function."""
    version: int
    options: dict[str, Any]
    fingerprint: dict[str, str] = field(default_factory=dict)
    """Digests of a user's function and of all that it reads, by name."""
    plugin: Plugin | None = field(default=None, compare=False)
    """The user's function. A variant that is read from a folder has none to call."""
    asks_for: tuple[str, ...] = ()
    """The further inputs that a user's function takes: "grid", "seed", or both."""
    point: SweepPoint | None = None

    def __str__(self) -> str:
        return f'{self.kind} "{self.name}"'

    @classmethod
    def of(cls, table: EntryTable, folder: Path) -> list[Self]:
        """Return what an entry of a job stands for, which is one variant unless it has a sweep."""
        kind = table.kind_of_entry
        source = getattr(table, kind)
        if kind == "metric" and isinstance(source, str) and source in COLUMNS:
            raise InputError(f'extra_metrics: "{source}" is always measured; leave it out')
        source, plugin = _find(kind, source, folder)
        name = table.name or (plugin.name if plugin else source)
        with prefixed(f'{kind} "{name}"'):
            taken = name != source and metric_for(name).fitted  # the reference has it
            if kind == "metric" and (taken or name.lower() in COLUMNS):
                raise InputError("a column has this name already; give the metric another name")
            options = table.model_extra or {}
            if kind == "model" and source == OWN_LAYER.name:
                return [cls(kind, name, source, OWN_LAYER.version, _read_layer(options, folder))]
            asks_for = requested_inputs(kind, plugin, options) if plugin else ()
            entry = cls(kind, name, source, 0, {}, {}, plugin, asks_for).entry()
            entries = expand_sweeps(name, entry.check_option_names(options, "name", kind))
            plugin, fingerprint = plugin.pinned() if plugin else (None, {})
        code = fingerprint, plugin, asks_for
        return [
            cls(kind, point.name() if point else name, source, entry.version, keys, *code, point)
            for point, keys in entries
        ]

    @property
    def is_users(self) -> bool:
        return is_plugin(self.source)

    @property
    def declared(self) -> Any:
        """Its `Model` or `Metric`, to read but not to call: no user's code is imported."""
        if self.is_users:
            return declared_entry(self.kind, self.name, self.asks_for)
        return _TABLES[self.kind][self.source]

    def entry(self) -> Any:
        """Return its `Model` or `Metric`. For a user's function, that may import it."""
        if self.plugin is None:
            return self.declared
        return users_entry(self.kind, self.name, self.plugin, self.asks_for)

    @property
    def columns(self) -> dict[str, Output]:
        """A metric's outputs by the names of their columns, its own value first."""
        outputs = self.declared.outputs_with(self.options)
        return {"_".join(filter(None, [self.name, each.name])): each for each in outputs}

    @property
    def label(self) -> str:
        """What the report calls a metric."""
        label = str(self.declared.label)
        return label if self.name == self.declared.name else f"{self.name}: {label.lower()}"

    def to_dict(self) -> dict[str, Any]:
        stored = {self.kind: self.source, "version": self.version, "options": self.options}
        rare: dict[str, Any] = {f"uses_{name}": True for name in self.asks_for}
        rare |= {"fingerprint": self.fingerprint, "point": self.point and asdict(self.point)}
        return stored | {key: value for key, value in rare.items() if value}

    @classmethod
    def from_dict(cls, kind: str, name: str, stored: Mapping[str, Any]) -> Self:
        common = kind, name, stored[kind], stored["version"], stored["options"]
        asks_for = tuple(each for each in ("grid", "seed") if f"uses_{each}" in stored)
        point = SweepPoint(**stored["point"]) if "point" in stored else None
        return cls(*common, dict(stored.get("fingerprint", {})), None, asks_for, point)


def model_entry(source: str | Function, options: Collection[str]) -> Model:
    """Return a model for one graph outside a job: ours by its name, or a user's function."""
    name, plugin = _find("model", source, Path())
    if plugin is None:
        return MODELS[choose("model", name, MODELS)]
    entry = users_entry("model", plugin.name, plugin, requested_inputs("model", plugin, options))
    assert isinstance(entry, Model)
    return entry


def _read_layer(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the content of a user's own layer, and the name of its file if it has one."""
    keys = {choose("key", key, ["layer", "format", "columns"]): v for key, v in keys.items()}
    source = keys.pop("layer", None)
    if isinstance(source, nx.Graph) and not keys:
        return {"layer": layer_content(source)}
    if not isinstance(source, str | PathLike):
        raise InputError("layer must be a file, or a networkx graph without format and columns")
    graph = read_network(as_path(source, folder), **keys)
    return {"layer": layer_content(graph), "source": as_stored({"layer": fspath(source), **keys})}


def _looks_like_file(source: object) -> bool:
    is_function = re.fullmatch(r"[\w.-]+:[\w.]+", str(source).strip())
    return isinstance(source, str | PathLike) and not is_function and "." in str(source)


def _find(kind: str, source: str | Function, folder: Path) -> tuple[str, Plugin | None]:
    """Return the name in our table, or the address of a user's function and that function."""
    if kind == "model" and _looks_like_file(source):
        raise InputError(
            f'model "{source}" looks like a file; in a job, give your own layer as '
            f'{{ name = "ours", layer = \'{source}\' }}, and a function as "module:function"'
        )
    if callable(source) or (isinstance(source, str) and is_plugin(source)):
        plugin = Plugin.of(source, folder)
        return plugin.address, plugin
    return choose(kind, source, _TABLES[kind]), None
