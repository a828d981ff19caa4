"""Work with DataFrames of rows: their keys, their metrics, and columns for swept settings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_integer_dtype, is_numeric_dtype

from ensemble.base.errors import InputError
from ensemble.job.study import Study
from ensemble.job.sweeps import as_text
from ensemble.kernels import FloatArray
from ensemble.metrics.metric_table import COLUMNS
from ensemble.store.parts import TEXT

_IDENTIFIERS = {"system", "model", "run", "seed", "graph_hash", "error"}
_ROW_NUMBERS = {"index", "level_0", "Unnamed: 0"}
"""What pandas leaves of a row index. A metric may have such a name, but its values are floats."""


def with_key_columns(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return a table with these keys as columns, even if they were its index."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame, as load gives, not {type(table).__name__}")
    indexed = [name for name in table.index.names if name in _IDENTIFIERS - {*table.columns}]
    table = (table.reset_index(indexed) if indexed else table).reset_index(drop=True)
    for name in names:
        if name not in table.columns:
            raise InputError(f'the table has no "{name}" column; keep {", ".join(names)}')
    return table


def repeated_keys(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    """Say so if a run has several rows, which are then not independent."""
    keys = [*names, *(name for name in ("run", "seed") if name in table and "run" not in names)]
    if len(keys) == 2 or (repeated := table.loc[table.duplicated(keys), keys]).empty:
        return None
    first = ", ".join(f"{key} {value}" for key, value in repeated.iloc[0].items())
    return (
        f"the table repeats its keys ({first} is there twice), so it can have no intervals; "
        "give each run once, and average a list of scenarios in place of exploding it"
    )


def metric_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that hold measurements, the user's own included."""
    others = {*_IDENTIFIERS, *table.attrs.get("settings", ())}
    others |= {name for name in _ROW_NUMBERS if name in table and is_integer_dtype(table[name])}
    names = [name for name in table.columns if name not in others]
    return [name for name in names if is_numeric_dtype(table[name]) or is_share(table[name])]


def is_share(column: pd.Series) -> bool:
    """Tell whether a column holds yes or no, whatever type a trip through a file has given it."""
    return is_bool_dtype(column) or COLUMNS.get(column.name) is bool


def as_floats(column: pd.Series) -> FloatArray:
    """Return a column's values, with NaN wherever one is not a finite number."""
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def values_by_model(
    rows: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[tuple[str, dict[str, FloatArray]]]:
    """Yield each metric of one system, with each model's values aligned by run and NaN for none."""
    model_of, models = pd.factorize(rows["model"], sort=True, use_na_sentinel=False)
    run_of, runs = pd.factorize(rows["run"], sort=True, use_na_sentinel=False)
    for metric in metrics:
        values = np.full((len(models), len(runs)), np.nan)
        values[model_of, run_of] = as_floats(rows[metric])
        yield metric, dict(zip(models, values, strict=True))


def typed_frame(rows: Sequence[Mapping[str, object]], dtypes: Mapping[str, str]) -> pd.DataFrame:
    """Build a table whose absent values are null, and whose types do not depend on its rows."""
    columns = {name: [row.get(name) for row in rows] for name in dtypes}
    types = {name: TEXT if dtype == "str" else dtype for name, dtype in dtypes.items()}
    return pd.DataFrame({name: pd.Series(columns[name], dtype=types[name]) for name in types})


def with_swept_settings(table: pd.DataFrame, study: Study, taken: list[str]) -> pd.DataFrame:
    """Add the columns to `table`. `taken` names all the study's own, in `table` or not."""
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
            new[column] = _nullable_column(values).reindex(table[kind]).array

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
    for name, column in new.items():
        table[name] = column
    table.attrs["settings"] = list(new)
    return table


def _nullable_column(values: dict[str, Any]) -> pd.Series:
    """Return a nullable column of numbers or of yes and no, or else of text."""
    kinds = set(map(type, values.values()))
    for allowed, dtype in ({bool}, "boolean"), ({int}, "Int64"), ({int, float}, "Float64"):
        if kinds <= allowed:
            return pd.Series(values, dtype=dtype)
    return pd.Series({name: as_text(value) for name, value in values.items()}, dtype=TEXT)
