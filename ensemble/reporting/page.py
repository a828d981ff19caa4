"""Put the report together as one HTML file that needs no other."""

import base64
import io
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from ensemble.analysis.distance import is_target
from ensemble.analysis.failures import LARGE_LOSS
from ensemble.analysis.paper_check import FEWEST_RUNS
from ensemble.analysis.study import Analysis
from ensemble.base import paper, wording
from ensemble.base.errors import counted
from ensemble.degrees.reference import Reference
from ensemble.engine.processes import ProcessPool
from ensemble.job.job_file import as_toml
from ensemble.metrics.metric_table import label
from ensemble.reporting.answer import answer
from ensemble.reporting.conditions import failures_sentence
from ensemble.reporting.figures import ReportFigure, answer_figure, failure_title, report_figures
from ensemble.reporting.findings import LARGE, NEGLIGIBLE, findings
from ensemble.reporting.gallery import Gallery
from ensemble.reporting.style import model_colours, rendered
from ensemble.store.preparing import save_figures
from ensemble.store.results import REPORT


class Picture(NamedTuple):
    title: str
    source: str
    width: int
    """In CSS pixels."""


Rendering = tuple[list[Picture], dict[str, bytes]]
"""What the page shows of a figure, and its files by extension."""


def save_report(analysis: Analysis, pool: ProcessPool[Rendering], *, pdf: bool) -> str:
    """Write the page and the figures, as PNG and perhaps as PDF, and return where the page is."""
    gallery = Gallery(analysis)
    figures = report_figures(analysis, gallery)
    figures.insert(0, ReportFigure("phone", "", "", partial(answer_figure, analysis, across=1)))
    done = pool.run([partial(_render, each, analysis, pdf) for each in figures])
    storage, pictures = analysis.results.storage, defaultdict[str, list[Picture]](list)
    saved: dict[str, bytes] = {}
    for figure, (shown, files) in zip(figures, done, strict=True):
        pictures[figure.section] += shown
        saved |= {f"{figure.name}.{extension}": data for extension, data in files.items()}
    save_figures(storage, saved)
    storage.replace(REPORT, _page(analysis, gallery, pictures).encode())
    return f"{str(storage).rstrip('/')}/{REPORT}"


def _render(wanted: ReportFigure, analysis: Analysis, pdf: bool) -> Rendering:
    """A figure without a name is only for the page. The gallery is cut up, to fit any screen."""
    figure = wanted.draw(analysis)
    png = rendered(figure, "png")
    images = [image := Image.open(io.BytesIO(png)).convert("RGB")]
    if wanted.section == "gallery":
        boxes = [np.multiply(ax.get_position().extents, image.size * 2) for ax in figure.axes[:-1]]
        images = [image.crop((a, image.height - d, c, image.height - b)) for a, b, c, d in boxes]
    files = {"png": png} if wanted.name else {}
    if files and pdf:
        files["pdf"] = rendered(figure, "pdf")
    return [_embed(wanted.title, image) for image in images], files


def _embed(title: str, image: Image.Image) -> Picture:
    """Embed an image with a palette, which makes it a third of the size, and keep white white."""
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    image.putpalette([255 if level > 250 else level for level in image.getpalette() or ()])
    image.save(buffer := io.BytesIO(), "png")
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Picture(title, source, round(image.width * 0.7))


def _run_limits(analysis: Analysis) -> dict[str, object]:
    """Return the job's precision if that gives every row, and else enough runs to."""
    study, status = analysis.results.study, analysis.status
    stops = {found.system: found.runs for found in status.precision}
    runs = [(cell.done + cell.failed + cell.missing, cell.system) for cell in status.cells]
    goal = next(iter(study.goals.values()), None)
    alike = all(study.goals.get(system) == goal for system in study.systems)
    if goal and alike and all(count == stops[system] for count, system in runs):
        return {"runs": goal.most, "precision": goal.margins}
    return {"runs": max(count for count, _ in runs)}


def _page(analysis: Analysis, gallery: Gallery, pictures: dict[str, list[Picture]]) -> str:
    study = analysis.results.study
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = ("number", "share", "listed", "span", "percent", "points")
    templates.filters |= {name: getattr(wording, name) for name in names}
    templates.filters |= {"label": label, "counted": counted}
    return templates.get_template("page.html").render(
        study=study,
        status=analysis.status,
        systems=analysis.systems,
        is_target=is_target,
        failure_title=partial(failure_title, study),
        failures_sentence=partial(failures_sentence, study),
        answer=answer(analysis),
        findings=findings(analysis),
        pictures=pictures,
        gallery=gallery,
        colours=model_colours(study),
        paper=paper,
        large_loss=LARGE_LOSS,
        printed_laws=paper.LAW_TABLE if study.reference.counts == Reference.paper().counts else {},
        bounds={"negligible": NEGLIGIBLE, "large": LARGE, "fewest_runs": FEWEST_RUNS},
        job=as_toml(study, _run_limits(analysis)),
        versions=analysis.results.manifest.versions,
    )
