"""The manual as a site. `make docs` builds it from the root of the repository, with no network."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parents[1])]

from code_reference import PUBLIC  # noqa: E402

project = "bepo"
release = installed_version("bepo-oscillator")
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "**/.*", "build", "docs/site"]
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
    "numpydoc",
    "myst_nb",
    "code_reference",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The tests execute the notebooks.

default_role = "py:obj"
templates_path = [str(HERE / "templates")]
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, with their units and shapes.
# Some file systems cannot tell bepo.correlation from bepo.Correlation.
CLASSES = {name.lower() for name in PUBLIC if not name.islower()}
autosummary_filename_map = {name: f"{name}-function" for name in PUBLIC if name in CLASSES}
numpydoc_show_class_members = False
# Our own classes are linked where a docstring gives a type. Other links would need the network.
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | {
    own: name for name in PUBLIC if (own := name.rpartition(".")[2])[0].isupper()
}
suppress_warnings = ["ref.python"]  # An inherited attribute such as `order` has several entries.
smartquotes = False  # Quotes in docstrings are Python's.
toc_object_entries = False  # They would be copied for the sidebar of every page.

html_theme = "furo"
html_title = f"bepo {release}"
html_static_path = ["static"]
html_css_files = ["bepo.css"]
html_extra_path = ["extra"]
html_copy_source = False
html_show_copyright = False


def add_contents(app, docname, source):
    """The README is the front page, and gets the site's table of contents without showing it elsewhere."""
    if docname == root_doc:
        source[0] += "\n" + (HERE / "contents.md").read_text("utf-8")


def collapse_sidebar(app, page, template, context, doctree):
    """Furo would put every page in every sidebar, which takes most of the build's time."""
    if toctree := context.get("toctree"):
        context["toctree"] = lambda **options: toctree(**options | {"collapse": True})


def setup(app):
    app.connect("html-page-context", collapse_sidebar, priority=400)
    # numpydoc reads signatures from docstrings, and Sphinx then fails on type aliases. Ours have none.
    for listener in list(app.events.listeners["autodoc-process-signature"]):
        if listener.handler.__module__.startswith("numpydoc"):
            app.disconnect(listener.id)
    app.connect("source-read", add_contents)
