"""The package stays easy to find one's way in. `lint-imports` holds the order of its layers."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter

import grimp
from support import ROOT

PACKAGE = ROOT / "c0ipg_dolfinx"
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def extends_its_namesake(path, node):
    """The public `Plate` and `Level` are the solver's, with more methods."""
    bases = [ast.unparse(base).rpartition(".")[2] for base in node.bases]
    return path.parts[0] == "api" and bases == [node.name]


def test_no_two_modules_or_classes_share_a_name():
    homes = defaultdict(set)
    for path, text in SOURCES.items():
        # The readers of both kinds of deck have a module for each job.
        home = str(path.parent).replace("abaqus", "nastran")
        homes[path.parent.name if path.stem == "__init__" else path.stem].add(home)
        for node in ast.parse(text).body:
            if isinstance(node, ast.ClassDef) and not extends_its_namesake(path, node):
                homes[node.name].add(home if "nastran" in home else path)
    assert [name for name, places in homes.items() if len(places) > 1] == ["__main__"]


def test_no_import_runs_in_a_circle_even_for_annotations():
    graph = grimp.build_graph("c0ipg_dolfinx", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    imports["c0ipg_dolfinx"].remove("c0ipg_dolfinx.api")  # only for type checkers; it loads on use
    assert len([*TopologicalSorter(imports).static_order()]) == len(SOURCES)


def test_a_feature_stays_in_its_place():
    files = [path for path, text in SOURCES.items() if "spring" in text.lower()]
    assert len([path for path in files if "decks" not in path.parts]) <= 8


def test_the_tour_names_what_there_is():
    tour, code = (ROOT / "docs/architecture.md").read_text(), "\n".join(SOURCES.values())
    paths = [f"/{path}{'/' if path.is_dir() else ''}" for path in PACKAGE.rglob("*")]
    for name in re.findall(r"`([\w/]+(?:\.py|\.html|/))`", tour):
        assert (ROOT / name).exists() or any(path.endswith(f"/{name}") for path in paths), name
    for name in re.findall(r"`(?:\w+\.)?([A-Z]\w+|[a-z]+_\w+)`", tour):
        assert re.search(rf"(class|def) {name}\b|\b{name}: ClassVar", code), name
