"""Sphinx settings. Every example is executed at each build."""

import sys
from pathlib import Path

import thresholdmix

sys.path.append(str(Path(__file__).with_name("_extensions")))

project, author = "thresholdmix", "The thresholdmix developers"
copyright, release = author, thresholdmix.__version__

extensions = [
    "myst_nb",
    "reference",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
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

templates_path = exclude_patterns = ["_templates"]
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
python_maximum_signature_line_length = 90
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"
# On macOS and Windows, the pages of `equilibria` and `Equilibria` would be one file.
autosummary_filename_map = {
    f"{module.__name__}.{name}": f"{module.__name__}.{name}-class"
    for module in (thresholdmix.theory, thresholdmix.lattice)
    for name in module.__all__
    if name[0].isupper()
}
