"""The whole way from a job to its report."""

import logging
from typing import TYPE_CHECKING

import pandas as pd

from ensemble.analysis.study import analyse
from ensemble.api.folders import with_answer, write_report
from ensemble.base.errors import InputError
from ensemble.engine.cluster import Backend
from ensemble.engine.execute import execute
from ensemble.engine.progress import Watcher
from ensemble.job.resolve import resolve
from ensemble.job.schema import Job
from ensemble.reporting.overview import Overview, overview
from ensemble.store.results import SUMMARY, stored_study
from ensemble.store.status import Status
from ensemble.store.storage import Location

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)


class RunResult(Status):
    """A folder's status at the end of a run, with what that run found."""

    summary: pd.DataFrame
    succeeded: bool
    overview: Overview


def run(
    job: Job | Location | None = None,
    out: Location | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    progress: Watcher | None = None,
) -> RunResult:
    """Generate and measure the graphs of a job that its results folder does not have yet.

    Parameters
    ----------
    job : Job or path, optional
        A job, or a TOML file with one. The default is the paper's study.
    out : str or path
        The results folder, or its fsspec URL. It is new, empty, or from an earlier run that this
        job agrees with.
    runs, seed : int, optional
        Replace the job's own values.
    client : distributed.Client, optional
        Work on this client's cluster, and leave both open.
    scheduler : str, optional
        Work on the cluster at this address, and leave it running.
    workers : int, optional
        Work on this many local processes. With none of the three, work on the job's ``cluster``,
        or else on one process per core.
    report : bool
        Write the report, and its figures as PNG; `report` adds them as PDF. The summary and
        comparisons are always written.
    progress : callable, optional
        Called about twice a second with an object that has ``done``, ``total``, ``rate``,
        ``seconds_left``, and the ``share`` of the work that is done. The last two start as None.

    Returns
    -------
    Status
        The folder's counts of done, missing and failed runs. It also has ``summary``, the table
        of `summarize`, and ``succeeded``, which says that every run of this job gave a graph.

    Raises
    ------
    InputError
        If the job is bad, or conflicts with the folder's. Nothing has been started or written.
    RunError
        If the cluster or the storage fails. Finished parts are kept for the next call.

    Examples
    --------
    >>> import ensemble
    >>> job = ensemble.Job(runs=50, models=["boyaci"], system=["ieee30"])
    >>> ensemble.run(job, out="results/small", workers=1, report=False)
    Status(done=50, missing=0, failed=0, damaged=())
    """
    if out is None:
        raise InputError("give out, the folder for the results")
    study, cluster = resolve(job, stored_study(out), runs=runs, seed=seed)
    execute(study, cluster, out, Backend(client, scheduler, workers), progress)
    if report:
        log.info("Drawing the report.")
        analysis, page = write_report(out, pdf=False)
        log.info("Report: %s", page)
    else:
        analysis = analyse(out)
        analysis.save_tables()
    result = RunResult(analysis.status.cells, analysis.status.damaged, analysis.status.precision)
    own = [cell for cell in result.cells if (cell.system, cell.model) in study.runs]
    result.succeeded = not any(cell.missing or cell.failed for cell in own)
    result.summary, result.overview = with_answer(analysis, SUMMARY), overview(analysis)
    return result
