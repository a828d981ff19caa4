"""Turn whatever names a local file into its path."""

import os
import re
from pathlib import Path

from ensemble.base.arguments import shown
from ensemble.base.errors import InputError

File = str | os.PathLike[str]


def as_path(name: object, folder: Path = Path()) -> Path:
    """Expand ``~`` and decode a ``file://`` URL. A relative path starts at `folder`.

    >>> as_path("file:///my%20jobs/a.toml").parts[1:], as_path("~/a") == Path.home() / "a"
    (('my jobs', 'a.toml'), True)
    """
    if not isinstance(name, str | os.PathLike) or "\0" in (text := os.fspath(name)):
        raise InputError(f"expected the path of a file, not {shown(name)}")
    if is_file_url(text):
        from urllib.request import url2pathname  # slow to import

        text = re.sub(r"^file://(localhost(?=/))?", "", text, flags=re.IGNORECASE)
        # A URL that was put together by hand may have a % that stands for itself.
        text = text if os.path.lexists(text) else url2pathname(text)
    # Unlike pathlib's, this leaves a name such as ~draft.csv alone.
    return folder / os.path.expanduser(text)  # noqa: PTH111


def is_file_url(text: str) -> bool:
    return text.lower().startswith("file://")
