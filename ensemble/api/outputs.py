"""Write a network as a file or as a picture."""

import os
from collections.abc import Sequence
from pathlib import Path

import networkx as nx

from ensemble.base.arguments import File, as_path
from ensemble.base.errors import InputError, prefixed
from ensemble.formats.files import replace_file
from ensemble.formats.writers import GRAPH_EXTENSIONS, write_graph
from ensemble.grid.buses import Grid

PICTURES = (".png", ".svg", ".pdf")


def write_network(graph: nx.Graph, path: File, *, grid: Grid | None = None) -> None:
    """Write a network in the format that the file's extension names.

    Parameters
    ----------
    graph : networkx.Graph
        Any undirected graph. A picture needs a layer, as `build` gives, and GeoJSON needs one on
        a geographic grid.
    path : str or path-like
        Ends in ``.graphml``, ``.gexf``, ``.gml``, ``.json``, ``.csv``, ``.parquet`` or
        ``.geojson``; in ``.inet`` for ns-3 or ``.py`` for Mininet; or, for
        a picture, in ``.png``, ``.svg`` or ``.pdf``. It is replaced whole or not at all.
    grid : Grid, optional
        The layer's grid, whose branches a picture then shows beneath it.

    Examples
    --------
    >>> import ensemble
    >>> write_network(nx.path_graph(3), "path.graphml")
    >>> list(ensemble.read_network("path.graphml").edges)
    [(0, 1), (1, 2)]
    """
    if not isinstance(graph, nx.Graph) or graph.is_directed():
        raise InputError(f"expected an undirected networkx graph, but got {type(graph).__name__}")
    path = _output(path)
    if path.suffix.lower() not in PICTURES:
        return write_graph(graph, path)
    from ensemble.reporting.layer_map import layer_picture  # matplotlib is slow to import

    with prefixed(str(path)):
        picture = layer_picture(graph, grid, path.suffix.lower()[1:])
    return replace_file(path, picture)


def checked_outputs(
    to: File | Sequence[File], grid: Grid | None, inputs: Sequence[Path]
) -> list[Path]:
    """Refuse what could not be written, before the work is done."""
    files = [_output(each) for each in ([to] if isinstance(to, str | os.PathLike) else to)]
    for path in files:
        require_no_input(path, inputs)
        if path.suffix.lower() in PICTURES and grid is None:
            raise InputError(f"{path}: the picture is of a layer on a grid, and there is no grid")
        if path.suffix.lower() == ".geojson" and not (grid and grid.geographic):
            raise InputError(f"{path}: GeoJSON needs a grid with latitudes and longitudes")
    return files


def checked_pictures(to: File | Sequence[File], inputs: Sequence[Path]) -> list[Path]:
    files = [as_path(each) for each in ([to] if isinstance(to, str | os.PathLike) else to)]
    for path in files:
        require_no_input(path, inputs)
        if path.suffix.lower() not in PICTURES:
            raise InputError(f"{path}: a map's name must end in one of {', '.join(PICTURES)}")
    return files


def paths_among(*sources: object) -> list[Path]:
    """Return those of some inputs that are files, and not objects in memory."""
    return [as_path(each) for each in sources if isinstance(each, str | os.PathLike)]


def require_no_input(path: Path, inputs: Sequence[Path]) -> None:
    if any(path.resolve().is_relative_to(kept.resolve()) for kept in inputs):
        raise InputError(f"{path}: is an input; choose another name for the output")


def _output(name: File) -> Path:
    path = as_path(name)
    if path.suffix.lower() not in (choices := (*GRAPH_EXTENSIONS, *PICTURES)):
        raise InputError(f"{path}: the name must end in one of {', '.join(choices)}")
    return path
