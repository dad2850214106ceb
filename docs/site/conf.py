"""Sphinx's settings. `make docs` copies the pages into build/, where generated ones join them."""

import sys
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import rnla

HERE = Path(__file__).parent
sys.path.append(str(HERE))

project, release = "rnla", rnla.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "plain_markdown",
]
exclude_patterns = ["site"]
templates_path = [str(HERE / "templates")]
default_role = "py:obj"
myst_heading_anchors = 3

# The docstrings give the types in words, and these lead to their definitions.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {
    **{word: word for word in DEFAULT_LINKS},  # those lead to manuals on the network
    **{word: f":ref:`{word} <input>`" for word in ("array_like", "LinearOperator", "store")},
    "seed": ":ref:`seed <seeds>`",
    **{name: f":obj:`~rnla.{name}`" for name in rnla.__all__ if name[0].isupper()},
}

sphinx_gallery_conf = {
    "examples_dirs": str(HERE.parents[1] / "examples"),
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py",
    "ignore_pattern": r"demo\.py",  # it measures times
    "within_subsection_order": "plain_markdown.in_order",
    "capture_repr": (),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": sys.maxsize,
    "show_signature": False,
    "image_srcset": ["2x"],
}

html_theme = "pydata_sphinx_theme"
html_title = f"rnla {release}"
html_static_path = ["static"]
html_css_files = ["rnla.css"]
html_show_copyright = html_show_sourcelink = False
html_sidebars = {page: [] for page in ("index", "benchmarks", "CHANGELOG")}
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}
