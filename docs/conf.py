"""Sphinx's settings for the manual: `make docs`."""

import sys
from pathlib import Path

from rit_cbf.version import __version__ as release  # noqa: F401

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "rit-cbf"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "formulas",
    "generated",
]
exclude_patterns = ["site"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "rit-cbf"
html_math_renderer = "mathml"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
