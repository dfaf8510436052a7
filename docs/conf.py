"""Sphinx's settings. The source folder is the whole repository, so that its links work as they are."""

from pgmpy_actual import __version__

project, release, copyright = "pgmpy-actual", __version__, "the pgmpy-actual authors"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/reference/*.rst", "tutorials/*.ipynb"]

myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"

default_role = "code"
# The classes inherit hundreds of methods from pandas and networkx.
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "pgmpy-actual"
html_theme_options = {"footer_start": [], "footer_end": [], "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {root_doc: []}
html_extra_path = ["_static/index.html"]
html_static_path, html_css_files = ["_static/site.css"], ["site.css"]
html_show_sourcelink = False
