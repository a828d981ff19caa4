"""Read a job file, and write a study as one."""

import json
import logging
import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ensemble.base.errors import InputError, prefixed
from ensemble.formats.files import read_text
from ensemble.job.schema import Job
from ensemble.job.study import Study
from ensemble.job.variants import Variant

log = logging.getLogger(__name__)


def read_job(path: Path) -> Job:
    """Parse and validate a TOML job."""
    text = read_text(path)
    with prefixed(str(path)):
        try:
            keys = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}{_syntax_hint(text, error)}") from None
        except (RecursionError, ValueError):
            raise InputError("not valid TOML: a value is too long or too deeply nested") from None
        if not keys:
            log.warning("%s has no keys, so it describes the paper's study.", path)
        return Job(**keys)


def _syntax_hint(text: str, error: Exception) -> str:
    """Name the usual cause, when it cannot be seen in an editor."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[“”‘’„]", line):
        return '; use plain quotes (")'
    if "\xa0" in line:
        return "; the line has a non-breaking space"
    if "\\" in line:
        return "; write paths with / or in single quotes"
    return ""


def as_toml(study: Study, extent: Mapping[str, object] | None = None) -> str:
    """Return a job that gives every row of `study` again, and needs no files but grids and layers.

    `extent` has the keys that say how far it runs, where only the rows can tell.
    """
    reference = study.reference
    top = {"seed": study.seed, "runs": max(study.runs.values()), **(extent or {})}
    lines = _toml_lines(top | {"resample_degrees": study.resample_degrees})
    for key, variants in {"models": study.models, "extra_metrics": study.extra_metrics}.items():
        if variants:
            lines += [
                f"{key} = [",
                *(f"  {_toml_value(_variant_keys(v))}," for v in variants.values()),
                "]",
            ]
    lines += ["", "[reference]"]
    lines += _toml_lines({"counts": reference.counts, "law": reference.law})
    lines += _toml_lines({"locality": reference.locality, "metrics": reference.metrics})
    for name, system in study.systems.items():
        keys = asdict(system)
        if system.degrees is not None:
            own = system.degrees == reference.degrees.tolist()
            keys = {"degrees": "reference" if own else system.degrees}
        if point := study.system_points.get(name):
            sizes = dict(point.settings)
            if count := sizes.pop("centers.count", None):
                sizes["centers"] = {"count": count}
            keys = point.as_sweep(keys | sizes)
        lines += ["", "[[system]]", *_toml_lines({"name": point.sweep if point else name, **keys})]
        if name in study.grids:
            used = any(study.uses_grid(cell) for cell in study.runs if cell.system == name)
            swept = {"centers": None} if "centers" in keys else {}
            lines += _grid_lines(study.grids[name] | swept, used)
    return "\n".join(lines) + "\n"


def _grid_lines(grid: Mapping[str, Any], used: bool) -> list[str]:
    if not used:
        return ["# Add its grid again to match graphs to buses. The rows do not need it."]
    keys = {
        "sites": "substations" if "substations" in grid else None,
        "centers": grid.get("centers"),
    }
    return (
        _toml_lines(grid["source"]) or ["# Add the grid that was given in Python."]
    ) + _toml_lines(keys)


def _variant_keys(variant: Variant) -> object:
    if variant.kind == "model" and variant.declared.is_layer:
        return {"name": variant.name} | variant.options.get("source", {"layer": "YOUR FILE"})
    if variant.name == variant.source and not variant.options:
        return variant.name
    if point := variant.point:
        return {"name": point.sweep, variant.kind: variant.source} | point.as_sweep(variant.options)
    return {"name": variant.name, variant.kind: variant.source, **variant.options}


def _toml_lines(table: Mapping[str, object]) -> list[str]:
    keys = {key: key if key.isascii() and key.isidentifier() else _toml_value(key) for key in table}
    return [f"{keys[k]} = {_toml_value(value)}" for k, value in table.items() if value is not None]


def _toml_value(value: object) -> str:
    """Write a value on one line. JSON's text, numbers and booleans are TOML's too."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_toml_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
