"""Give a table of rows a column for each swept setting."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ensemble.job.study import Study
from ensemble.job.sweeps import as_text
from ensemble.store.parts import TEXT


def with_settings(table: pd.DataFrame, study: Study, taken: list[str]) -> pd.DataFrame:
    """`taken` has the names of all the study's columns, whether they are in `table` or not."""
    new: dict[str, Any] = {}
    taken = [*taken, *(point.sweep for point in study.points["metric"].values())]
    for kind in ("system", "model"):
        settings: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, point in study.points[kind].items():
            for path, value in point.settings.items():
                settings[f"{kind}.{path}" if kind == "system" or path in taken else path][name] = (
                    value
                )
        for column, values in settings.items():
            new[column] = _typed(values).reindex(table[kind]).array

    # A metric's sweep lies along a row, so its values are lists that `explode` takes apart.
    columns = defaultdict(list)
    for name, point in study.points["metric"].items():
        if name in table:
            columns[point.sweep].append(name)
    for sweep, names in columns.items():
        new[sweep] = list(table[names].to_numpy(float, na_value=np.nan))
        points = [study.points["metric"][name].settings for name in names]
        for path in dict.fromkeys(path for point in points for path in point):
            new[f"{sweep}.{path}"] = [tuple(point.get(path) for point in points)] * len(table)
    table = table.assign(**new)
    table.attrs["settings"] = list(new)
    return table


def _typed(values: dict[str, Any]) -> pd.Series:
    """Return a nullable column of numbers or of yes and no, or else of text."""
    kinds = set(map(type, values.values()))
    for allowed, dtype in ({bool}, "boolean"), ({int}, "Int64"), ({int, float}, "Float64"):
        if kinds <= allowed:
            return pd.Series(values, dtype=dtype)
    return pd.Series({name: as_text(value) for name, value in values.items()}, dtype=TEXT)
