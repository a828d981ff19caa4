"""The Python and TOML examples of the README and the docs work as they are printed."""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ensemble
from ensemble.job.resolve import resolve
from support.manual import TUTORIAL, TUTORIAL_PICTURES, blocks, run_examples
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def pages_with(language, slow=()):
    pages = [page for page in PAGES if blocks(page, language) and page != TUTORIAL]
    cases = [pytest.param(p, marks=pytest.mark.slow if p.name in slow else ()) for p in pages]
    return pytest.mark.parametrize("page", cases, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def study(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("paper")
    ensemble.run(ROOT / "jobs/paper.toml", folder, runs=40, client=client, report=False)
    return folder


@pages_with("python", slow=["analysis.md", "failures.md", "hardening.md"])
def test_python_examples_run(page, study, shared_cluster):
    shutil.copytree(study, "results/paper")
    shutil.copytree(ROOT / "jobs", "jobs")
    run_examples(page)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(shared_cluster, capsys):
    run_examples(TUTORIAL)
    assert capsys.readouterr().out == "".join(blocks(TUTORIAL, "text"))
    assert [file for file in TUTORIAL_PICTURES.values() if not Path(file).exists()] == []


@pages_with("toml")
def test_job_examples_are_sound(page):
    ensemble.build("ieee118", "backbone", to="ours.graphml")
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


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.rst").read_text("utf-8")
    listed = re.findall(r"^\.\. auto(?:function|class|exception):: (\w+)", page, re.M)
    assert sorted(listed) == sorted(ensemble.__all__)


@pytest.mark.parametrize("name", [name for name in ensemble.__all__ if name.islower()])
def test_a_public_function_documents_each_parameter(name):
    function = getattr(ensemble, name)
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].split("\n---")[0]
    terms = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    ", section, re.M)
    documented = re.findall(r"\w+", " ".join(term for term in terms if not term.startswith(" ")))
    assert sorted(documented) == sorted(inspect.signature(function).parameters)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "sound"),
    [
        ("docs/page.md#a-heading", True),
        ("docs/page.md#no-heading", False),
        ("docs/no-page.md", False),
        ("jobs/no-job.toml", False),
    ],
)
def test_a_broken_link_fails_the_site(link, sound):
    pytest.importorskip("myst_parser", reason="`make docs` installs Sphinx")
    Path("docs").mkdir()
    Path("README.md").write_text(f"# Front\n\n[A link]({link})\n")
    Path("docs/index.md").write_text("```{toctree}\npage\n```\n")
    Path("docs/page.md").write_text("# Page\n\n## A heading\n")
    options = ["--quiet", "--fail-on-warning", "--conf-dir", str(ROOT / "docs")]
    command = [sys.executable, "-m", "sphinx", *options, "docs", "site"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert (built.returncode == 0) == sound
    assert ("xref_missing" in built.stderr) != sound
