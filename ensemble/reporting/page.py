"""Put the report together as one HTML file that needs no other."""

import base64
import io
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from ensemble.analysis.assessment import Analysis
from ensemble.analysis.costs import LARGE_LOSS
from ensemble.analysis.distance import aims_at
from ensemble.analysis.paper_check import FEWEST_RUNS
from ensemble.base import paper, wording
from ensemble.base.errors import counted
from ensemble.degrees.reference import Reference
from ensemble.engine.helpers import Helpers
from ensemble.job.job_file import as_toml
from ensemble.metrics.metric_table import label
from ensemble.reporting.answer import answer
from ensemble.reporting.findings import LARGE, NEGLIGIBLE, findings
from ensemble.reporting.gallery import Gallery
from ensemble.reporting.plates import Plate, answer_figure, plates
from ensemble.reporting.style import model_colours, rendered
from ensemble.store.preparing import withdraw_figures
from ensemble.store.results import FIGURES, REPORT


class Picture(NamedTuple):
    title: str
    source: str
    width: int
    """In CSS pixels."""


class Prints(NamedTuple):
    picture: Picture | None
    files: dict[str, bytes]
    """By extension."""


def save_report(analysis: Analysis) -> str:
    """Write the figures and the page, and return where the page is."""
    with Helpers[Prints](__name__) as helpers:
        helpers.start()
        gallery = Gallery(analysis)
        saved = list(plates(analysis, gallery))
        wanted = [*saved, *_for_the_page(analysis, gallery, saved)]
        printed = helpers.run([partial(_print, plate) for plate in wanted])
    storage, pictures = analysis.results.storage, defaultdict[str, list[Picture]](list)
    for plate, (picture, files) in zip(wanted, printed, strict=True):
        pictures[plate.section] += [picture] if picture else []
        for extension, content in files.items():
            storage.replace(f"{FIGURES}/{plate.name}.{extension}", content)
    withdraw_figures(storage, keep=[plate.name for plate in saved])
    storage.replace(REPORT, _page(analysis, gallery, pictures).encode())
    return f"{str(storage).rstrip('/')}/{REPORT}"


def _for_the_page(analysis: Analysis, gallery: Gallery, saved: list[Plate]) -> Iterator[Plate]:
    """Yield what suits a small screen. These have no name, and so no files."""
    for wide in (plate for plate in saved if plate.section == "answer"):
        yield Plate("phone", "", wide.title, partial(answer_figure, analysis, across=1), False)
    for portrait in gallery.portraits:
        title = f"{portrait.cell.model}, {portrait.cell.system}"
        yield Plate("gallery", "", title, partial(gallery.tile, portrait), False)


def _print(plate: Plate) -> Prints:
    figure = plate.figure
    png = rendered(figure, "png")
    if not plate.name:
        return Prints(_picture(plate.title, png), {})
    picture = None if plate.section == "gallery" else _picture(plate.title, png)  # it has tiles
    return Prints(picture, {"pdf": rendered(figure, "pdf"), "png": png})


def _picture(title: str, png: bytes) -> Picture:
    """Embed an image with a palette, which makes it a third of the size."""
    image, buffer = Image.open(io.BytesIO(png)), io.BytesIO()
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Picture(title, source, round(image.width * 0.7))


def _extent(analysis: Analysis) -> dict[str, object]:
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
    filters = wording.number, wording.share, wording.listed, wording.span, label, counted
    templates.filters |= {
        each.__name__: each for each in (*filters, wording.percent, wording.points)
    }
    return templates.get_template("page.html").render(
        study=study,
        status=analysis.status,
        systems=analysis.systems,
        aims_at=aims_at,
        words={
            n: "is your own" if v.is_users else v.entry().label for n, v in study.models.items()
        },
        answer=answer(analysis),
        findings=findings(analysis),
        pictures=pictures,
        gallery=gallery,
        colours=model_colours(study),
        paper=paper,
        large_loss=LARGE_LOSS,
        printed_laws=paper.LAW_TABLE if study.reference.counts == Reference.paper().counts else {},
        bounds={"negligible": NEGLIGIBLE, "large": LARGE, "fewest_runs": FEWEST_RUNS},
        job=as_toml(study, _extent(analysis)),
        versions=analysis.results.manifest.versions,
    )
