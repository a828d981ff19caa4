"""What all figures share: colours, type, safe labels, scales, and a grid of panels."""

import io
import math
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from colorsys import hsv_to_rgb
from contextlib import contextmanager, suppress
from functools import cache
from itertools import chain, combinations, count, cycle
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ensemble.base.errors import InputError, RunError
from ensemble.formats.files import replace_file
from ensemble.job.study import Study
from ensemble.models.model_table import MODELS

INK, FAINT = "#222222", "#777777"

# Okabe and Ito's palette, then Paul Tol's muted one: both are safe for colour-blind readers.
_PALETTE = (
    "#999999", "#E69F00", "#56B4E9", "#CC79A7", "#0072B2", "#009E73", "#D55E00", "#332288",
    "#999933", "#882255", "#44AA99", "#DDCC77", "#AA4499", "#117733",
)  # fmt: skip

_RAMPS = ("viridis", "inferno", "copper", "winter")

_FONT = "DejaVu Sans"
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


_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
_COMMON_CHARACTERS = frozenset(map(chr, range(32, 127))) | set("\n−–…←→↑↓±")


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


@contextmanager
def styled(names: str = "") -> Iterator[None]:
    """Draw in the report's style, whatever the user's settings, and in fonts that have `names`."""
    fonts = dict.fromkeys(filter(None, map(_font_with, f"a{names}")))
    with matplotlib.style.context(["default", _STYLE, {"font.family": list(fonts)}]):
        yield


@cache
def _font_with(character: str) -> str | None:
    """Return the family of an installed font that has a character, with matplotlib's own first."""
    if character.isascii():
        return _FONT
    for font in _installed_fonts():
        if font.get_char_index(ord(character)):
            if font.family_name not in font_manager.get_font_names():  # its list can be old
                font_manager.fontManager.addfont(str(font.fname))
            return font.family_name
    return None


@cache
def _installed_fonts() -> list[FT2Font]:
    fonts = []
    for path in [font_manager.findfont(_FONT), *sorted(font_manager.findSystemFonts())]:
        with suppress(OSError, RuntimeError):
            fonts.append(FT2Font(path))
    return [font for font in fonts if font.scalable and font.style_name in ("Book", "Regular")]


def is_drawable(name: str) -> bool:
    return all(map(_font_with, name))


def model_colours(study: Study) -> dict[str, str]:
    """Give our models the same colours in every report, and each sweep shades of its own."""
    hues = (to_hex(hsv_to_rgb(0.618 * i % 1, 0.7, 0.5 + 0.15 * (i % 3))) for i in count())
    more = chain(_PALETTE, hues)
    ours = dict(zip(MODELS, more, strict=False))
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


def baseline_styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    dashes = cycle([(0, (1, 1.5)), (0, (5, 2))])
    return {label: {"color": INK, "lw": 1, "ls": next(dashes)} for label in labels}


def short_label(name: str, width: int = 26) -> str:
    """Shorten a user's name to fit, and keep matplotlib from reading it as mathematics.

    A character that no font has is written as its code, so that names can still be told apart.
    """
    name = "".join(each if _font_with(each) else f"[{ord(each):04X}]" for each in name)
    if len(name) > width:
        name = f"{name[: width - 9]}…{name[-8:]}"
    return name.replace("$", r"\$")


def wrapped_label(text: str, width: int) -> str:
    return "\n".join(
        short_label(line, 2 * width) for line in textwrap.wrap(text, width, max_lines=2)
    )


def label_width(labels: Iterable[str]) -> float:
    """Estimate the inches that the longest label takes. East Asian characters are twice as wide."""
    widths = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in each) for each in labels)
    return 0.068 * max(widths)


def panel_grid(
    heading: str,
    panels: int,
    columns: int,
    panel: tuple[float, float],
    *,
    left: float,
    foot: float,
    gap: tuple[float, float] = (0.25, 0.6),
) -> tuple[Figure, list[Axes]]:
    """Make a figure with some panels of one width and height, in rows from the top.

    Sizes are in inches and set here, since automatic layout would triple the drawing time.
    """
    columns = min(panels, columns)
    lines, (across, down) = math.ceil(panels / columns), np.add(panel, gap)
    width = max(
        left + columns * across - gap[0] + 0.25, 0.2 + 1.25 * label_width(heading.split("\n"))
    )
    height = foot + lines * down + 0.2 * heading.count("\n")
    figure = NotebookFigure(figsize=(width, height))
    figure.text(0.1 / width, 1 - 0.08 / height, heading, va="top", size=11)
    corners = [
        (left + i % columns * across, foot + (lines - 1 - i // columns) * down)
        for i in range(panels)
    ]
    boxes = np.array([(*corner, *panel) for corner in corners]) / (width, height, width, height)
    return figure, [figure.add_axes(tuple(box)) for box in boxes]


def row_panels(
    heading: str,
    titles: Sequence[str],
    rows: Sequence[str],
    *,
    row_height: float = 0.3,
    across: int = 4,
    foot: float = 0,
) -> tuple[Figure, list[Axes]]:
    """Make one panel for each title, some `across`, with `rows` named down the left."""
    names, columns = [short_label(row) for row in rows], min(len(titles), across)
    panel = (2.0 if columns > 2 else 3.0), row_height * len(rows) + 0.1
    left = 0.25 + label_width(names)
    figure, axes = panel_grid(heading, len(titles), columns, panel, left=left, foot=0.3 + foot)
    for index, (title, ax) in enumerate(zip(titles, axes, strict=True)):
        ax.set_title(short_label(title, 36), size=9 if len(title) < 28 else 8)
        ax.set_ylim(len(rows) - 0.5, -0.6)
        # Plain text is much quicker to draw than ticks are, and a stated place than a found one.
        ax.set_yticks([])
        ax.yaxis.set_visible(False)
        ax.xaxis.set_label_coords(0.5, 0)
        for row, name in enumerate([] if index % columns else names):
            ax.text(-0.03, row, name, transform=ax.get_yaxis_transform(), ha="right", va="center")
        ax.spines["left"].set_visible(False)
    return figure, axes


def round_ticks(axis: Axis, most: int, *, integer: bool = False) -> None:
    """Mark an axis at a few round numbers or, if it is logarithmic, at powers of ten."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1,) if high > 60 * low else (1, 3)))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=integer))
    axis.set_major_formatter("{x:z,g}")


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{100 * value:zg}%")


def rendered(figure: Figure, extension: str, dpi: int = 160) -> bytes:
    """Return a figure's file, which has no date in it."""
    buffer = io.BytesIO()
    with styled():
        if extension == "pdf":
            _use_small_font(figure)
        figure.savefig(buffer, format=extension, dpi=dpi, **_SAVING.get(extension, {}))
    return buffer.getvalue()


def _use_small_font(figure: Figure) -> None:
    """Set plain text in a cut-down font, since reading the whole one takes most of a PDF's time."""
    if path := _small_font():
        for text in figure.findobj(Text):
            if text.get_fontfamily()[0] == _FONT and set(text.get_text()) <= _COMMON_CHARACTERS:
                text.get_fontproperties().set_file(path)


@cache
def _small_font() -> Path | None:
    """Return the font of the common characters, which is made once, in matplotlib's cache."""
    name = f"ensemble-{matplotlib.__version__}-{len(_COMMON_CHARACTERS)}.ttf"
    path = Path(matplotlib.get_cachedir(), name)
    with suppress(InputError, OSError, RunError):
        if not path.exists():
            from fontTools import subset

            options = subset.Options()
            options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
            options.legacy_kern = options.notdef_outline = options.glyph_names = True
            font = subset.load_font(font_manager.findfont(_FONT), options)
            subsetter = subset.Subsetter(options)
            subsetter.populate(text="".join(_COMMON_CHARACTERS))
            subsetter.subset(font)
            font.save(content := io.BytesIO())
            replace_file(path, content.getvalue())
        return path
    return None


def evenly_spaced(names: list[str], most: int) -> list[str]:
    """Pick evenly, and keep both ends.

    >>> evenly_spaced(list("abcdefg"), 3)
    ['a', 'd', 'g']
    """
    return [names[round(i)] for i in np.linspace(0, len(names) - 1, min(most, len(names)))]


_LONGER, _NARROW = 3, 1 / 5
"""A model is left off an axis that it would make this much longer, and the others' ranges on it
this narrow."""


def off_scale(
    ranges: Mapping[str, tuple[float, float]], marks: Sequence[float], logarithmic: bool = False
) -> dict[str, int]:
    """Return -1 or 1 for each model that lies far below or above the others and the `marks`.

    They are at most a third of the models, and at most two.

    >>> ranges = {"a": (17, 24), "b": (20, 30), "c": (70, 85)}
    >>> off_scale(ranges, [28]), off_scale(ranges, [75])
    ({'c': 1}, {})
    """
    if logarithmic and min([*marks, *(low for low, _ in ranges.values())], default=0) > 0:
        ranges = {name: (math.log(low), math.log(high)) for name, (low, high) in ranges.items()}
        marks = [math.log(mark) for mark in marks]

    def extent(without: Sequence[str]) -> tuple[float, float]:
        ends = [*marks, *(end for name in ranges if name not in without for end in ranges[name])]
        return min(ends), max(ends)

    extreme = sorted(ranges, key=lambda name: ranges[name][0])[:2]
    extreme += sorted(ranges, key=lambda name: ranges[name][1])[-2:]
    for size in range(1, min(2, len(ranges) // 3) + 1):
        for names in combinations(dict.fromkeys(extreme), size):
            (low, high), (least, most) = extent(names), extent(())
            apart = all(not low <= sum(ranges[name]) / 2 <= high for name in names)
            widest = max(top - foot for name, (foot, top) in ranges.items() if name not in names)
            squashed = _LONGER * (high - low) < most - least and widest < _NARROW * (most - least)
            if apart and squashed and high - low > 1e-9 * (most - least):
                return {name: 1 if ranges[name][1] > high else -1 for name in names}
    return {}
