"""Sphinx's settings. From the clone's root: `./run sphinx-build -W -c docs . build/manual`.

The source folder is the root, so that a relative link means the same in the manual and on GitHub.
"""

import sys
from pathlib import Path

import c0ipg_dolfinx

sys.path.insert(0, str(Path(__file__).with_name("manual")))

project = "c0ipg-dolfinx"
release = c0ipg_dolfinx.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml", "pages"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "demos/tutorials/*.py"]
exclude_patterns = [".*", "build", "results"]  # not even searched: .venv is large

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # GitHub's way to display a formula
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: "running" in a docstring is code
highlight_language = "text"

nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 300
nb_execution_show_tb = True
nb_merge_streams = True

default_role = "py:obj"  # `Level` in a docstring is a link, and any other name is code
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # a line may name several
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["manual/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
