"""What the statistics need to know about a DataFrame of rows."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ensemble.base.errors import InputError
from ensemble.kernels import FloatArray
from ensemble.metrics.metric_table import COLUMNS
from ensemble.store.parts import TEXT

_IDENTIFIERS = {"system", "model", "run", "seed", "graph_hash", "error"}
_IDENTIFIERS |= {"index", "level_0", "Unnamed: 0"}  # what pandas leaves of a row index


def keyed_rows(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return a table in which these keys are columns, even if they were its index."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame, as load gives, not {type(table).__name__}")
    indexed = [name for name in table.index.names if name in names and name not in table.columns]
    table = (table.reset_index(indexed) if indexed else table).reset_index(drop=True)
    for name in names:
        if name not in table.columns:
            raise InputError(f'the table has no "{name}" column; keep {", ".join(names)}')
    return table


def metric_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that hold measurements, the user's own included."""
    others = {*_IDENTIFIERS, *table.attrs.get("settings", ())}
    names = [name for name in table.columns if name not in others]
    return [name for name in names if is_numeric_dtype(table[name]) or is_share(table[name])]


def is_share(column: pd.Series) -> bool:
    """Tell whether a column holds yes or no, whatever type a trip through a file has given it."""
    return is_bool_dtype(column) or COLUMNS.get(column.name) is bool


def as_floats(column: pd.Series) -> FloatArray:
    """Return a column's values, with NaN wherever one is not a finite number."""
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def by_model(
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
