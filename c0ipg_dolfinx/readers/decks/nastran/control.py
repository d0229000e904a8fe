"""Reads the statements before BEGIN BULK, and finds the subcase that is solved."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ....errors import InputError
from ..deck_source import DeckSource
from ..inventory import Inventory
from . import vocabulary

# Three names may touch their number, as in SOL103.
_STATEMENT = re.compile(
    r"\s*((?:SOL|SUBCASE|SET)(?=\d)|[A-Z][A-Z0-9_]*)\s*(?:\(([^)]*)\))?[\s=,]*(.*)"
)
_SELECTION = re.compile(r"([A-Z]\w*)\s*(?:\([^)]*\))?\s*=")
_SKIP = re.compile(r"\s*SKIP\s*(ON|OFF)\b")
_SIGNIFICANT = (*vocabulary.USED_COMMANDS, *vocabulary.REFUSED_COMMANDS)
_KNOWN = (*_SIGNIFICANT, *sorted(vocabulary.HARMLESS_COMMANDS), *sorted(vocabulary.NAMED_COMMANDS))
_MIN_LETTERS = 4  # of a shortened name
_SELECTIONS = ("SPC", "MPC", "NSM", "METHOD")
_DYNAMIC = ("FREQUENCY", "TSTEP", "CMETHOD", "FMETHOD")


@dataclass(frozen=True)
class Statement:
    """A statement of file management, executive control or case control.

    Attributes:
        name: In full if it is known, and otherwise as it is written.
        describers: What stands in brackets behind the name.
        value: The rest of the statement, after any equals sign.
        where: Its place in the file.
    """

    name: str
    describers: str
    value: str
    where: str

    @property
    def subject(self) -> str:
        """The statement's place and name, with which a message starts."""
        return f"{self.where}: {self.name[:40]}"

    @property
    def words(self) -> list[str]:
        """The value, split at blanks, commas and equals signs."""
        return re.split(r"[\s,=]+", self.value)


@dataclass
class Subcase:
    """A subcase of case control, or a step of one.

    Attributes:
        label: Its number, for messages.
        inherited: The commands that it takes from above it, by name.
        own: Its own commands, by name.
    """

    label: str = ""
    inherited: dict[str, Statement] = field(default_factory=dict)
    own: dict[str, Statement] = field(default_factory=dict)

    @property
    def commands(self) -> dict[str, Statement]:
        """All commands that are in force in the subcase, by name."""
        return self.inherited | self.own

    def value(self, name: str) -> str:
        """Return the value of a command, or "" if the subcase has none."""
        return self.commands[name].value if name in self.commands else ""


@dataclass
class Control:
    """All that stands before BEGIN BULK.

    Attributes:
        statements: Every statement that is in force, from all subcases.
        subcase: The subcase that is solved.
        others: The other subcases.
    """

    statements: list[Statement]
    subcase: Subcase
    others: list[Subcase]

    @property
    def exists(self) -> bool:
        """Whether there is an SPC, METHOD, LOAD, DLOAD or SUBCASE; meshers write none of them."""
        return bool(self.named("SPC", "METHOD", "LOAD", "DLOAD", "SUBCASE"))

    def named(self, *names: str) -> list[Statement]:
        """Return the statements with one of these names, from all subcases."""
        return [each for each in self.statements if each.name in names]

    def selected(self, name: str) -> int | None:
        """Return the ID of the set that the solved subcase selects by `name`; `None` if none.

        Refuse a value that is not a number.
        """
        if (command := self.subcase.commands.get(name)) is None:
            return None
        if not re.fullmatch(r"[0-9]{1,9}", command.value):
            raise InputError(
                f"{command.subject} must select a set by number, not {command.value[:40]!r}"
            )
        return int(command.value)


def read_control(source: DeckSource, lines: list[str], inventory: Inventory) -> Control:
    """Return the statements and subcases in `lines`, those of `source` before the bulk data.

    The subcase to solve is the first of those that are surest to find modes. `inventory` gets
    warnings on commands that are repeated, or come too late to apply.
    """
    statements = list(_before_plots(_statements(source, lines), inventory))
    subcases = _subcases(statements, inventory)
    solved = max(subcases, key=_finds_modes)
    return Control(statements, solved, [each for each in subcases if each is not solved])


def _full_name(word: str) -> str:
    """Return the full name of the command `word`, or `word` itself if it is not known.

    A command may be written in the plural, or shortened to four letters or more.
    """
    for spelling in (word, word.removesuffix("S"), word.removesuffix("ES")):
        if spelling in _KNOWN:
            return spelling
    if len(word) < _MIN_LETTERS:
        return word
    return next((name for name in _KNOWN if name.startswith(word)), word)


def _statements(source: DeckSource, lines: list[str]) -> Iterator[Statement]:
    """Yield each statement with its continuation lines, but none from SKIPON to SKIPOFF."""
    name = text = where = ""
    is_skipped = False
    for index, line in enumerate(lines):
        if skip := _SKIP.match(line):
            is_skipped = skip[1] == "ON"
        if skip or is_skipped or not line:
            continue
        match = _STATEMENT.match(line)
        new = _full_name(match[1]) if match else ""
        if text and _continues(name, text, new):
            text += f" {line.strip()}"
            continue
        if text:
            yield _parsed(name, text, where)
        name, text, where = new, line, source.where(index)
    if text:
        yield _parsed(name, text, where)


def _continues(name: str, text: str, next_name: str) -> bool:
    """Return whether the next line continues the statement `name`, which reads `text` so far.

    `next_name` is the command with which that line starts, or "".
    """
    if name in vocabulary.TITLES:
        return False
    if text.count("(") > text.count(")") and name == "ECHO":
        return True  # it lists the names of cards
    if next_name in _SIGNIFICANT:
        return False  # a stray comma must not hide a command
    return text.endswith(",") or (name == "SET" and next_name in ("", "THRU", "EXCEPT"))


def _parsed(name: str, text: str, where: str) -> Statement:
    """Return the `Statement` in `text`. Refuse one that hides another command in its value."""
    if (match := _STATEMENT.match(text)) is None:
        return Statement(repr(text.strip()[:30]), "", "", where)
    if name in vocabulary.PLAIN_COMMANDS:
        for word in _SELECTION.findall(match[3]):
            if _full_name(word) in (*_SELECTIONS, "STATSUB", *vocabulary.REFUSED_COMMANDS):
                raise InputError(f"{where}: {word} stands within {name}; give it a line of its own")
    return Statement(name, (match[2] or "").strip(), match[3].strip(" ,"), where)


def _before_plots(statements: Iterator[Statement], inventory: Inventory) -> Iterator[Statement]:
    """Yield the statements up to OUTPUT(PLOT) or its like, where case control ends.

    Warn in `inventory` of later commands that would have mattered.
    """
    for statement in statements:
        if statement.name == "OUTPUT" and statement.describers:
            break
        yield statement
    late = [each for each in statements if each.name in _SIGNIFICANT and each.name != "OUTPUT"]
    if late:
        listed = ", ".join(f"{each.name} ({each.where})" for each in late[:10])
        inventory.warn(
            "commands_after_output",
            f"By MSC Nastran's rule, case control ends at OUTPUT on {statement.where}, so "
            f"these commands are not applied: {listed}.",
        )


def _subcases(statements: list[Statement], inventory: Inventory) -> list[Subcase]:
    """Return the subcases, or their steps; or one without a label if there are none.

    A subcase with steps is replaced by them. `inventory` gets the warnings of `_add`.
    """
    current = top = master = parent = Subcase()
    subcases: list[Subcase] = []
    for each in statements:
        if each.name in ("SUBCASE", "SYM"):
            current = parent = Subcase(each.words[0][:20], master.commands)
            subcases.append(current)
        elif each.name in ("STEP", "SUBSTEP"):
            subcases = [subcase for subcase in subcases if subcase is not parent]
            current = Subcase(f"{parent.label} step {each.words[0][:20]}".strip(), parent.commands)
            subcases.append(current)
        elif each.name in ("SUBCOM", "SYMCOM", "REPCASE"):
            current = Subcase()  # it only prints the results of others
        elif each.name == "MASTER":
            master = current
        else:
            _add(current, each, inventory)
    return subcases or [top]


def _add(subcase: Subcase, command: Statement, inventory: Inventory) -> None:
    """Enter `command` in `subcase.own` by its name, or a parameter as "PARAM NAME".

    It replaces an earlier one, with a warning in `inventory` if that selected another set. A METHOD
    for a fluid is ignored.
    """
    name = f"PARAM {command.words[0]}" if command.name == "PARAM" else command.name
    before = subcase.own.get(name)
    if name == "METHOD":
        # METHOD(STRUCTURE) overrides a METHOD for both the structure and a fluid.
        if command.describers.startswith("FLUI"):
            return
        if command.describers.startswith(("BOTH", "COUP")):
            command = replace(command, describers="")
        if before and before.describers and not command.describers:
            return
    is_repeated = before and before.describers == command.describers
    if before and is_repeated and name in _SELECTIONS and before.value != command.value:
        sentence = f"{name} on {command.where} is taken in place of that on {before.where}."
        inventory.warn("command_repeated", sentence)
    subcase.own[name] = command


def _finds_modes(subcase: Subcase) -> tuple[bool, bool, bool]:
    """Return a key that is greatest for the subcase that is surest to find natural modes.

    A METHOD is not enough: buckling has one too, and a subcase that only inherits it may be static.
    """
    commands = subcase.commands
    analysis = subcase.value("ANALYSIS")
    has_method = "METHOD" in commands
    is_dynamic = analysis.startswith("MODE") or any(name in commands for name in _DYNAMIC)
    is_modal = has_method and (is_dynamic or "METHOD" in subcase.own)
    return has_method, analysis[:4] in vocabulary.LINEAR_ANALYSES, is_modal
