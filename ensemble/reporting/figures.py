"""Which figures a study gets, and what they are called."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from matplotlib.figure import Figure

from ensemble.analysis.study import Analysis, SystemAnalysis
from ensemble.analysis.sweeps import Sweep
from ensemble.base.errors import InputError
from ensemble.metrics.layer import as_layer
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS, metric_for
from ensemble.reporting.answer import answer
from ensemble.reporting.distributions import (
    distribution_figure,
    effects_figure,
    laws_figure,
    ranking_figure,
    share_figure,
    system_figure,
)
from ensemble.reporting.failure_figure import failure_figure
from ensemble.reporting.gallery import MAX_MODELS, MAX_SYSTEMS, Gallery
from ensemble.reporting.layer_map import layer_figure
from ensemble.reporting.style import FAINT, evenly_spaced, model_colours, styled
from ensemble.reporting.sweep_figure import sweep_figure
from ensemble.store.storage import slug

MAX_DRAWN_BUSES = 3_000
"""Matching a larger grid would hold the report up."""
MAX_MAPS = 3
MAX_COLUMNS = 8

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReportFigure:
    """A figure that is yet to be drawn, and its place in the report."""

    section: str
    name: str
    """The stem of its files."""
    title: str
    make: Callable[[], Figure]

    def draw(self, unfinished: bool) -> Figure:
        with styled():
            figure = self.make()
            if unfinished:
                figure.text(0.998, 0.002, "partial study", ha="right", va="bottom", size=6, c=FAINT)
        return figure


def report_figures(analysis: Analysis, gallery: Gallery | None = None) -> list[ReportFigure]:
    """List a study's figures, under names that differ even where letter case does not count."""
    figures: dict[str, ReportFigure] = {}
    for figure in _all_figures(analysis, gallery or Gallery(analysis)):
        while figure.name.lower() in figures:
            figure = replace(figure, name=f"{figure.name}_")
        figures[figure.name.lower()] = figure
    return list(figures.values())


def _all_figures(analysis: Analysis, gallery: Gallery) -> Iterator[ReportFigure]:
    study = analysis.results.study
    draw = partial(laws_figure, study.reference)
    yield ReportFigure("laws", "degree_laws", "The fitted degree laws", draw)
    systems, colours = (
        [system for system in analysis.systems if system.models],
        model_colours(study),
    )
    if not systems:
        return
    yield ReportFigure("gallery", "gallery", "Typical graphs", gallery.figure)
    yield ReportFigure(
        "answer", "answer", answer(analysis).question, partial(answer_figure, analysis)
    )
    yield from _sweep_figures(analysis)
    # The curves of a large sweep say what a row or a panel for each of its entries would.
    crowded = study.has_sweeps and (len(colours) > MAX_MODELS or len(systems) > MAX_SYSTEMS)
    if not crowded and (ranked := [system for system in systems if system.ranking]):
        yield ReportFigure(
            "ranking", "distance", "Distance", partial(ranking_figure, ranked, colours)
        )
    for system in systems:
        if not crowded and len(system.models) > 1:
            name, title = f"effects_{slug(system.name)}", f"Effect sizes for {system.name}"
            yield ReportFigure("effects", name, title, partial(effects_figure, system))
        for failure in system.failures:
            name = f"cost_{slug(failure.metric.name)}_{slug(system.name)}"
            title = f"{system.name}, {failure.metric.label}"
            yield ReportFigure(
                "costs", name, title, partial(failure_figure, failure, title, colours)
            )
    for system in systems[:MAX_SYSTEMS]:
        yield from _map_figures(analysis, system, gallery)

    for metric in dict.fromkeys(metric for system in systems for _, metric in system.statistics):
        means = [mean for system in systems for mean in system.means(metric).values()]
        if not means or metric == "nodes" or (metric == "fallback" and not any(means)):
            continue
        if analysis.sweeps and (crowded or metric in study.points["metric"]):
            continue
        section = "main" if metric in (*PAPER_METRICS, *study.extra_metrics) else "more"
        draw = partial(distribution_figure, study, metric, systems, colours)
        if metric_for(metric).kind is bool:
            section, draw = "shares", partial(share_figure, metric, systems, colours)
        yield ReportFigure(section, slug(metric), study.label(metric), draw)


def answer_figure(analysis: Analysis, across: int = 3) -> Figure:
    """Draw the figure that the page opens with, some panels `across`."""
    study, found = analysis.results.study, answer(analysis)
    colours = model_colours(study)
    if found.sweep:
        return sweep_figure(study, found.sweep, found.metrics, colours, across)
    if found.system is None:
        return laws_figure(study.reference)
    if found.failure:
        title = f"{found.system.name}, {found.failure.metric.label}"
        return failure_figure(found.failure, title, colours, across)
    return system_figure(study, found.system, found.metrics, colours, across)


def _sweep_figures(analysis: Analysis) -> Iterator[ReportFigure]:
    """Draw every metric that changes, but only some systems and some columns of another sweep."""
    study = analysis.results.study
    for _, group in groupby(analysis.sweeps, lambda sweep: (sweep.kind, sweep.setting)):
        sweeps = {sweep.system: sweep for sweep in group}
        for sweep in map(sweeps.__getitem__, evenly_spaced(list(sweeps), MAX_SYSTEMS)):
            swept = [metric for metric in sweep.curves if metric in study.points["metric"]]
            left_out = set(swept) - set(evenly_spaced(swept, MAX_COLUMNS))
            metrics = [m for m in sweep.curves if m not in left_out and _varies(sweep, m)]
            draw = partial(
                sweep_figure, study, sweep, metrics or [*sweep.curves][:1], model_colours(study)
            )
            name = f"sweep_{slug(sweep.setting)}_{slug(sweep.system)}"
            yield ReportFigure("sweeps", name, f"{sweep.system}, by {sweep.setting}", draw)


def _varies(sweep: Sweep, metric: str) -> bool:
    points = [point for curve in sweep.curves[metric].values() for point in curve]
    return metric not in COLUMNS or len({point.statistics["mean"] for point in points}) > 1


def _map_figures(
    analysis: Analysis, system: SystemAnalysis, gallery: Gallery
) -> Iterator[ReportFigure]:
    """Draw a layer of the closest model that needs matching, and of each that needs none."""
    study = analysis.results.study
    if (sites := study.sites(system.name)) is None:
        return
    closest = sorted(
        system.ranking.distances if system.ranking else [], key=lambda s: s.distance.mean
    )
    graphs = {p.cell.model: p.graph for p in gallery.graphs if p.cell.system == system.name}
    models = dict.fromkeys([*(each.model for each in closest), *reversed(system.models)])
    drawn = [model for model in models if graphs.get(model)]
    placing = [model for model in drawn if study.models[model].declared.on_sites]
    matched = [model for model in drawn if model not in placing and len(sites) <= MAX_DRAWN_BUSES]
    for model in placing[:MAX_MAPS] + matched[:1]:
        try:
            layer = as_layer(graphs[model], sites, placed=model in placing)
        except InputError as error:
            log.warning('system "%s" gets no map: %s', system.name, error)
            return
        stem = slug(system.name)
        name = f"layer_{stem}_{slug(model)}" if model in placing else f"matching_{stem}"
        title = f"{system.name}: {model}, run {layer.graph['run']}"
        yield ReportFigure("maps", name, title, partial(layer_figure, layer, sites.grid, title))
