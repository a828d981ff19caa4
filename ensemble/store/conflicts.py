"""Name what keeps a study from adding rows to those that a folder already holds."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ensemble.base.errors import InputError
from ensemble.degrees.sampling import resolve_size
from ensemble.grid.dc_case import electrical_change
from ensemble.job.study import Cell, Study
from ensemble.job.sweeps import SweepPoint, as_stored
from ensemble.job.systems import typical_input
from ensemble.job.variants import Variant
from ensemble.models.own_layer import layer_change

StoredGrid = Mapping[str, Any]


def conflicts(stored: Study, wanted: Study, started: Collection[Cell]) -> Iterator[str]:
    """Yield each change that would mix rows of two kinds. The cells in `started` have rows."""
    yield from _differences(_row_dependencies(stored), _row_dependencies(wanted))
    for old, new in [(stored.models, wanted.models), (stored.extra_metrics, wanted.extra_metrics)]:
        for name in (name for name in old if name in new):
            yield from _variant_conflicts(old[name], new[name], wanted)
    for cell in (cell for cell in stored.runs if cell in wanted.runs):
        if stored.models[cell.model].declared.on_sites:  # its defaults may come from the reference
            yield from _differences(
                stored.settings[cell], wanted.settings[cell], f"{cell}: settings."
            )
    for system in (name for name in stored.systems if name in wanted.systems):
        models = [stored.models[cell.model] for cell in started if cell.system == system]
        grids = stored.grids.get(system), wanted.grids.get(system)
        for conflict in _grid_conflicts(*grids, models, stored.extra_metrics.values()):
            yield f'system "{system}"{conflict}'
    yield from _sweep_conflicts(stored, wanted)


def _row_dependencies(study: Study) -> dict[str, Any]:
    """Return what all rows depend on, keyed by the words that name it in a message."""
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
    return found


def _variant_conflicts(old: Variant, new: Variant, wanted: Study) -> Iterator[str]:
    yield from _code_conflicts(old, new, str(new))
    if new.kind == "model" and new.declared.is_layer:
        if change := layer_change(old.options["layer"], new.options["layer"]):
            yield f"{new}: the layer differs from this folder's in {change}"
    elif not _mean_the_same(new, old.options, wanted):
        yield from _changes(f"{new}: options", old.options, new.options)


def _code_conflicts(old: Variant, new: Variant, place: str) -> Iterator[str]:
    version = "the checksum of its code" if new.is_users else "version"
    yield from _changes(f"{place}: {new.kind}", old.source, new.source)
    yield from _changes(f"{place}: {version}", old.version, new.version)
    for name in new.fingerprint | old.fingerprint if old.fingerprint else ():
        if old.fingerprint.get(name) != new.fingerprint.get(name):
            yield f"{place}: {name} has changed since the rows in this folder were made"


def _mean_the_same(variant: Variant, options: Mapping[str, Any], study: Study) -> bool:
    """Tell whether other options give a variant of the study its settings, as defaults would."""
    if options == variant.options:
        return True
    for name, system in study.systems.items():
        own = study.metric_settings[name].get(variant.name)
        if variant.kind == "model":
            own = study.settings[Cell(name, variant.name)]
        try:
            inputs = typical_input(variant.kind, system, study.reference, study.sites(name))
            if as_stored(variant.entry().settings(options, inputs)) != as_stored(own):
                return False
        except InputError:
            return False
    return True


def _sweep_conflicts(stored: Study, wanted: Study) -> Iterator[str]:
    """The points of one sweep are drawn as one curve, and so may differ only in what is swept."""
    for old_name, name, point in _extended_sweeps(stored, wanted, "model"):
        old, new, place = stored.models[old_name], wanted.models[name], f'sweep "{point.sweep}"'
        yield from _code_conflicts(old, new, place)
        if not _mean_the_same(new, options := point.applied_to(old.options), wanted):
            yield from _changes(f"{place}: options", options, new.options)
    for old_name, name, point in _extended_sweeps(stored, wanted, "system"):
        sizes = _stated_sizes(stored, old_name), _stated_sizes(wanted, name)
        for key in sizes[0].keys() - point.settings.keys():
            values = getattr(stored.systems[old_name], key), getattr(wanted.systems[name], key)
            if sizes[0][key] or sizes[1][key]:
                yield from _changes(f'sweep "{point.sweep}": {key}', *values)
        grids = stored.grids.get(old_name), wanted.grids.get(name)
        for conflict in _grid_conflicts(
            *grids, stored.models.values(), stored.extra_metrics.values()
        ):
            yield f'sweep "{point.sweep}"{conflict}'


def _extended_sweeps(
    stored: Study, wanted: Study, kind: str
) -> Iterator[tuple[str, str, SweepPoint]]:
    """Pair each new point with a stored one of the same sweep over the same settings."""
    firsts = {(p.sweep, *p.settings): name for name, p in stored.points[kind].items()}
    for name, point in wanted.points[kind].items():
        if name not in stored.points[kind] and (old := firsts.get((point.sweep, *point.settings))):
            yield old, name, point


def _stated_sizes(study: Study, name: str) -> dict[str, bool]:
    """Tell of each size of a system whether it is other than the default."""
    system, real = study.systems[name], study.reference
    edges = resolve_size(system.nodes, None, system.max_degree, real)[1]
    max_degree = min(real.max_degree, system.nodes - 1)
    return {
        "nodes": True,
        "edges": system.edges != edges,
        "max_degree": system.max_degree != max_degree,
    }


def _grid_conflicts(
    old: StoredGrid | None,
    new: StoredGrid | None,
    models: Collection[Variant],
    metrics: Collection[Variant],
) -> Iterator[str]:
    """A grid that no row depends on may come or go, and may gain coordinates."""
    measured = any(metric.declared.uses_grid for metric in metrics)
    if old is None or new is None:
        if measured and old != new:
            had, has = ("no", "one") if old is None else ("a", "none")
            yield f" has {had} grid in this folder, but {has} now"
        return
    for key in ("buses", "branches"):
        before, now = (_named_parts(grid, key) for grid in (old, new))
        yield from (
            f": the grid has {part} in this folder, but not now"
            for part in before
            if part not in now
        )
        yield from (
            f": the grid has {part} now, but not in this folder"
            for part in now
            if part not in before
        )
    keys = ["buses", "substations"]
    if measured or any(model.declared.uses_centers for model in models):
        keys.append("centers")
    if measured or any(old["coordinates"]) or any(model.declared.on_sites for model in models):
        keys += ["coordinates", "geographic"]
    for key in keys:
        yield from _changes(f": grid.{key}", old.get(key), new.get(key))
    powered = "electrical" in old and new.keys() & {"electrical", "no_electrical"}
    if powered and (change := electrical_change(old, new)):
        yield f": {change}"
    corrected = "great_circles" in new and "great_circles" not in old
    if corrected and any(metric.declared.uses_lengths for metric in metrics):
        raise InputError(
            "its rows measured lengths in a plane, which is wrong for sites this far apart, and "
            "they now follow great circles; choose another folder"
        )


def _named_parts(grid: StoredGrid, key: str) -> dict[str, None]:
    buses = grid["buses"]
    if key == "buses":
        return dict.fromkeys(f"bus {bus}" for bus in buses)
    ends = (sorted([buses[u], buses[v]]) for u, v in grid["branches"])
    return dict.fromkeys(f"the branch {u}–{v}" for u, v in ends)


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], within: str = "") -> Iterator[str]:
    """Compare only the keys that both have, so that a newly stored one changes nothing."""
    for key in (key for key in old if key in new):
        yield from _changes(within + key, old[key], new[key])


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
