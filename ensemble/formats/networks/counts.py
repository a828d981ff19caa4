"""Read a table of degree counts, and recognise one that lacks its header."""

import logging
import re
from itertools import pairwise

from ensemble.base.arguments import MAX_NODES
from ensemble.base.errors import InputError, counted
from ensemble.formats.files import excerpt
from ensemble.formats.ids import expanded
from ensemble.formats.tables import Row, Table

log = logging.getLogger(__name__)

COLUMNS = {
    "degree": ["degree", "degrees", "node degree", "deg", "k", "d"],
    "count": [
        *("count", "counts", "node count", "number of nodes", "no of nodes", "num nodes"),
        *("n nodes", "nodes", "frequency", "freq", "number", "occurrences", "n", "nk"),
    ],
}

# Three zeros after the mark may be thousands.
_WHOLE = re.compile(r"([0-9]{1,12})(?:[.,](?!000$)0+)?")


def list_counts(table: Table) -> list[int]:
    """Return the numbers of nodes of degree 1, 2, and so on."""
    counts: dict[int, int] = {}
    for row in table.rows:
        degree = _whole(row, "degree")
        if degree in counts:
            raise row.error(f"degree {degree} is listed twice")
        counts[degree] = _whole(row, "count")
    if isolated := counts.pop(0, 0):
        log.warning("%s: left out %s of degree 0", table.path, counted(isolated, "node"))
    if not 0 < sum(counts.values()) <= MAX_NODES:
        raise InputError(f"{table.path}: the counts must add up to between 1 and {MAX_NODES:,}")
    largest = max(degree for degree, count in counts.items() if count)
    return [counts.get(degree, 0) for degree in range(1, largest + 1)]


def _whole(row: Row, name: str) -> int:
    match = _WHOLE.fullmatch(expanded(row[name]))
    if not match or int(match[1]) > MAX_NODES:
        expected = f"a whole number from 0 to {MAX_NODES:,}, in digits alone"
        raise row.error(f"{name} must be {expected}, not {excerpt(row[name])}")
    return int(match[1])


def could_be_counts(pairs: list[tuple[str, str]]) -> bool:
    """Say whether pairs are whole numbers, with the first of each in order from 2 or less."""
    matches = [_WHOLE.fullmatch(expanded(text)) for pair in pairs for text in pair]
    degrees = [int(match[1]) for match in matches[::2] if match]
    if len(pairs) < 2 or not all(matches):
        return False
    steps = [after - before for before, after in pairwise(degrees)]
    return min(degrees) <= 2 and (min(steps) > 0 or max(steps) < 0)
