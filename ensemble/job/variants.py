"""A job's models and extra metrics, ours and the user's."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from ensemble.base.entries import choose
from ensemble.base.errors import InputError, prefixed
from ensemble.failures.failure_table import FAILURE_METRICS
from ensemble.job.schema import EntryTable
from ensemble.job.sweeps import SweepPoint, expanded
from ensemble.metrics.metric_table import COLUMNS, EXTRA_METRICS, metric_for
from ensemble.models.model_table import MODELS
from ensemble.plugins.adapters import users_metric, users_model
from ensemble.plugins.loading import Plugin, is_plugin

_TABLES: dict[str, Mapping[str, Any]] = {
    "model": MODELS,
    "metric": ChainMap(EXTRA_METRICS, FAILURE_METRICS),
}
_ADAPTERS = {"model": users_model, "metric": users_metric}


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
    uses_grid: bool = False
    """Its rows depend on the system's grid, if there is one."""
    point: SweepPoint | None = None

    def __str__(self) -> str:
        return f'{self.kind} "{self.name}"'

    @classmethod
    def of(cls, table: EntryTable, folder: Path) -> list[Self]:
        """Return what an entry of a job stands for, which is one variant unless it has a sweep."""
        kind = table.kind_of_entry
        source, plugin = getattr(table, kind), None
        if not isinstance(source, str) or is_plugin(source):
            plugin = Plugin.of(source, folder)
        elif kind == "metric" and source in COLUMNS:
            raise InputError(f'extra_metrics: "{source}" is always measured; leave it out')
        source = plugin.address if plugin else choose(kind, source, _TABLES[kind])
        name = table.name or (plugin.name if plugin else source)
        with prefixed(f'{kind} "{name}"'):
            taken = name != source and metric_for(name).fitted  # the reference has it
            if kind == "metric" and (taken or name.lower() in COLUMNS):
                raise InputError("a column has this name already; give the metric another name")
            options = table.model_extra or {}
            line = cls(kind, name, source, 0, options, {}, plugin).entry()
            entries = expanded(name, line.named(options, "name", kind))
            plugin, fingerprint = plugin.pinned() if plugin else (None, {})
        code = fingerprint, plugin, line.uses_grid
        return [
            cls(kind, point.name() if point else name, source, line.version, keys, *code, point)
            for point, keys in entries
        ]

    @property
    def is_users(self) -> bool:
        return is_plugin(self.source)

    @property
    def draws_failures(self) -> bool:
        return self.kind == "metric" and not self.is_users and "seed" in self.entry().needs

    @property
    def details(self) -> list[str]:
        """The columns beside a metric's own, which list a value for each scenario."""
        return [] if self.is_users else [f"{self.name}_{each}" for each in self.entry().details]

    @property
    def label(self) -> str:
        """A metric's words in the report."""
        if self.is_users:
            return self.name
        return str(
            self.entry().label
            if self.name == self.source
            else f"{self.name}: {self.entry().label.lower()}"
        )

    def entry(self) -> Any:
        """Return its `Model` or `Metric`. For a user's function, that may import it."""
        if self.plugin is None:
            return _TABLES[self.kind][self.source]
        return _ADAPTERS[self.kind](self.plugin, str(self), self.options)

    def to_dict(self) -> dict[str, Any]:
        stored = {self.kind: self.source, "version": self.version, "options": self.options}
        rare: dict[str, Any] = {"fingerprint": self.fingerprint, "uses_grid": self.uses_grid}
        rare["point"] = self.point and asdict(self.point)
        return stored | {key: value for key, value in rare.items() if value}

    @classmethod
    def from_dict(cls, kind: str, name: str, stored: Mapping[str, Any]) -> Self:
        common = kind, name, stored[kind], stored["version"], stored["options"]
        point = SweepPoint(**stored["point"]) if "point" in stored else None
        return cls(*common, dict(stored.get("fingerprint", {})), None, "uses_grid" in stored, point)
