"""Sphinx's settings for the site that `make docs` builds.

The pages are plain Markdown, so that they also read well on a git host.
"""

import re
from pathlib import Path

from pygments.lexers.special import TextLexer

import ensemble

project = "ensemble"
release = ensemble.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

smartquotes = False  # readers copy strings from the reference
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]

default_role = "py:obj"  # `build` in a docstring links to that function
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ensemble {release}"
html_show_copyright = False
html_copy_source = False


def use_readme_as_front_page(app, name, source):
    """Lead links to the README to the front page, and start the README's own links from here."""
    source[0] = source[0].replace("(../README.md", "(index.md")
    if name == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text("utf-8")
        source[0] = re.sub(r'(\]\(|src=")(?!https?:|#)', r"\1../", readme) + "\n" + source[0]


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", use_readme_as_front_page)
