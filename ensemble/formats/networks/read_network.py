"""Read a communication network in any of the formats."""

from collections.abc import Callable, Sequence
from pathlib import Path

import networkx as nx

from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError
from ensemble.formats.files import excerpt
from ensemble.formats.networks.dot import read_dot, read_sif
from ensemble.formats.networks.gml import read_gml
from ensemble.formats.networks.link_tables import read_network_table, read_parquet
from ensemble.formats.networks.matrices import read_matrix_market
from ensemble.formats.networks.nodelink import read_json
from ensemble.formats.networks.pajek import read_pajek
from ensemble.formats.networks.parsed import ParsedNetwork
from ensemble.formats.networks.xml_networks import read_gexf, read_graphml, read_sndlib
from ensemble.formats.recognition import format_of

Columns = Sequence[str | int] | None

_READERS: dict[str, Callable[[Path], ParsedNetwork]] = {
    "graphml": read_graphml,
    "gexf": read_gexf,
    "gml": read_gml,
    "json": read_json,
    "geojson": read_json,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "dot": read_dot,
    "sif": read_sif,
    "sndlib": read_sndlib,
}


def read_network(path: File, *, format: str | None = None, columns: Columns = None) -> nx.Graph:
    """Read a communication network from a file.

    Parameters
    ----------
    path : str or path-like
        GraphML, GEXF, GML, JSON, GeoJSON, Pajek, Matrix Market, DOT, SIF or SNDlib, or a table of
        links or an adjacency matrix as text, ``.xlsx`` or Parquet. It may be packed.
    format : str, optional
        Such as ``"gml"`` or ``"table"``. By default the extension decides, or else the content.
    columns : pair of str or int, optional
        The columns that hold the links' ends: by name or, without a header, counted from 1.

    Returns
    -------
    networkx.Graph
        A simple undirected graph. Its nodes are the file's ids: integers if every one plainly is,
        and otherwise text. Isolated nodes and the plain attributes of nodes are kept. A node's
        position, however the file names it, is also given as ``lon``, ``lat`` or ``x``, ``y``.
        Links keep their ``length`` and ``delay``.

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
    found = _read(path, format, columns, counts_expected=False)
    if isinstance(found, list):
        raise InputError(
            f"{path}: is a table of degree counts, which can be fitted but has no links"
        )
    return found.graph()


def read_network_or_counts(
    path: File, format: str | None = None, columns: Columns = None
) -> nx.Graph | list[int]:
    """Read a network as `read_network` does, or the numbers of nodes of degree 1, 2, and so on.

    >>> _ = Path("counts.csv").write_text("degree,count\\n1,5\\n3,1\\n")
    >>> read_network_or_counts("counts.csv")
    [5, 0, 1]
    """
    found = _read(path, format, columns, counts_expected=True)
    return found if isinstance(found, list) else found.graph()


def _read(
    name: File, format: str | None, columns: Columns, *, counts_expected: bool
) -> ParsedNetwork | list[int]:
    path = as_path(name)
    format = format_of(path, [*_READERS, "parquet", "table"], format, "networks")
    columns = columns.split(",") if isinstance(columns, str) else columns
    if columns is not None and (
        not isinstance(columns, Sequence)
        or len({str(c).strip() for c in columns}) != 2
        or columns[2:]
    ):
        raise InputError(
            f"columns must be two names, or two numbers from 1, not {excerpt(columns)}"
        )
    if format == "table":
        return read_network_table(path, columns, counts_expected=counts_expected)
    if format == "parquet":
        return read_parquet(path, columns)
    if columns is not None:
        raise InputError(f"{path}: is {format}, and only a table has columns")
    return _READERS[format](path)
