"""Bring a results folder up to what a job asks for."""

import logging

from ensemble.engine.checks import Checks
from ensemble.engine.cluster import Venue
from ensemble.engine.plan import Plan
from ensemble.engine.progress import Watcher
from ensemble.engine.recipe import Recipe
from ensemble.engine.schedule import Dispatcher
from ensemble.engine.warming import compile_kernels
from ensemble.job.schema import ClusterTable
from ensemble.job.study import Study
from ensemble.store.lease import Lease
from ensemble.store.preparing import extended_manifest, prepare
from ensemble.store.storage import Location, Storage

log = logging.getLogger(__name__)


def execute(
    wanted: Study,
    cluster: ClusterTable,
    out: Location,
    venue: Venue,
    watcher: Watcher | None = None,
) -> None:
    """Add the rows of a study that `out` lacks."""
    storage = Storage(out)
    venue.check(cluster)
    extended_manifest(storage, wanted)  # refuses a wrong folder before anything is written

    with Lease(storage) as lease:
        study, parts = prepare(lease, wanted)
        plan = Plan(wanted.runs, parts)
        checks = Checks(wanted.goals, plan, storage)
        unfinished = [cell for cell, left in plan.left.items() if left]
        if not unfinished:
            log.info("%s already has every run of this job.", storage)
            return
        compile_kernels([Recipe.of(study, cell) for cell in unfinished])
        with venue.connect(cluster) as workforce:
            Dispatcher(workforce, lease, study, plan, checks, parts).run(watcher)
