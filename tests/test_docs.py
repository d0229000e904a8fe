"""The examples in the README and in docs/ work. CONTRIBUTING.md says how they are found."""

import re
import shlex
import shutil
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from support import ROOT, WORLD, command, run

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.cli.arguments import build_parser, given_settings

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = r"-?\d+(?:\.\d*)?(?:e[+-]\d+)?"
SOLVING = "solve", "sweep"
# After these, "c0ipg" is the program, and not the name of an image or of an environment.
LAUNCHER = r"(?:^|\./run |mpirun -n \d+ |^(?:docker|apptainer) .*\brun .* )"


@dataclass
class Block:
    language: str
    text: str
    output: str  # the plain block right after it

    @property
    def file(self):
        """The file that a comment in the first line names."""
        named = re.match(r"[#$] ([\w/-]+\.[a-z]+)(:|$)", self.text, re.MULTILINE)
        return named and named[1]


class Page:
    def __init__(self, path):
        self.path, self.name = path, path.stem
        tokens = MarkdownIt("commonmark").enable("table").parse(path.read_text())
        self.blocks = []
        for token, after in pairwise([*tokens, None]):
            if token.type == "fence":
                is_output = after and after.type == "fence" and after.info in ("", "text")
                output = after.content if is_output else ""
                self.blocks.append(Block(token.info, token.content, output))
        inline = [child for token in tokens for child in token.children or ()]
        self.spans = [each.content for each in inline if each.type == "code_inline"]
        self.links = [each.attrs["href"] for each in inline if each.type == "link_open"]

    def of(self, *languages):
        return [block for block in self.blocks if block.language in languages]

    def enter(self, folder, monkeypatch):
        """Go to an empty `folder`, and put the files there that the examples may use."""
        monkeypatch.chdir(folder)
        for screen in "DISPLAY", "WAYLAND_DISPLAY":  # a window would wait to be closed
            monkeypatch.delenv(screen, raising=False)
        shutil.copytree(ROOT / "demos", "demos")
        for linked in (self.path.parent / link for link in self.links):
            if linked.is_file():
                shutil.copy(linked, folder)
        for block in self.blocks:
            if block.file and not (folder / block.file).exists():
                (folder / block.file).write_text(block.text)


def commands(text):
    """The arguments of each call of c0ipg in `text`."""
    for line in text.replace("\\\n", " ").splitlines():
        line = re.sub(r"^\$ |\[[^]]*\]|\s#.*", "", line)
        for part in re.split(r"&&|[|;]", line):
            if call := re.search(rf"{LAUNCHER}c0ipg(?:\.sif)? (?!.*\bc0ipg )(.+)", part.strip()):
                yield shlex.split(call[1])


def is_shown_as(shown, printed):
    """Whether a line on a page stands for a printed line."""
    parts = re.split(rf"({NUMBER}|\.\.\.|\s+)", shown.strip())
    numbers = [part for part in parts[1::2] if re.fullmatch(NUMBER, part)]
    wild = dict.fromkeys(numbers, rf"\s*({NUMBER})") | {"...": ".*"}
    pattern = "".join(r"\s*" if p.isspace() else wild.get(p, re.escape(p)) for p in parts)
    match = re.fullmatch(pattern, printed.strip())
    return bool(match) and all(map(agree, numbers, match.groups()))


def agree(shown, printed):
    if re.fullmatch(r"\d\.\de-\d\d", shown):  # an estimated error
        return 0.5 <= float(printed) / float(shown) <= 2
    last_digit = 0 if shown.isdigit() else Decimal(1).scaleb(Decimal(shown).as_tuple().exponent)
    return abs(Decimal(printed) - Decimal(shown)) <= 2 * last_digit


def missing(shown, printed):
    """The lines of `shown` that `printed` does not have, in that order."""
    rest = iter(printed.splitlines())
    lines = [line for line in shown.splitlines() if line.strip() not in ("", "...")]
    return [line for line in lines if not any(is_shown_as(line, each) for each in rest)]


def cases(find):
    """Parametrize a test by each page, and by each example that `find` gives for it."""
    found = [
        pytest.param(page, example, id=f"{page.name}-{number}")
        for page in map(Page, PAGES)
        for number, example in enumerate(find(page), 1)
    ]
    assert found
    return pytest.mark.parametrize(("page", "example"), found)


@cases(lambda page: filter(None, [page.of("python")]))
def test_python_runs(page, example, in_process, tmp_path, monkeypatch, capsys):
    page.enter(tmp_path, monkeypatch)
    names = {}
    for block in example:
        exec(compile(block.text, page.path.name, "exec"), names)
        printed = capsys.readouterr().out
        assert not missing(block.output, printed), printed


def plate_of(page, block):
    tables = tomllib.loads(block.text)
    if block.file:
        whole = tomllib.loads(Path(block.file).read_text())
        for name, table in tables.items():
            is_list = isinstance(table, list)
            assert table == whole[name] if is_list else table.items() <= whole[name].items()
        tables = whole
    elif "domain" not in tables:
        tables = tomllib.loads(page.of("toml")[0].text) | tables
    return c0ipg.load_plate(WORLD, tables)


@pytest.mark.parametrize("tol", [1e-2, pytest.param(None, marks=pytest.mark.slow, id="its-own")])
@cases(lambda page: page.of("toml"))
def test_toml_is_a_plate(page, example, tol, in_process, tmp_path, monkeypatch):
    page.enter(tmp_path, monkeypatch)
    options = {"tol": tol} if tol else {}
    assert c0ipg.solve(plate_of(page, example), **options).status == "converged"


def sessions(page):
    """Each block of commands whose output the page shows, with that output."""
    yield from ((block.text, block.output) for block in page.of("sh") if block.output)
    for block in page.blocks:
        yield from re.findall(r"(?m)^\$ (.*c0ipg .*)\n((?:(?!\$ ).*\n)*)", block.text)


@cases(sessions)
def test_commands_print_what_is_shown(page, example, tmp_path, monkeypatch):
    page.enter(tmp_path, monkeypatch)
    (text, shown), printed = example, ""
    for words in commands(text):
        quick = ["--no-plots"] if words[0] in SOLVING and "report.html" not in shown else []
        process = run(command(*words, *quick))
        assert process.returncode == 0, process.stderr
        printed += process.stderr + process.stdout
        if not missing(shown, printed):
            break
    assert not missing(shown, printed), printed


def calls(page):
    texts = [block.text for block in page.of("sh", "console", "text", "")] + page.spans
    return filter(None, [[words for text in texts for words in commands(text)]])


@cases(calls)
def test_commands_parse(page, example):
    for words in example:
        if len(words) == 1 or "--help" in words:  # it only names a command, or an option
            with pytest.raises(SystemExit, match="0"):
                build_parser().parse_args([*words, "--help"])
        elif (arguments := build_parser().parse_args(words)).command in SOLVING:
            given_settings(arguments)


def test_every_block_is_of_a_known_kind():  # one marked `py` would go untested
    kinds = {block.language.split(" ")[0] for path in PAGES for block in Page(path).blocks}
    directives = {"math", "{eval-rst}", "{literalinclude}"}
    assert kinds - directives <= {"python", "toml", "sh", "console", "text", ""}


def test_a_wrong_output_is_noticed():
    printed = "index  value  error\n  1  78.919  3.6e-05\n  2  342.14  5.8e-05\n"
    assert not missing("...\n1 78.92 4.1e-05\n2 342.15 ...", printed)
    for wrong in (
        "1 78.915 3.6e-05",
        "1 78.919 3.6e-06",
        "3 ...",
        "2 ...\n1 ...",
        "index error value",
    ):
        assert missing(wrong, printed)


def test_the_reference_and_the_gallery_are_whole():
    reference, gallery = ((ROOT / f"docs/{n}.md").read_text() for n in ("reference", "gallery"))
    assert set(c0ipg.__all__) <= set(re.findall(r"\.\. auto\w+:: (\w+)", reference))
    for plate in ROOT.glob("demos/plates/*.toml"):
        assert re.search(f"c0ipg (solve|sweep) demos/plates/{plate.name}", gallery)
