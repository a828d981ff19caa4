"""The Python and TOML examples of the README and the docs work as they are printed."""

import re
import shutil
from pathlib import Path

import pytest

import ensemble
from ensemble.job.resolve import resolve
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language, slow=()):
    pages = [page for page in PAGES if blocks(page, language)]
    cases = [pytest.param(p, marks=pytest.mark.slow if p.name in slow else ()) for p in pages]
    return pytest.mark.parametrize("page", cases, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def study(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("paper")
    ensemble.run(ROOT / "jobs/paper.toml", folder, runs=40, client=client, report=False)
    return folder


@pages_with("python", slow=["analysis.md", "failures.md"])
def test_python_examples_run(page, study, shared_cluster):
    shutil.copytree(study, "results/paper")
    shutil.copytree(ROOT / "jobs", "jobs")
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})


@pages_with("toml")
def test_job_examples_are_sound(page):
    for text in blocks(page, "toml"):
        Path("job.toml").write_text(text, "utf-8")
        assert resolve("job.toml")[0].runs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_column_is_documented(study):
    page = (ROOT / "docs/tables.md").read_text("utf-8")
    assert [column for column in ensemble.load(study) if f"`{column}`" not in page] == []
