"""Sphinx settings. Every example is executed at each build."""

import thresholdmix

project, author = "thresholdmix", "The thresholdmix developers"
copyright, release = author, thresholdmix.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]
html_theme, html_title = "furo", "thresholdmix"
html_static_path, html_css_files = ["_static"], ["manual.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
nb_execution_mode, nb_execution_timeout = "force", 600
nb_execution_raise_on_error = nb_execution_in_temp = nb_merge_streams = True
nb_output_stderr, nb_render_markdown_format = "warn", "myst"

default_role = "code"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "imported-members": True}
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"
