"""Sphinx settings. The pages are plain Markdown, so that they read well in the repository too."""

import sys
from pathlib import Path

import bagus

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "bagus"
author = copyright = "The bagus developers"
release = bagus.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "shared_parameters",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "examples"]
templates_path = ["_templates"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["outputs.css"]
default_role = "py:obj"
add_module_names = False

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3

numpydoc_show_class_members = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# Backtest and backtest would share a file where names ignore case.
autosummary_filename_map = {"bagus.forecast.backtest": "bagus.forecast.backtest-function"}

# The examples are run, and a failure stops the build.
sphinx_gallery_conf = {
    "examples_dirs": ["examples/tutorials", "examples/gallery"],
    "gallery_dirs": ["tutorials", "gallery"],
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
    "run_stale_examples": True,
    "capture_repr": ("_repr_html_", "__repr__"),
    "ignore_repr_types": r"matplotlib",
}
