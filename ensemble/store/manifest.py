"""`manifest.json`, which says what a folder's rows were made from, and adding a study to it."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, Self

from ensemble.base.errors import InputError
from ensemble.job.study import Cell, Study
from ensemble.job.variants import Variant
from ensemble.store.conflicts import conflicts

FORMAT = 3
MANIFEST = "manifest.json"

_PACKAGES = ("cyber-ensemble", "distributed", "networkx", "numba", "numpy", "pyarrow", "scipy")


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


@dataclass(frozen=True)
class Manifest:
    study: Study
    versions: list[dict[str, str]]
    """Each set of package versions that has added rows, oldest first."""

    def encode(self) -> bytes:
        content = {"format": FORMAT, "job": self.study.to_dict(), "versions": self.versions}
        return json.dumps(content, indent=1, allow_nan=False).encode() + b"\n"

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            content = json.loads(data)
            if content["format"] == 1:
                _upgrade_from_1(content["job"])
            if content["format"] <= FORMAT:
                return cls(Study.from_dict(content["job"]), list(content["versions"]))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{MANIFEST} is damaged, or belongs to another program") from None
        raise InputError(
            f"the folder has format {content['format']}, but this release knows only "
            f"formats up to {FORMAT}; upgrade cyber-ensemble"
        )


def _upgrade_from_1(job: dict[str, Any]) -> None:
    """In format 1, no metric had options."""
    for metric in job["extra_metrics"].values():
        metric["options"] = {}
    settings: dict[str, Any] = {name: {} for name in job["extra_metrics"]}
    job["metric_settings"] = dict.fromkeys(job["systems"], settings)


def merge(stored: Study, wanted: Study, started: Mapping[Cell, int]) -> Study:
    """Return the union of two studies, where `started` gives each cell with rows its first gap.

    A system or model without any row is forgotten, so that a false start binds nobody.
    """
    if not started:
        return wanted
    systems = {n: s for n, s in stored.systems.items() if any(c.system == n for c in started)}
    models = {n: m for n, m in stored.models.items() if any(c.model == n for c in started)}
    runs = {c: n for c, n in stored.runs.items() if c.system in systems and c.model in models}
    settings = {cell: stored.settings[cell] for cell in runs}
    grids = {name: grid for name, grid in stored.grids.items() if name in systems}
    stored = replace(stored, systems=systems, models=models, runs=runs, grids=grids)
    for conflict in conflicts(stored, wanted, started):
        raise InputError(f"{conflict}; undo the change, or choose another folder")
    kept = systems.keys() - wanted.systems.keys()
    # The stored reference stays: its fitted law is the one that the existing rows were drawn from.
    return replace(
        stored,
        reference=replace(
            stored.reference, locality=stored.reference.locality or wanted.reference.locality
        ),
        systems=systems | wanted.systems,
        models=models
        | {n: _with_stored_options(m, models.get(n)) for n, m in wanted.models.items()},
        runs=runs | {cell: max(n, started.get(cell, 0)) for cell, n in wanted.runs.items()},
        settings=wanted.settings | settings,
        grids=grids | {n: _with_kept(grid, grids.get(n, {})) for n, grid in wanted.grids.items()},
        extra_metrics={
            n: _with_stored_options(wanted.extra_metrics[n], m)
            for n, m in stored.extra_metrics.items()
        },
        system_points={n: p for n, p in stored.system_points.items() if n in systems}
        | wanted.system_points,
        goals={n: goal for n, goal in stored.goals.items() if n in kept} | wanted.goals,
        metric_settings=wanted.metric_settings | {n: stored.metric_settings[n] for n in systems},
    )


def _with_stored_options(new: Variant, old: Variant | None) -> Variant:
    """Keep the options that the rows were made with, of which `new` may write out a default."""
    return new if old is None else replace(new, options=old.options)


def _with_kept(new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
    """Keep what stored rows need: electrical data, and a layout, which machines differ in."""
    kept = {"electrical": old["electrical"]} if "electrical" in old else {}
    same = "plane" in old and any(old["coordinates"]) == any(new["coordinates"])
    return kept | new | ({"plane": old["plane"]} if same else {})
