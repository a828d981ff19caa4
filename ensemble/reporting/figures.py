"""Which figures a study gets, and what they are called."""

import logging
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from matplotlib.figure import Figure

from ensemble.analysis.failures import BudgetCurve, FailureAnalysis
from ensemble.analysis.study import Analysis, SystemAnalysis
from ensemble.analysis.sweeps import Sweep
from ensemble.base.errors import InputError, RunError
from ensemble.base.wording import listed
from ensemble.engine.replay import rebuild
from ensemble.job.study import Cell, Study
from ensemble.metrics.metric_table import COLUMNS, PAPER_METRICS, metric_for
from ensemble.reporting.answer import answer
from ensemble.reporting.conditions import with_rules
from ensemble.reporting.distributions import (
    distribution_figure,
    effects_figure,
    laws_figure,
    ranking_figure,
    share_figure,
    system_figure,
)
from ensemble.reporting.failure_figure import failure_figure, risk_figure
from ensemble.reporting.gallery import MAX_MODELS, MAX_SYSTEMS, Gallery
from ensemble.reporting.layer_map import layer_figure
from ensemble.reporting.phrases import own_layers
from ensemble.reporting.style import FAINT, evenly_spaced, is_drawable, model_colours, styled
from ensemble.reporting.sweep_figure import hardening_figure, sweep_figure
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

    def draw(self, analysis: Analysis) -> Figure:
        with styled("".join(_names(analysis.results.study))):
            figure = self.make()
            if analysis.status.missing:
                figure.text(0.998, 0.002, "partial study", ha="right", va="bottom", size=6, c=FAINT)
        return figure


def report_figures(analysis: Analysis, gallery: Gallery | None = None) -> list[ReportFigure]:
    """List a study's figures, under names that differ even where letter case does not count."""
    if unreadable := [name for name in _names(analysis.results.study) if not is_drawable(name)]:
        log.warning(
            "No installed font has all of %s, so the figures show character codes; install a "
            "font that has them, such as Noto Sans, and make the report again.",
            listed(unreadable[:3]),
        )
    figures: dict[str, ReportFigure] = {}
    for figure in _all_figures(analysis, gallery or Gallery(analysis)):
        while figure.name.lower() in figures:
            figure = replace(figure, name=f"{figure.name}_")
        figures[figure.name.lower()] = figure
    return list(figures.values())


def _names(study: Study) -> list[str]:
    return [*study.systems, *study.models, *study.extra_metrics]


def _file_stem(name: str) -> str:
    """Reduce a name to its letters and digits, in any script."""
    if name.isascii():
        return slug(name)
    letters = (c if unicodedata.category(c)[0] in "LMN" or c == "_" else " " for c in name)
    return "-".join("".join(letters).split()).encode()[:60].decode(errors="ignore") or "x"


def _all_figures(analysis: Analysis, gallery: Gallery) -> Iterator[ReportFigure]:
    study = analysis.results.study
    draw = partial(laws_figure, study.reference)
    yield ReportFigure("laws", "degree_laws", "The fitted degree laws", draw)
    systems = [system for system in analysis.systems if system.models]
    colours = model_colours(study)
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
            name, title = f"effects_{_file_stem(system.name)}", f"Effect sizes for {system.name}"
            yield ReportFigure("effects", name, title, partial(effects_figure, system))
        yield from _failure_figures(study, system)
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
        yield ReportFigure(section, _file_stem(metric), study.label(metric), draw)


def answer_figure(analysis: Analysis, across: int = 3) -> Figure:
    """Draw the figure that the page opens with, some panels `across`."""
    study, found = analysis.results.study, answer(analysis)
    colours = model_colours(study)
    system, subject = found.system, found.subject
    if system is None:
        return laws_figure(study.reference)
    if isinstance(subject, BudgetCurve):
        return hardening_figure(study, system.name, subject, colours, across)
    if isinstance(subject, Sweep):
        return sweep_figure(study, subject, found.metrics, colours, across)
    if isinstance(subject, FailureAnalysis):
        title = failure_title(study, system.name, subject.metric.name)
        return failure_figure(subject, [], title, colours, wide=across > 1)
    return system_figure(study, system, found.metrics, colours, across)


def failure_title(study: Study, system: str, metric: str) -> str:
    return with_rules(f"{system}, {study.label(metric)}", study, system, [metric])


def _failure_figures(study: Study, system: SystemAnalysis) -> Iterator[ReportFigure]:
    """Of a swept metric, whose curve says the rest, draw only some blackouts."""
    colours, place = model_colours(study), _file_stem(system.name)
    for hardening in system.hardening:
        draw = partial(hardening_figure, study, system.name, hardening, colours)
        name = f"hardening_{_file_stem(hardening.name)}_{place}"
        yield ReportFigure("hardening", name, f"{system.name}, {hardening.name}", draw)
    swept = [m for m, each in system.failures.items() if each.metric.point and each.baselines]
    for metric, failure in system.failures.items():
        if failure.metric.point and metric not in evenly_spaced(swept, MAX_COLUMNS):
            continue
        stem, title = f"{_file_stem(metric)}_{place}", failure_title(study, system.name, metric)
        draw = partial(failure_figure, failure, system.differences[metric], title, colours)
        yield ReportFigure("costs", f"cost_{stem}", title, draw)
        if failure.by_site and (sites := study.sites(system.name)):
            title = f"{system.name}, {metric}: expected loss by site"
            title = with_rules(title, study, system.name, [metric])
            yield ReportFigure(
                "risk", f"risk_{stem}", title, partial(risk_figure, failure, sites, title)
            )


def _sweep_figures(analysis: Analysis) -> Iterator[ReportFigure]:
    """Draw every metric that changes, but only some systems and some columns of another sweep."""
    study = analysis.results.study
    budgets = {(each.name, each.budget) for s in analysis.systems for each in s.hardening}
    others = [s for s in analysis.sweeps if not {(m, s.setting) for m in s.curves} <= budgets]
    for _, group in groupby(others, lambda sweep: (sweep.kind, sweep.setting)):
        sweeps = {sweep.system: sweep for sweep in group}
        for sweep in map(sweeps.__getitem__, evenly_spaced(list(sweeps), MAX_SYSTEMS)):
            swept = [metric for metric in sweep.curves if metric in study.points["metric"]]
            left_out = set(swept) - set(evenly_spaced(swept, MAX_COLUMNS))
            metrics = [m for m in sweep.curves if m not in left_out and _varies(sweep, m)]
            draw = partial(
                sweep_figure, study, sweep, metrics or [*sweep.curves][:1], model_colours(study)
            )
            name = f"sweep_{_file_stem(sweep.setting)}_{_file_stem(sweep.system)}"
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
    closest = system.ranking.distances if system.ranking else []
    closest = sorted(closest, key=lambda each: each.distance.mean)
    runs = {it.cell.model: it.run for it in gallery.graphs if it.cell.system == system.name}
    models = dict.fromkeys([*(each.model for each in closest), *reversed(system.models)])
    drawn = [model for model in models if runs.get(model) is not None]
    placing = [model for model in drawn if study.models[model].declared.on_sites]
    placing.sort(key=lambda model: not study.models[model].declared.is_layer)
    matched = [model for model in drawn if model not in placing and len(sites) <= MAX_DRAWN_BUSES]
    for model in placing[: MAX_MAPS + len(own_layers(study))] + matched[:1]:
        try:
            layer = rebuild(
                analysis.results, Cell(system.name, model), runs[model] or 0, placed=True
            )
        except (InputError, RunError) as error:
            log.warning('system "%s" gets no map: %s', system.name, error)
            return
        stem = _file_stem(system.name)
        name = f"layer_{stem}_{_file_stem(model)}" if model in placing else f"matching_{stem}"
        title = f"{system.name}: {model}, " + (
            "your layer" if model in own_layers(study) else f"run {runs[model]}"
        )
        yield ReportFigure("maps", name, title, partial(layer_figure, layer, sites.grid, title))
