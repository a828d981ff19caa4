"""Pick out a folder's bus and branch tables by their names."""

import logging
import re
from pathlib import Path

from ensemble.base.errors import InputError
from ensemble.formats.grids.bus_tables import read_tables
from ensemble.formats.grids.case import Case

log = logging.getLogger(__name__)

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")

_BUSES = r"(?:bus|buses|busses|nodes?)"
_BRANCHES = r"(?:(?:branch|switch)(?:es)?|(?:line|cable|transformer|trafo|link|edge)s?)"
# PyPSA keeps time series in lines-p0.csv and the like, and catalogues in line_types.csv.
_PYPSA_EXTRA = re.compile(r"(?:buses|lines|links|transformers)-[a-z]\w*|\w+_types")


def read_folder(folder: Path) -> Case:
    """Read the one bus table and every branch table."""
    tables = _tables(folder)
    buses = [path for path in tables if _holds(path, _BUSES)]
    branches = [path for path in tables if _holds(path, _BRANCHES)]
    if not buses:
        raise InputError(f"{folder}: has no bus table, such as bus.csv or buses.xlsx")
    for rivals in buses, *([p for p in branches if p.stem == path.stem] for path in branches):
        if len(rivals) > 1:
            names = " and ".join(path.name for path in rivals)
            raise InputError(f"{folder}: cannot tell which of {names} to read; keep one")
    for path in tables:
        related = re.search(rf"\b(?:{_BUSES}|{_BRANCHES})\b", _words(path))
        if related and path not in buses + branches and not _PYPSA_EXTRA.fullmatch(path.stem):
            log.warning("%s: not read, since a table's name must end in bus, line or such", path)
    case = read_tables(buses[0], branches)
    if case.buses and not case.branches:
        log.warning("%s: found no branches in a table such as branch.csv or lines.csv", folder)
    return case


def _tables(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    # Office and macOS leave lock files and metadata beside a table, under nearly its name.
    visible = (path for path in paths if not path.name.startswith((".", "~")))
    return [path for path in visible if path.suffix.lower() in TABLE_SUFFIXES]


def _holds(path: Path, kind: str) -> bool:
    return bool(re.search(rf"\b{kind}(?: ?(?:data|list|table))?$", _words(path)))


def _words(path: Path) -> str:
    return " ".join(re.findall(r"[a-z]+|[0-9]+", path.stem.lower()))
