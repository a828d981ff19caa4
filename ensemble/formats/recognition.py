"""Tell a file's format by its name and its first lines, and import what a format needs."""

import re
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Any

from ensemble.base.entries import choose
from ensemble.base.errors import InputError
from ensemble.formats.files import (
    ZIP,
    detect_encoding,
    read_packed,
    unpack,
    unpacked_name,
    zip_members,
)

_EXTENSIONS = {
    "graphml": "graphml",
    "gexf": "gexf",
    "gml": "gml",
    "json": "json cyjs",
    "geojson": "geojson",
    "pajek": "net pajek paj",
    "mtx": "mtx mm",
    "dot": "dot gv",
    "sif": "sif",
    "parquet": "parquet",
    "table": "csv tsv tab xlsx",
    "matpower": "m",
    "mat": "mat",
    "psse": "raw",
    "powerworld": "aux",
    "netcdf": "nc",
    "powsybl": "xiidm iidm jiidm biidm uct ucte",
}
_BY_EXTENSION = {f".{ext}": name for name, exts in _EXTENSIONS.items() for ext in exts.split()}

_MAGIC_BYTES = {
    b"PAR1": "parquet",
    b"MATLAB ": "mat",
    b"CDF\1": "netcdf",
    b"CDF\2": "netcdf",
    b"\x89HDF": "netcdf",
}
_XML = r"\A\s*<(?s:.*?)"
_TEXT_PATTERNS = {
    "graphml": _XML + r"graphml\b",
    "gexf": _XML + r"gexf\b",
    "sndlib": _XML + r"sndlib\.zib\.de|^\?SNDlib native format",
    "powsybl": _XML + r"(iidm|iec\.ch/TC57)|\A##C 20",
    "xml": r"\A\s*<\?xml",
    "geojson": r'\A\s*\{(?s:.*?)"FeatureCollection"',
    "json": r'\A\s*\{\s*"',
    "mtx": r"^%%MatrixMarket",
    "pajek": r"^\*Vertices +[0-9]",
    "dot": r"(^|\*/) *(strict +)?(di)?graph\b[^{\[\n,;\t]*\s?\{",
    "gml": r"^ *graph\s+\[(?s:.*?)\bnode\s+\[",
    "matpower": r"^ *(function +mpc\b|mpc\.\w+ *=)",
    "psse": r"END OF (BUS|SYSTEM-WIDE) DATA|PSS.{0,3}E-[0-9]|\A *[01] *, *100\.0+ *, *[23][0-9] *,",
    "powerworld": r"^ *(DATA *\( *\w+ *, *\[|(Bus|Substation) *\(Number\b)",
}


def format_of(path: Path, known: Collection[str], stated: str | None, what: str) -> str:
    """Return the format that is `stated`, or that the extension or else the content shows.

    Text that shows nothing is a table. An extension may also be given for the format.
    """
    if stated is not None:
        name = _BY_EXTENSION.get(f".{str(stated).lower().lstrip('.')}", stated)
        return choose("format", name, known)
    found = _BY_EXTENSION.get(unpacked_name(path).suffix.lower())
    if found in (None, "json"):
        data = read_packed(path)
        files = [*zip_members(data, path)] or [unpacked_name(path).name]
        found = "archive" if len(files) > 1 else _BY_EXTENSION.get(Path(files[0]).suffix.lower())
        if found in (None, "json"):
            shown = _format_by_content(unpack(data, path)[:20_000])
            found = found if found and shown != "geojson" else shown
        if found == "table" and path.suffix.lower() == ".xml":
            found = "graphml"  # whose reader says what is wrong with it
    if found == "archive" and found not in known:
        raise InputError(f"{path}: holds several files; unpack it, and choose one")
    if found not in known:
        others = f"{what} are in {', '.join(known)}"
        raise InputError(f"{path}: looks like {found}, but {others}")
    return found


def _format_by_content(head: bytes) -> str:
    for mark, name in _MAGIC_BYTES.items():
        if head.startswith(mark):
            return name
    text = head.decode(detect_encoding(head), "ignore")
    if "\0" in text and not head.startswith(ZIP):
        return "a binary file"
    flags = re.IGNORECASE | re.MULTILINE
    return next(
        (name for name, sign in _TEXT_PATTERNS.items() if re.search(sign, text, flags)), "table"
    )


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or give the line that installs it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} need {module}: pip install 'cyber-ensemble[{extra}]'"
        ) from None
