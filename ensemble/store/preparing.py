"""Prepare a results folder for a study, and add parts to it."""

import logging
import re
from collections.abc import Collection

from ensemble.base.errors import InputError, prefixed
from ensemble.formats.files import excerpt
from ensemble.job.study import Cell, Study
from ensemble.store.lease import Lease
from ensemble.store.manifest import MANIFEST, Manifest, installed_versions, merge
from ensemble.store.parts import Part
from ensemble.store.results import COMPARISONS, FIGURES, PARTS, REPORT, SUMMARY, Results
from ensemble.store.storage import Storage

SET_ASIDE = "damaged"

_CLUTTER = re.compile(
    r"\..*|desktop\.ini|(eh)?thumbs\.db|lost\+found|icon\r|__macosx|@eadir"
    r"|[$#]recycle(\.bin)?|system volume information",
    re.IGNORECASE,
)
"""What systems and tools leave in a folder that a user would call empty."""

log = logging.getLogger(__name__)


def extended_manifest(storage: Storage, study: Study) -> Manifest:
    """Return the folder's manifest with `study` added, or refuse the folder. Nothing is written."""
    if not storage.is_file(MANIFEST):
        if storage.is_file():
            raise InputError(f"{storage}: is a file, not a folder")
        for name in storage.names():
            if name != MANIFEST and not _CLUTTER.fullmatch(name):
                such = f"holds other files, such as {excerpt(name)}"
                raise InputError(f"{storage}: {such}; choose a new or empty folder")
        return Manifest(study, [installed_versions()])
    results = Results(str(storage))
    started: dict[Cell, int] = {}
    for part in results.parts:  # in the order of their runs
        if started.setdefault(part.cell, 0) == part.runs.start:
            started[part.cell] = part.runs.stop
    with prefixed(str(storage)):
        merged = merge(results.study, study, started)
    versions = results.manifest.versions
    if installed_versions() not in versions:
        versions = [*versions, installed_versions()]
    return Manifest(merged, versions)


def prepare(lease: Lease, study: Study) -> tuple[Study, list[Part]]:
    """Record `study` and set damaged files aside. Return the whole study and its intact parts."""
    storage = lease.storage
    manifest = extended_manifest(storage, study)
    lease.write(MANIFEST, manifest.encode())
    survey = Results(str(storage)).survey()
    for name in survey.damaged:
        storage.move_all(f"{PARTS}/{name}", f"{SET_ASIDE}/{lease.area.token}-{name}")
        log.warning("%s/%s is damaged or foreign; it was moved to %s/", PARTS, name, SET_ASIDE)
    return manifest.study, survey.intact


def withdraw_analysis(storage: Storage) -> None:
    """Remove what new rows are about to outdate, so that it cannot pass for theirs."""
    for name in (SUMMARY, COMPARISONS, REPORT):
        storage.withdraw(name)
    withdraw_figures(storage)


def withdraw_figures(storage: Storage, keep: Collection[str] = ()) -> None:
    """Remove the figures of earlier reports, but none that a user has saved beside them.

    Every release writes a figure as a PNG and as a PDF which, unlike a user's, has no date.
    """
    for stem, _, extension in (name.rpartition(".") for name in storage.names(FIGURES)):
        if extension == "pdf" and stem not in keep:
            content = storage.read(f"{FIGURES}/{stem}.pdf") or b""
            if b"/Creator (Matplotlib" in content and b"/CreationDate" not in content:
                storage.withdraw(f"{FIGURES}/{stem}.png")
                storage.withdraw(f"{FIGURES}/{stem}.pdf")
