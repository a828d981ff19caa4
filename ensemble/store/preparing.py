"""Prepare a results folder for a study, and remove what new rows or a new report outdate."""

import json
import logging
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress

from ensemble.base.errors import InputError, prefixed
from ensemble.formats.files import excerpt
from ensemble.job.study import Cell, Study
from ensemble.metrics.metric_table import COLUMNS
from ensemble.store.lease import Lease
from ensemble.store.manifest import MANIFEST, Manifest, installed_versions, merge
from ensemble.store.parts import Part
from ensemble.store.results import COMPARISONS, FIGURES, PARTS, REPORT, SUMMARY, Results
from ensemble.store.storage import Storage, slug

SET_ASIDE = "damaged"
FIGURE_LIST = "figures.json"
"""The name and checksum of each file that a report has written to `figures/`."""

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
    save_figures(storage, {})
    for name in (SUMMARY, COMPARISONS, REPORT):
        storage.withdraw(name)


def save_figures(storage: Storage, files: Mapping[str, bytes]) -> None:
    """Write files to `figures/`, and remove the other figures of earlier reports.

    A file that a user has saved or changed there stays, and so does another format of a new figure.
    """
    ours, stems = dict(_own_figures(storage)), {name.rpartition(".")[0] for name in files}
    if ours or files:  # the list comes first, so that a killed report leaves no unlisted file
        listed = [*ours.items(), *((name, zlib.crc32(data)) for name, data in files.items())]
        storage.replace(FIGURE_LIST, json.dumps(sorted(set(listed))).encode())
    for name, data in files.items():
        storage.replace(f"{FIGURES}/{name}", data)
    for name in ours:
        if name.rpartition(".")[0] not in stems:
            storage.withdraw(f"{FIGURES}/{name}")


def _own_figures(storage: Storage) -> Iterator[tuple[str, int]]:
    """Yield the name and checksum of each file that is still as a report wrote it."""
    text, listed = storage.read(FIGURE_LIST), []
    with suppress(TypeError, ValueError):  # with a damaged list, every file stays
        listed = [(str(name), checksum) for name, checksum in json.loads(text or b"")]
    names = _unlisted_figures(storage) if text is None else {name for name, _ in listed}
    present = sorted(names.intersection(storage.names(FIGURES)))
    contents = storage.read_each([f"{FIGURES}/{name}" for name in present])
    for name, data in zip(present, contents, strict=True):
        if data is not None and (text is None or (name, zlib.crc32(data)) in listed):
            yield name, zlib.crc32(data)


def _unlisted_figures(storage: Storage) -> set[str]:
    """Find the figures of releases up to 0.2.0 by their names, and by a PDF that has no date."""
    if not storage.is_file(REPORT):
        return set()
    study, found = Results(str(storage)).study, set()
    metrics = "|".join(map(slug, [*COLUMNS, *study.extra_metrics]))
    systems = "|".join(map(slug, study.systems))
    of_system = rf"(effects|matching|(cost|sweep)_.+)_({systems})|layer_({systems})_.+"
    pattern = rf"((?:answer|degree_laws|distance|gallery|{metrics}|{of_system})_*)\.pdf"
    for match in filter(None, (re.fullmatch(pattern, name) for name in storage.names(FIGURES))):
        content = storage.read(f"{FIGURES}/{match[0]}") or b""
        if b"/Creator (Matplotlib" in content and b"/CreationDate" not in content:
            found |= {match[0], f"{match[1]}.png"}
    return found
