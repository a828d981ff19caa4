"""What all figures share: colours, type, safe labels, and a grid of panels."""

import io
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

from ensemble.job.study import Study
from ensemble.models.model_table import MODELS

INK, FAINT = "#222222", "#777777"

# Okabe and Ito's palette, then Paul Tol's muted one: both are safe for colour-blind readers.
_MODEL_COLOURS = (
    "#999999", "#E69F00", "#56B4E9", "#CC79A7", "#0072B2", "#009E73", "#D55E00", "#332288",
)  # fmt: skip
_MORE_COLOURS = ("#999933", "#882255", "#44AA99", "#DDCC77", "#AA4499", "#117733")

_RAMPS = ("viridis", "inferno", "copper", "winter")

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "axes.titley": 1.0,  # a stated place spares matplotlib a slow search for one
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3; each face is slow to embed, so there is no bold
}


class Sheet(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the report's style, whatever the user's own settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page has each name as text
        yield


def model_colours(study: Study) -> dict[str, str]:
    """Give our models the same colours in every report, and each sweep shades of its own."""
    ours, more = dict(zip(MODELS, _MODEL_COLOURS, strict=True)), cycle(_MORE_COLOURS)
    swept, sweeps = study.points["model"], defaultdict(list)
    for name, point in swept.items():
        sweeps[point.sweep].append(name)
    colours = {model: ours.get(model) or next(more) for model in study.models if model not in swept}
    for names, ramp in zip(sweeps.values(), cycle(_RAMPS)):
        colours |= shades(names, ramp)
    return {model: colours[model] for model in study.models}


def shades(names: Sequence[str], ramp: str = _RAMPS[0]) -> dict[str, str]:
    places = np.linspace(0.1, 0.85, len(names))
    return dict(zip(names, map(to_hex, colormaps[ramp](places)), strict=True))


def plain(name: str, width: int = 26) -> str:
    """Shorten a user's name to fit, and keep matplotlib from reading it as mathematics."""
    if len(name) > width:
        name = f"{name[: width - 9]}…{name[-8:]}"
    return name.replace("$", r"\$")


def panels(
    titles: Sequence[str],
    rows: Sequence[str],
    heading: str,
    *,
    row_height: float = 0.3,
    across: int = 4,
    foot: float = 0,
) -> tuple[Figure, list[Axes]]:
    """Make one panel for each title, some `across`, with `rows` named down the left.

    Margins are reckoned in inches here, since automatic layout would triple the drawing time.
    """
    columns = min(len(titles), across)
    lines = math.ceil(len(titles) / columns)
    names = [plain(row) for row in rows]
    left = 0.25 + 0.068 * max(map(len, names))
    panel_width, panel_height = (2.0 if columns > 2 else 3.0), row_height * len(rows) + 0.1
    width = max(5.0 if across > 1 else 0, left + columns * (panel_width + 0.25))
    height = 0.3 + foot + lines * (panel_height + 0.6)
    figure = Sheet(figsize=(width, height))
    figure.text(0.1 / width, 1 - 0.08 / height, heading, va="top", size=11)
    axes = []
    for index, title in enumerate(titles):
        line, column = divmod(index, columns)
        x, y = (
            left + column * (panel_width + 0.25),
            0.3 + foot + (lines - 1 - line) * (panel_height + 0.6),
        )
        ax = figure.add_axes((x / width, y / height, panel_width / width, panel_height / height))
        ax.set_title(plain(title, 36), size=9 if len(title) < 28 else 8)
        ax.set_ylim(len(rows) - 0.5, -0.6)
        ax.set_yticks(*((range(len(rows)), names) if column == 0 else ([], [])))
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        axes.append(ax)
    return figure, axes


def rendered(figure: Figure, extension: str, dpi: int = 160) -> bytes:
    """Return a figure's file, which has no date in it."""
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(extension)
    with styled():
        # From matplotlib 3.11, the ligature in "configuration" would embed the font a second time.
        if extension == "pdf" and hasattr(Text, "set_fontfeatures"):
            for text in figure.findobj(Text):
                text.set_fontfeatures(["-liga"])
        figure.savefig(buffer, format=extension, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def thinned(names: list[str], most: int) -> list[str]:
    """Pick evenly, and keep both ends.

    >>> thinned(list("abcdefg"), 3)
    ['a', 'd', 'g']
    """
    return [names[round(i)] for i in np.linspace(0, len(names) - 1, min(most, len(names)))]
