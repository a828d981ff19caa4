import html
import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import ensemble
from ensemble.analysis.study import analyse
from ensemble.analysis.summary import histogram, typical_run
from ensemble.reporting.findings import findings
from ensemble.reporting.style import rendered

AWKWARD = ["<script>alert(1)</script>", r"$\bad{ $ [bold]x[/y]", "../../电网 " + "w" * 80]


@pytest.fixture
def quick(monkeypatch):
    """Draw every figure, but spare the slow embedding of fonts in PDF."""
    monkeypatch.setattr("ensemble.reporting.page.rendered", lambda f, _: rendered(f, "png", 20))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("report") / "my results"
    models = ["boyaci", "chung_lu", *({"name": name, "model": "boyaci"} for name in AWKWARD)]
    systems = ["ieee30", "reference", {"name": AWKWARD[2], "nodes": 9}]
    ensemble.run(ensemble.Job(runs=100, models=models, system=systems), folder, client=client)
    return folder


def text_of(folder):
    page = Path(folder, "report.html").read_text("utf-8")
    return html.unescape(re.sub("<style>.*?</style>|<[^>]*>", "", page, flags=re.S))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
@pytest.mark.parametrize("width", [1280, 400])
def test_page_works_offline_and_fits_the_screen(folder, width):
    address, events = (folder / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": 660})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: events.append(happening))
        page.on("request", lambda request: events.append(request.url))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") > 30
        assert page.evaluate("[...document.images].every(i => i.naturalWidth)")
        assert page.locator("h1").inner_text() == "Which model is closest to the real network?"
        assert page.locator("#answer img").count() == 1
        assert 2 <= page.locator("#answer p").count() <= 5
        first = page.locator("#answer").bounding_box()
        assert width < 1000 or first["y"] + first["height"] < 660
        links = page.eval_on_selector_all("nav a", "links => links.map(a => a.hash.slice(1))")
        assert links == page.eval_on_selector_all("h2", "headings => headings.map(h => h.id)")
        assert all(name in page.inner_text("body") for name in AWKWARD)
        assert page.locator("script").count() == 0
    assert events == [address]


@pytest.mark.slow
def test_figures_are_saved_and_come_as_matplotlib_figures(folder):
    figures = ensemble.figures(folder)
    assert {"diameter", "connected", "degree_laws", "gallery", "effects_ieee30"} <= set(figures)
    assert all(isinstance(figure, Figure) for figure in figures.values())
    assert {path.name for path in (folder / "figures").iterdir()} == {f"{n}.png" for n in figures}
    ensemble.report(folder)
    files = {f"{name}.{extension}" for name in figures for extension in ("png", "pdf")}
    assert {path.name for path in (folder / "figures").iterdir()} == files
    assert (folder / "figures/gallery.pdf").read_bytes().startswith(b"%PDF")
    marks = [
        [x.get_xdata()[0] for x in ax.lines if x.is_dashed()] for ax in figures["diameter"].axes
    ]
    assert marks == [[], [28], []]


@pytest.mark.slow
def test_caption_rebuilds_the_graph_and_the_job_repeats_the_study(folder, cli, client):
    text = text_of(folder)
    command = re.findall(r"ensemble (graph .*?graph\.graphml)", text)[-1]
    assert cli(*shlex.split(command))[0] == 0
    assert len(nx.read_graphml("graph.graphml")) == 9

    Path("job.toml").write_text(re.search("(seed = .*)Model versions", text, re.S)[1], "utf-8")
    ensemble.run("job.toml", "again", client=client, report=False)
    assert ensemble.load("again").equals(ensemble.load(folder))


@pytest.mark.slow
def test_names_stay_text_in_the_terminal(folder, cli):
    status, output, _ = cli("compare", folder)
    assert status == 0
    assert all(name in output for name in AWKWARD)


@pytest.mark.slow_except("*one run*")
@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"models": ["boyaci"], "system": ["reference"]}, "no other model is ranked"),
        ({"runs": 1, "system": ["reference"]}, "too few runs to tell it from"),
        ({"resample_degrees": False, "models": ["havel_hakimi"]}, "one degree sequence"),
        ({"system": [{"name": "ring", "degrees": [2] * 6}]}, "ring: In clustering"),
        ({"system": [{"name": "dot", "degrees": [0]}]}, "dot (1 node)"),
        ({"reference": {"counts": [4, 3, 2]}}, "No model is ranked"),
    ],
)
def test_odd_jobs_give_a_sensible_report(run, quick, keys, said):
    run(**keys)
    assert ensemble.report("out") == "out/report.html"
    text = text_of("out")
    assert said in text
    assert not re.search(r"\b(nan|None|inf|NA)\b", text)


@pytest.mark.slow
def test_unfinished_study_says_so(run, cli, quick):
    run()
    assert not pd.read_parquet("out/summary.parquet").attrs["partial"]
    for part in Path("out/metrics").iterdir():
        part.unlink()
        assert "partial" in cli("report", "out")[2]
        assert "This report is partial" in text_of("out")
        assert pd.read_parquet("out/summary.parquet").attrs["partial"]


def test_findings_follow_the_data(run):
    job = {"runs": 30, "models": ["boyaci", "horvat_modes"], "system": ["reference"]}
    run(**job)
    usual = ensemble.load("out").groupby("model")[["assortativity", "diameter", "avg_path"]].mean()
    for model in job["models"]:
        run(model, **job, reference={"metrics": usual.loc[model].to_dict()})
        assert f": {model}, at" in dict(findings(analyse(model)))["Closest to the real network"][0]


def test_typical_run_is_the_most_central(run):
    run(runs=200, models=["boyaci"])
    table = ensemble.load("out")
    ranks = table[["avg_path", "assortativity", "spectral_gap"]].rank(pct=True)
    assert ranks.loc[typical_run(table)].between(0.25, 0.75).all()


def test_evenly_spread_shares_give_a_flat_histogram():
    heights, edges = histogram(pd.Series(range(90), name="density") / 30)
    assert set(heights[:-1]) == {1}
    assert edges[0] < 0 < 89 / 30 < edges[-1]


@pytest.mark.slow
def test_targets_are_marked_and_never_count_as_evidence(run, quick):
    real = nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=1)
    run(models=["boyaci", "calibrated"], system=["reference"], reference=ensemble.fit(real))
    [system] = analyse("out").systems
    assert [each.model for each in system.ranking.ranked] == ["boyaci"]
    assert system.untargeted.metrics == ["transitivity", "bridges", "cut_nodes", "core_nodes"]
    assert len(system.untargeted.ranked) == 2
    ensemble.report("out")
    assert "calibrated was steered to diameter, average path, clustering" in text_of("out")
    assert (
        Path("out/report.html").read_text().count("<i>target</i>") == 5 + 2
    )  # paths have two forms
