"""Read substations and lines from GeoJSON."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ensemble.base.errors import InputError
from ensemble.formats.files import parse_json, read_text
from ensemble.formats.grids.bus_tables import BRANCH_COLUMNS, BUS_COLUMNS
from ensemble.formats.grids.parsed import Branch, Bus, CoordinateKind, ParsedGrid, report_unread
from ensemble.formats.headers import column_positions
from ensemble.kernels import FloatArray

_SNAP_KM = 1.0
"""A line that does not name its ends goes to the substations this near to them."""
_KM_PER_DEGREE = 111.2


def read_geojson(path: Path) -> ParsedGrid:
    """A point or an area is a substation, and each line a branch."""
    document = parse_json(read_text(path), path)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection")
    case, drawn, others = (
        ParsedGrid([], [], CoordinateKind.DEGREES),
        list[tuple[str, FloatArray]](),
        0,
    )
    for number, feature in enumerate(features, start=1):
        where = f"{path}: feature {number}"
        kind, parts, cells = _feature(feature, where)
        if kind in ("Point", "Polygon", "MultiPolygon"):
            name = _named(cells, BUS_COLUMNS, "bus") or [str(feature.get("id", number))]
            x, y = np.unique(parts[0], axis=0).mean(axis=0).tolist()
            case.buses.append(Bus(where, name[0], True, (x, y)))
        elif "Line" in kind and (ends := _named(cells, BRANCH_COLUMNS, "from", "to")):
            case.branches.append(Branch(where, tuple(ends)))
        elif "Line" in kind:
            drawn.append((where, np.array([parts[0][0], parts[-1][-1]])))
        else:
            others += 1
    report_unread(path, others, "features that are no point, area or line")
    if drawn and case.buses:
        points = np.array([bus.point for bus in case.buses])
        scale = _KM_PER_DEGREE * np.array([np.cos(np.radians(points[:, 1].mean())), 1])
        apart, nearest = KDTree(points * scale).query([ends * scale for _, ends in drawn])
        fits = (apart <= _SNAP_KM).all(axis=1)
        for (where, _), (u, v), fit in zip(drawn, nearest, fits, strict=True):
            if fit:
                case.branches.append(Branch(where, (case.buses[u].id, case.buses[v].id)))
        report_unread(
            path, int((~fits).sum()), f"lines that end over {_SNAP_KM:g} km from any substation"
        )
    return case


def _feature(feature: Any, where: str) -> tuple[str, list[FloatArray], dict[str, Any]]:
    """Return a feature's kind, its runs of points, and its properties."""
    depths = {"Point": 0, "LineString": 1, "Polygon": 2, "MultiLineString": 2, "MultiPolygon": 3}
    with suppress(AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
        geometry, cells = feature.get("geometry") or {}, dict(feature.get("properties") or {})
        if (kind := geometry.get("type")) not in depths:
            return "", [], cells
        runs = [[geometry["coordinates"]]], [geometry["coordinates"]], geometry["coordinates"]
        chosen = runs[depths[kind]] if depths[kind] < 3 else geometry["coordinates"][0]
        parts = [np.array(run, float)[:, [0, 1]] for run in chosen]
        if parts and all(part.ndim == 2 and (np.abs(part) < 1e9).all() for part in parts):
            return kind, parts, cells
    raise InputError(f"{where}: is damaged")


def _named(cells: dict[str, Any], columns: dict[str, list[str]], *wanted: str) -> list[str]:
    filled = {key: str(value).strip() for key, value in cells.items() if value not in (None, "")}
    positions, values = column_positions(list(filled), columns), list(filled.values())
    return [values[positions[name]] for name in wanted] if positions.keys() >= set(wanted) else []
