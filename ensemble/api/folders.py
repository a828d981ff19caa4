"""Read a results folder, and say what it shows."""

import logging
import os
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from ensemble.analysis.comparison import compare_rows
from ensemble.analysis.failures import site_columns, site_risk
from ensemble.analysis.study import Analysis, analyse
from ensemble.analysis.tables import with_swept_settings
from ensemble.base.errors import InputError
from ensemble.engine.processes import ProcessPool
from ensemble.reporting.answer import answer
from ensemble.reporting.conditions import rules_of
from ensemble.reporting.overview import Overview as Overview
from ensemble.reporting.overview import overview
from ensemble.store.results import COMPARISONS, Results
from ensemble.store.status import Status
from ensemble.store.storage import Location, StorageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


def load(
    folder: Location,
    *,
    system: str | None = None,
    columns: Sequence[str] | None = None,
    settings: bool = False,
) -> pd.DataFrame:
    """Read the table of measured graphs.

    Parameters
    ----------
    folder : str or path
        A folder or URL that `run` wrote, or is still writing.
    system : str, optional
        Read only this system's rows.
    columns : list of str, optional
        Read only these columns, after ``system``, ``model`` and ``run``.
    settings : bool
        Add a column for each swept setting: ``targets.clustering`` or ``locality`` for a model's,
        and ``system.nodes`` for a system's. A metric ``hubs`` that is swept over ``share`` gets
        two columns of lists, for ``table.explode(["hubs", "hubs.share"])``.

    Returns
    -------
    pandas.DataFrame
        One row per graph, sorted by system, model and run. An undefined value is null.

    Warns
    -----
    UserWarning
        For each damaged part, whose rows are left out.
    """
    results = Results(folder)
    for name in results.strays:
        results.warn_of_damage(name)
    if columns is not None:
        columns = [columns] if isinstance(columns, str) else list(columns)
    table = results.table(system, columns)
    return with_swept_settings(table, results.study, results.schema.names) if settings else table


def status(folder: Location) -> Status:
    """Count the done, missing and failed runs of a results folder, and check its parts.

    Parameters
    ----------
    folder : str or path
        The results folder, or its URL.

    Returns
    -------
    Status
        The counts, in all and for each system and model.
    """
    return Results(folder).status()


def compare(table: pd.DataFrame | Location) -> pd.DataFrame:
    """Compare every two models on every metric, within each system.

    Parameters
    ----------
    table : pandas.DataFrame or path
        Rows from `load`, filtered in any way. Every numeric or boolean column is a metric,
        except ``run``, ``seed`` and ``graph_hash``. Or a results folder, whose summary and
        comparisons are then brought up to date.

    Returns
    -------
    pandas.DataFrame
        One row per system, metric and pair of models, over the runs in which both have a value:
        effect sizes, a p-value, and a ``note`` where one of them is null. For a folder,
        ``attrs["answer"]`` holds the report's first sentences.

    Notes
    -----
    With thousands of runs nearly every difference is significant, so read ``cliffs_delta`` first.
    The p-value tests whether the two values are exchangeable within each run. It sees differences
    in spread and shape too, and is valid for discrete and constant metrics. Holm's correction is
    over the pairs of models of one system and metric.

    Examples
    --------
    >>> table = pd.DataFrame({"model": ["a"] * 6 + ["b"] * 6, "run": [0, 1, 2, 3, 4, 5] * 2})
    >>> table = table.assign(system="s", diameter=[9] * 6 + [7] * 6)
    >>> compare(table)[["metric", "pairs", "mean_diff", "cliffs_delta", "p_value"]]
         metric  pairs  mean_diff  cliffs_delta  p_value
    0  diameter      6        2.0           1.0  0.03125
    """
    if not isinstance(table, str | os.PathLike):
        return compare_rows(table)
    return with_answer(_refresh_tables(table), COMPARISONS)


def describe(folder: Location) -> Overview:
    """Bring a folder's summary and comparisons up to date, and return what the command prints."""
    return overview(_refresh_tables(folder))


def with_answer(analysis: Analysis, name: str) -> pd.DataFrame:
    """Return the summary or the comparisons, with the report's first sentences in its attrs."""
    table, found = analysis.table(name), answer(analysis)
    table.attrs |= {"question": found.question, "answer": found.sentences}
    return table


def _refresh_tables(folder: Location) -> Analysis:
    analysis = analyse(folder)
    try:
        analysis.save_tables()
    except StorageError as error:  # a colleague's folder, or an archive
        log.warning("%s; its tables stay as they were", error)
    return analysis


def risk(folder: Location) -> pd.DataFrame:
    """Find where the load is lost, from a study's ``blackout`` metrics with ``by_site = true``.

    Parameters
    ----------
    folder : str or path
        The results folder, or its URL.

    Returns
    -------
    pandas.DataFrame
        One row per ``system``, ``model``, ``metric`` and site, which ``bus`` names. ``lost`` is
        the mean MW that the site loses in a scenario, with a 95% interval over runs from
        ``ci_low`` to ``ci_high``. ``out_of_reach`` is the share of the scenarios that end with
        no path from it to a control center. ``attrs["rules"]`` names each metric's rules.
    """
    results, pieces, rules = Results(folder), [], {}
    study = results.study
    metrics = [metric for metric in study.extra_metrics.values() if site_columns(metric)]
    for system, metric in product(sorted(study.grids), metrics):
        rows, sites = (
            results.table(system, [metric.name, *site_columns(metric).values()]),
            study.sites(system),
        )
        assert sites is not None
        rules[metric.name] = rules_of(study, system, [metric.name])
        for model, cell in rows[rows[metric.name].notna()].groupby("model"):
            keys = {
                "system": system,
                "model": model,
                "metric": metric.name,
                "bus": sites.grid.buses,
            }
            pieces.append(pd.DataFrame(keys).join(site_risk(metric, cell)))
    if not pieces:
        remedy = (
            "run the job"
            if metrics
            else "give a blackout metric by_site = true, and run the job in a new folder"
        )
        raise InputError(f"{results.storage}: there are no losses by site; {remedy}")
    table = pd.concat(pieces).sort_values(["system", "model"], kind="stable", ignore_index=True)
    table.attrs = {"rules": rules, "partial": results.status().missing > 0}
    return table


def report(folder: Location) -> str:
    """Bring a results folder's summary, comparisons, report and figures up to date.

    The figures are written as PNG and as PDF, where `run` writes only PNG.

    Parameters
    ----------
    folder : str or path
        The results folder, or its URL.

    Returns
    -------
    str
        Where the page is.
    """
    return write_report(folder, pdf=True)[1]


def write_report(folder: Location, *, pdf: bool) -> tuple[Analysis, str]:
    """Analyse a folder, write its tables and its report, and also return where the page is."""
    Results(folder)  # refuses what is no results folder
    with ProcessPool[Any]("ensemble.reporting.page") as pool:
        pool.start()  # so that its processes load matplotlib while this one analyses
        from ensemble.reporting.page import save_report

        analysis = analyse(folder)
        analysis.save_tables()
        return analysis, save_report(analysis, pool, pdf=pdf)


def figures(folder: Location) -> "dict[str, Figure]":
    """Draw the report's figures, keyed by the names of their files in ``figures/``.

    Nothing is written, and pyplot does not know of the figures.

    Parameters
    ----------
    folder : str or path
        The results folder, or its URL.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The keys have no extension.
    """
    from ensemble.reporting.figures import report_figures

    analysis = analyse(folder)
    return {each.name: each.draw(analysis) for each in report_figures(analysis)}
