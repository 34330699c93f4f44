"""Sphinx settings. The pages are plain Markdown, so that they read well in the repository too."""

import bagus

project = "bagus"
author = copyright = "The bagus developers"
release = bagus.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator",
    # scikit-learn's metadata routing, whose docstrings link to its own manual.
    "exclude-members": "get_metadata_routing, set_fit_request",
}
default_role = "code"
