"""The manual's build is strict, and its pages need no network. `.ci/run` builds the real one."""

import re
import shutil
import sys

import pytest
from support import ROOT, run

pytestmark = pytest.mark.slow


def build(root, out):
    options = "-q", "-W", "-D", "nb_execution_mode=off", "-c", root / "docs"
    return run([sys.executable, "-m", "sphinx", *options, root, out])


def test_the_pages_load_and_link_only_files_that_are_there(tmp_path):
    process = build(ROOT, tmp_path / "manual")
    assert process.returncode == 0, process.stderr
    pages = {path: path.read_text() for path in tmp_path.rglob("*.html")}
    assert "<math" in pages[tmp_path / "manual/docs/method.html"]
    assert '.ipynb"' in pages[tmp_path / "manual/demos/tutorials/paper.html"]
    for path, text in pages.items():
        loaded = re.findall(r'<(?:script|img|link)\b[^>]* (?:src|href)="([^"?#]+)', text)
        linked = re.findall(r'<a\b[^>]* href="(?!https?:)([^"#]+)', text)
        assert loaded
        assert [name for name in loaded + linked if not (path.parent / name).is_file()] == []


def test_each_kind_of_fault_fails_the_build(tmp_path):
    root = tmp_path / "clone"
    shutil.copytree(ROOT, root, ignore=shutil.ignore_patterns(".*", "build", "results"))
    faults = {
        "no-page": "[a](no-page.md)",
        "no-anchor": "[a](method.md#no-anchor)",
        "no-own-anchor": "[a](#no-own-anchor)",
        "no-script": "[a](../demos/no-script.py)",
        "no-picture": "![a](pictures/no-picture.png)",
        "nocommand": r"$\nocommand$",
    }
    (root / "docs/unlisted.md").write_text("\n\n".join(["# Faults", *faults.values()]))
    process = build(root, tmp_path / "manual")
    assert process.returncode == 1
    assert [each for each in [*faults, "toctree"] if each not in process.stderr] == []
