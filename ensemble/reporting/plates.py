"""Which figures a study gets, and what they are called."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from matplotlib.figure import Figure

from ensemble.analysis.assessment import Analysis, SystemAnalysis
from ensemble.analysis.curves import Sweep
from ensemble.base.errors import InputError
from ensemble.metrics.layer import as_layer
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS, metric_for
from ensemble.reporting.answer import answer
from ensemble.reporting.cost_figure import cost_figure
from ensemble.reporting.distributions import (
    distribution_figure,
    overview_figure,
    ranking_figure,
    share_figure,
)
from ensemble.reporting.effects import effects_figure
from ensemble.reporting.gallery import MAX_MODELS, MAX_SYSTEMS, Gallery
from ensemble.reporting.law_figure import laws_figure
from ensemble.reporting.layer_map import layer_figure
from ensemble.reporting.style import FAINT, model_colours, styled, thinned
from ensemble.reporting.sweep_figure import sweep_figure
from ensemble.store.storage import slug

MAX_DRAWN_BUSES = 3_000
"""Matching a larger grid would hold the report up."""
MAX_MAPS = 3
MAX_COLUMNS = 8

log = logging.getLogger(__name__)

Sketch = tuple[str, str, str, Callable[[], Figure]]


@dataclass(frozen=True)
class Plate:
    section: str
    name: str
    """The stem of its files."""
    title: str
    draw: Callable[[], Figure]
    is_partial: bool

    @property
    def figure(self) -> Figure:
        with styled():
            figure = self.draw()
            if self.is_partial:
                figure.text(0.998, 0.002, "partial study", ha="right", va="bottom", size=6, c=FAINT)
        return figure


def plates(analysis: Analysis, gallery: Gallery | None = None) -> Iterator[Plate]:
    taken: set[str] = set()
    for section, name, title, draw in _sketches(analysis, gallery or Gallery(analysis)):
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        yield Plate(section, name, title, draw, analysis.status.missing > 0)


def _sketches(analysis: Analysis, gallery: Gallery) -> Iterator[Sketch]:
    study = analysis.results.study
    yield "laws", "degree_laws", "The fitted degree laws", partial(laws_figure, study.reference)
    systems = [system for system in analysis.systems if system.models]
    if not systems:
        return
    yield "gallery", "gallery", "Typical graphs", gallery.figure
    colours = model_colours(study)
    yield "answer", "answer", answer(analysis).question, partial(answer_figure, analysis)
    yield from _sweeps(analysis)
    # The curves of a large sweep say what a row or a panel for each of its entries would.
    crowded = study.has_sweeps and (len(colours) > MAX_MODELS or len(systems) > MAX_SYSTEMS)
    if not crowded and (ranked := [system for system in systems if system.ranking]):
        yield "ranking", "distance", "Distance", partial(ranking_figure, ranked, colours)
    for system in systems:
        if not crowded and len(system.models) > 1:
            name, title = f"effects_{slug(system.name)}", f"Effect sizes for {system.name}"
            yield "effects", name, title, partial(effects_figure, system)

    for system in systems:
        for cost in system.costs:
            name = f"cost_{slug(cost.metric.name)}_{slug(system.name)}"
            title = f"{system.name}, {cost.metric.label}"
            yield "costs", name, title, partial(cost_figure, cost, title, colours)

    for system in systems[:MAX_SYSTEMS]:
        yield from _maps(analysis, system, gallery)

    rows = [(metric, row) for system in systems for (_, metric), row in system.statistics.items()]
    for metric in dict.fromkeys(metric for metric, row in rows if row["count"]):
        if metric == "nodes" or (metric == "fallback" and not _ever(analysis, metric)):
            continue
        if analysis.sweeps and (crowded or metric in study.points["metric"]):
            continue
        title = study.label(metric)
        if metric_for(metric).kind is bool:
            yield "shares", slug(metric), title, partial(share_figure, metric, systems, colours)
        else:
            section = "main" if metric in (*PAPER_METRICS, *study.extra_metrics) else "more"
            yield (
                section,
                slug(metric),
                title,
                partial(distribution_figure, study, metric, systems, colours),
            )


def answer_figure(analysis: Analysis, across: int = 3) -> Figure:
    """Draw the figure that the page opens with, some panels `across`."""
    study, found = analysis.results.study, answer(analysis)
    colours = model_colours(study)
    if found.sweep:
        return sweep_figure(study, found.sweep, found.metrics, colours, across)
    if found.system is None:
        return laws_figure(study.reference)
    if found.cost:
        title = f"{found.system.name}, {found.cost.metric.label}"
        return cost_figure(found.cost, title, colours, across)
    return overview_figure(study, found.system, found.metrics, colours, across)


def _sweeps(analysis: Analysis) -> Iterator[Sketch]:
    """Draw every metric that changes, but only some systems and some columns of another sweep."""
    study = analysis.results.study
    for _, group in groupby(analysis.sweeps, lambda sweep: (sweep.kind, sweep.setting)):
        sweeps = {sweep.system: sweep for sweep in group}
        for sweep in map(sweeps.__getitem__, thinned(list(sweeps), MAX_SYSTEMS)):
            swept = [metric for metric in sweep.curves if metric in study.points["metric"]]
            left_out = set(swept) - set(thinned(swept, MAX_COLUMNS))
            metrics = [m for m in sweep.curves if m not in left_out and _varies(sweep, m)]
            draw = partial(
                sweep_figure, study, sweep, metrics or [*sweep.curves][:1], model_colours(study)
            )
            name = f"sweep_{slug(sweep.setting)}_{slug(sweep.system)}"
            yield "sweeps", name, f"{sweep.system}, by {sweep.setting}", draw


def _varies(sweep: Sweep, metric: str) -> bool:
    steps = [step for steps in sweep.curves[metric].values() for step in steps]
    return metric not in COLUMNS or len({step.statistics["mean"] for step in steps}) > 1


def _maps(analysis: Analysis, system: SystemAnalysis, gallery: Gallery) -> Iterator[Sketch]:
    """Draw a layer of the closest model that needs matching, and of each that needs none."""
    study = analysis.results.study
    if (sites := study.sites(system.name)) is None:
        return
    standings = sorted(system.ranking.standings if system.ranking else [], key=lambda s: s.distance)
    graphs = {p.cell.model: p.graph for p in gallery.portraits if p.cell.system == system.name}
    models = dict.fromkeys([*(standing.model for standing in standings), *reversed(system.models)])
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
        yield "maps", name, title, partial(layer_figure, layer, sites.grid, title)


def _ever(analysis: Analysis, metric: str) -> bool:
    return any(s.statistics[m, metric]["mean"] for s in analysis.systems for m in s.models)
