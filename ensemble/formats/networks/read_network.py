"""Read a communication network in the format that its file's extension names."""

import os
from collections.abc import Callable
from pathlib import Path

import networkx as nx

from ensemble.base.errors import InputError
from ensemble.base.locations import as_path
from ensemble.formats.networks.gml import read_gml
from ensemble.formats.networks.graphml import read_graphml
from ensemble.formats.networks.link_tables import read_tabular
from ensemble.formats.networks.listing import Listing
from ensemble.formats.networks.matrix_market import read_matrix_market
from ensemble.formats.networks.nodelink import read_json
from ensemble.formats.networks.pajek import read_pajek
from ensemble.formats.networks.parquet import read_parquet

_READERS: dict[str, Callable[[Path], Listing]] = {
    ".graphml": read_graphml,
    ".xml": read_graphml,
    ".gml": read_gml,
    ".json": read_json,
    ".geojson": read_json,
    ".net": read_pajek,
    ".pajek": read_pajek,
    ".paj": read_pajek,
    ".mtx": read_matrix_market,
    ".mm": read_matrix_market,
    ".parquet": read_parquet,
}
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist", ".xlsx")


def read_network(path: str | os.PathLike[str]) -> nx.Graph:
    """Read a communication network from a file.

    Parameters
    ----------
    path : str or path-like
        GraphML (``.graphml``), GML (``.gml``), node-link JSON (``.json``), GeoJSON (``.geojson``),
        Pajek (``.net``), Matrix Market (``.mtx``), or an edge list (``.csv``, ``.tsv``, ``.txt``,
        ``.xlsx``, ``.parquet``).

    Returns
    -------
    networkx.Graph
        A simple undirected graph. Its nodes are the file's ids: integers if every one plainly is,
        and otherwise text. Isolated nodes and the plain attributes of nodes are kept. A node's
        position, however the file names it, is also given as ``lon``, ``lat`` or ``x``, ``y``.

    Raises
    ------
    InputError
        If the file is damaged, ambiguous or too large, or is a table of degree counts.

    Notes
    -----
    Parallel links are merged and loops dropped, and a logged warning says how many. Directions
    and weights are ignored.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("links.csv").write_text("From;To;km\\nOslo;Bergen;305,2\\nOslo;Hamar;99,8\\n")
    >>> list(read_network("links.csv").edges)
    [('Oslo', 'Bergen'), ('Oslo', 'Hamar')]
    """
    found = _read(path, counts_expected=False)
    if isinstance(found, list):
        raise InputError(
            f"{path}: is a table of degree counts, which can be fitted but has no links"
        )
    return found.graph()


def read_network_or_counts(path: str | os.PathLike[str]) -> nx.Graph | list[int]:
    """Read a network as `read_network` does, or the numbers of nodes of degree 1, 2, and so on.

    >>> _ = Path("counts.csv").write_text("degree,count\\n1,5\\n3,1\\n")
    >>> read_network_or_counts("counts.csv")
    [5, 0, 1]
    """
    found = _read(path, counts_expected=True)
    return found if isinstance(found, list) else found.graph()


def _read(name: str | os.PathLike[str], *, counts_expected: bool) -> Listing | list[int]:
    path = as_path(name)
    extension = path.suffix.lower()
    if extension in _TABLES:
        return read_tabular(path, counts_expected=counts_expected)
    if extension not in _READERS:
        raise InputError(f"{path}: a network's name must end in {', '.join([*_READERS, *_TABLES])}")
    return _READERS[extension](path)
