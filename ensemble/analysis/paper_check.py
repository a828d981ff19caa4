"""Hold each number of the paper's Table III against our distribution."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from ensemble.analysis.tables import as_floats
from ensemble.base.paper import GRAPH_COLUMNS, GRAPH_TABLE, SIZES
from ensemble.degrees.reference import Reference
from ensemble.job.study import Cell, Study, System

FEWEST_RUNS = 100


@dataclass(frozen=True)
class PrintedValue:
    """A printed number, and the shares of our values that would print lower and higher."""

    metric: str
    printed: str
    lower: float
    higher: float

    @property
    def percentile(self) -> float:
        return 50 * (1 + self.lower - self.higher)

    @property
    def tail(self) -> float:
        """The two-sided share of our values that are at least as extreme."""
        return 2 * (1 - max(self.lower, self.higher))


@dataclass(frozen=True)
class CheckedRow:
    cell: Cell
    runs: int
    numbers: list[PrintedValue]

    @property
    def outliers(self) -> list[PrintedValue]:
        """The numbers that one of our graphs would not give, at 5% for the whole row."""
        return [number for number in self.numbers if number.tail < 0.05 / len(self.numbers)]

    @property
    def reproduced(self) -> bool | None:
        return None if self.runs < FEWEST_RUNS else not self.outliers


def check_paper(study: Study, system: str, rows: pd.DataFrame) -> list[CheckedRow]:
    """Check the paper's rows for one system, if it is drawn as one of the paper's is."""
    paper = Reference.paper()
    if (study.reference.counts, study.reference.law) != (paper.counts, paper.law):
        return []
    cases = {
        n for n, size in SIZES.items() if System(*size, paper.max_degree) == study.systems[system]
    }
    checked = []
    for name, variant in study.models.items():
        own = rows[(rows["model"] == name) & rows["error"].isna()]
        for case in cases:
            if (case, variant.source) in GRAPH_TABLE and not own.empty:
                printed = zip(GRAPH_COLUMNS, GRAPH_TABLE[case, variant.source].split(), strict=True)
                numbers = [_locate(text, own[metric]) for metric, text in printed if text != "-"]
                # One sequence says nothing of the paper's, which was another.
                runs = len(own) if study.resample_degrees else 1
                checked.append(CheckedRow(Cell(system, name), runs, numbers))
    return checked


def _locate(printed: str, column: pd.Series) -> PrintedValue:
    values = as_floats(column.dropna())
    half_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2
    lower, higher = values < float(printed) - half_digit, values > float(printed) + half_digit
    shares = (float(np.sum(side) / max(1, len(values))) for side in (lower, higher))
    return PrintedValue(str(column.name), printed, *shares)
