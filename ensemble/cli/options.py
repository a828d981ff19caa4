"""The flags that several commands share, and settings that are given as text."""

import re
import tomllib
from collections.abc import Iterable
from typing import Annotated, Any

from typer import Argument, Option

from ensemble import InputError

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Files = Annotated[
    list[str],
    Option(
        metavar="FILE",
        help="A .graphml, .gexf, .gml, .json, .csv, .parquet or .geojson file, an .inet file for "
        "ns-3, a .py file for Mininet, or a .png, .svg or .pdf picture. May be repeated.",
    ),
]
LayerFile = Annotated[str, Argument(metavar="LAYER", help="A layer, as build writes it.")]
GridFile = Annotated[str, Argument(metavar="GRID", help="Its case file, or a built-in name.")]
DrawSeed = Annotated[int | None, Option(metavar="S", help="Decides what is drawn.")]
MapFiles = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="Draw a map: .png, .svg or .pdf. May be repeated."),
]
Coordinates = Annotated[
    str | None, Option(metavar="FILE", help="A table of positions, or a grid file that has them.")
]
Snapshot = Annotated[
    str | None, Option(metavar="TIME", help="A PyPSA network's snapshot: its label or position.")
]
Geographic = Annotated[
    bool | None, Option("--geographic/--planar", help="Whether x and y are longitude and latitude.")
]
Format = Annotated[
    str | None,
    Option(metavar="NAME", help="The file's format. Default: as its name or text shows."),
]
Columns = Annotated[
    str | None, Option(metavar="A,B", help="The columns of a network's table that hold the links.")
]
Centers = Annotated[
    list[str] | None,
    Option(
        "--center",
        metavar="BUS",
        help="A control center. May be repeated. Or count=K, for the K best placed sites.",
    ),
]


def parse_centers(texts: list[str] | None) -> list[str] | dict[str, Any] | None:
    """Read the values of --center.

    >>> parse_centers(["69", "7"]), parse_centers(["count=3"])
    (['69', '7'], {'count': 3})
    """
    if not texts or not any(re.match(r"\s*count\s*=", text, re.IGNORECASE) for text in texts):
        return texts or None
    if len(texts) > 1:
        raise InputError("--center takes buses or one count=K, but not both")
    return parse_options(texts)


def parse_options(texts: Iterable[str], taken: Iterable[str] = ()) -> dict[str, Any]:
    """Read pairs as a job file would, but let a word go without quotes.

    >>> parse_options(["order=degree", "share=0.1", "targets.bridges=4", "targets.diameter=9"])
    {'order': 'degree', 'share': 0.1, 'targets': {'bridges': 4, 'diameter': 9}}
    """
    lines = []
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if not (key and value):
            raise InputError(f'option "{text}": write it as KEY=VALUE')
        if key in taken:
            raise InputError(f'"{key}" is no option of the model; see --help')
        is_word = re.fullmatch(r"(?!true$|false$)[^\W\d][\w-]*", value)
        lines.append(f'{key} = "{value}"' if is_word else f"{key} = {value}")
        try:
            tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError):
            raise InputError(
                f'option "{text}" is given twice, or is not written as in a job file'
            ) from None
    return tomllib.loads("\n".join(lines))


def parse_metric(text: str) -> dict[str, Any]:
    """Read a metric's name, and any options after it.

    >>> parse_metric("blackout branches=[[1, 2], [3, 4]] margin=0.3")
    {'metric': 'blackout', 'branches': [[1, 2], [3, 4]], 'margin': 0.3}
    """
    name, *pairs = re.split(r"\s+(?=[\w.]+\s*=)", text.strip())
    return {"metric": name} | parse_options(pairs)
