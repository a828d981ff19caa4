"""`manifest.json`, which says what a folder's rows were made from, and adding a study to it."""

import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from itertools import chain
from typing import Any, Self

from ensemble.base.errors import InputError
from ensemble.job.study import Cell, Study
from ensemble.job.variants import Variant

FORMAT = 2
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


_POWER_KEYS = {"electrical", "no_electrical"}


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
    dependencies = _row_dependencies(stored), _row_dependencies(wanted)
    for difference in chain(
        _differences(*dependencies), _grid_differences(stored, wanted, started)
    ):
        raise InputError(f"{difference}; undo the change, or choose another folder")
    for old, new in [(stored.models, wanted.models), (stored.extra_metrics, wanted.extra_metrics)]:
        for name in old.keys() & new.keys():
            _require_same_code(old[name], new[name])
    kept = systems.keys() - wanted.systems.keys()
    # The stored reference stays: its fitted law is the one that the existing rows were drawn from.
    return replace(
        stored,
        reference=replace(
            stored.reference, locality=stored.reference.locality or wanted.reference.locality
        ),
        systems=systems | wanted.systems,
        models=models | wanted.models,
        runs=runs | {cell: max(n, started.get(cell, 0)) for cell, n in wanted.runs.items()},
        settings=wanted.settings | settings,
        grids=grids | {n: _with_kept(grid, grids.get(n, {})) for n, grid in wanted.grids.items()},
        extra_metrics={name: wanted.extra_metrics[name] for name in stored.extra_metrics},
        system_points={n: p for n, p in stored.system_points.items() if n in systems}
        | wanted.system_points,
        goals={n: goal for n, goal in stored.goals.items() if n in kept} | wanted.goals,
        metric_settings=wanted.metric_settings | {n: stored.metric_settings[n] for n in systems},
    )


def _require_same_code(old: Variant, new: Variant) -> None:
    for name in new.fingerprint | old.fingerprint if old.fingerprint else ():
        if old.fingerprint.get(name) != new.fingerprint.get(name):
            raise InputError(
                f"{new}: {name} has changed since the rows in this folder were made; "
                "undo the change, or choose another folder"
            )


def _row_dependencies(study: Study) -> dict[str, Any]:
    """Return what the rows depend on, keyed by the words that name it in a message."""
    reference = study.reference
    found: dict[str, Any] = {
        "seed": study.seed,
        "resample_degrees": study.resample_degrees,
        "extra_metrics": sorted(study.extra_metrics),
        "reference counts": list(reference.counts),
        "reference law": reference.law,
    }
    found |= {f"reference metric {key}": value for key, value in reference.metrics.items()}
    found["the list of reference metrics"] = sorted(reference.metrics.keys() - study.extra_metrics)
    for name, system in study.systems.items():
        found |= {f'system "{name}": {key}': value for key, value in asdict(system).items()}
    for cell in study.runs:
        if study.models[cell.model].declared.on_sites:  # its defaults may come from the reference
            found[f"{cell}: settings"] = study.settings[cell]
    for variant in [*study.models.values(), *study.extra_metrics.values()]:
        version = "the checksum of its code" if variant.is_users else "version"
        keys = {variant.kind: variant.source, version: variant.version, "options": variant.options}
        found |= {f"{variant}: {key}": value for key, value in keys.items()}
    return found


def _grid_differences(stored: Study, wanted: Study, started: Mapping[Cell, int]) -> Iterator[str]:
    """A grid that no row depends on may come or go, and may gain coordinates."""
    measured = any(metric.declared.uses_grid for metric in stored.extra_metrics.values())
    for name in (name for name in stored.systems if name in wanted.systems):
        old, new, words = stored.grids.get(name), wanted.grids.get(name), f'system "{name}"'
        if old is None or new is None:
            if measured and old != new:
                had, has = ("no", "one") if old is None else ("a", "none")
                yield f"{words} has {had} grid in this folder, but {has} now"
            continue
        centered = any(
            stored.models[c.model].declared.uses_centers for c in started if c.system == name
        )
        keys = [
            "buses",
            "branches",
            "substations",
            *(["centers"] if measured or centered else []),
            *(["electrical"] if "electrical" in old and new.keys() & _POWER_KEYS else []),
        ]
        if any(old["coordinates"]) or any(
            c.system == name and stored.uses_grid(c) for c in started
        ):
            keys += ["coordinates", "geographic"]
        for key in keys:
            yield from _changes(f"{words}: grid.{key}", old.get(key), new.get(key))


def _with_kept(new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
    """Keep what stored rows need: electrical data, and a layout, which machines differ in."""
    kept = {"electrical": old["electrical"]} if "electrical" in old else {}
    same = "plane" in old and any(old["coordinates"]) == any(new["coordinates"])
    return kept | new | ({"plane": old["plane"]} if same else {})


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in (key for key in old if key in new):
        yield from _changes(key, old[key], new[key])


def _changes(key: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for inner in old | new:
            yield from _changes(f"{key}.{inner}", old.get(inner), new.get(inner))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) > 12:
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _changes(f"{key}[{index}]", *pair)
    elif old != new and not _same_but_for_rounding(old, new):
        yield f"{key} is {_show(old)} in this folder, but {_show(new)} now"


def _same_but_for_rounding(old: object, new: object) -> bool:
    """A measured reference may differ in its last digits from one machine to the next."""
    return isinstance(old, float) and isinstance(new, float) and abs(old - new) < 1e-8 * abs(old)


def _show(value: object) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= 120 else f"{text[:117]}..."
