"""A Sphinx extension that makes a manual of the plain files: contents, links and downloads."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Append the table of contents to the README, which is the front page."""
    if page == app.config.root_doc:
        contents = Path(__file__).with_name("contents.rst")
        app.env.note_dependency(contents)
        source[0] += f"\n```{{eval-rst}}\n{contents.read_text()}```\n"


def _download(app: Sphinx, path: Path, text: str) -> nodes.Element:
    """Return a link with this `text` to a copy of the file at `path`."""
    return addnodes.download_reference("", text, reftarget=f"/{os.path.relpath(path, app.srcdir)}")


def link_scripts(app: Sphinx, tree: nodes.document) -> None:
    """Make a download of each link to a script that is not a page, as of any other file."""
    for link in list(tree.findall(addnodes.pending_xref)):
        script = app.srcdir / f"{link['reftarget']}.py"
        is_page = link["reftarget"] in app.env.found_docs
        if link["refdomain"] == "doc" and not is_page and script.exists():
            link.replace_self(_download(app, script, link.astext()))


def offer_notebook(app: Sphinx, tree: nodes.document) -> None:
    """Put links to a tutorial's notebook and to its script under its title."""
    script = app.env.doc2path(app.env.docname)
    if script.suffix == ".py":
        notebook = Path(app.env.mystnb_config.output_folder, f"{app.env.docname}.ipynb")
        line = nodes.paragraph("", "Download this tutorial as ")
        line += [_download(app, notebook, "a notebook"), nodes.Text(" or as ")]
        line += [_download(app, script, "a script"), nodes.Text(".")]
        next(tree.findall(nodes.section)).insert(1, line)


def adapt_docstring(app: Sphinx, kind: str, *details: Any) -> None:
    """Edit a docstring's lines, the last of the `details`: "docs/bounds.md" becomes a link."""
    lines = details[-1]
    lines[:] = [re.sub(r"\b(docs/[\w-]+)\.md", r":doc:`/\1`", line) for line in lines]
    lines[:] = [re.sub(r"(`\w+`)(?=\w)", r"\1\\ ", line) for line in lines]  # as in `Layer`s
    if kind == "property" and lines:  # Napoleon would take the words before a colon for a type
        lines[0] = lines[0].replace(": ", " -- ")


def copy_front_page(app: Sphinx, error: Exception | None) -> None:
    """Give the front page the name that web servers look for."""
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the functions above to Sphinx's events."""
    app.connect("source-read", add_contents)
    for adds_downloads in (link_scripts, offer_notebook):
        app.connect("doctree-read", adds_downloads, priority=400)  # before Sphinx collects them
    app.connect("autodoc-process-docstring", adapt_docstring, priority=400)  # before Napoleon
    app.connect("build-finished", copy_front_page)
    return {"parallel_read_safe": True}
