"""The commands and their options."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError, error_prefix
from ..model.settings import OPTION_NAMES, Settings, parse_integer

_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}  # None leaves it to the file


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and raises where argparse would exit."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        """Raise argparse's `message` as an `InputError`."""
        raise InputError(f"{message} (see {self.prog} --help)")


def _add_plate_options(command: argparse.ArgumentParser) -> None:
    """Add the domain and how to read it to a `command` that reads a plate."""
    add = command.add_argument_group("the plate").add_argument
    add(
        "domain",
        help="square, lshape, slit, four-slit, disc, a mesh file, a STEP file, a deck or a problem "
        "file (.toml)",
    )
    add(
        "--boundary",
        action="append",
        metavar="[GROUP=]SUPPORT",
        help="clamped (default), simply-supported, free or guided, of all edges or of a group; "
        "a group of points may be pinned",
    )
    add(
        "--curves",
        metavar="{given,fit}",
        help="given (default) uses the curves that the file states; fit takes the boundary for "
        "the smooth curves that it samples",
    )
    add(
        "--deck",
        help="solve a Nastran or Abaqus file's own model, in its own units; implies --curves fit",
        **_SWITCH,
    )
    add(
        "--set",
        action="append",
        metavar="NAME=VALUE",
        help="give one of a problem file's [parameters] another value; repeatable",
    )


def _add_solve_options(solve: argparse.ArgumentParser, is_sweep: bool = False) -> None:
    """Add the options of `solve` or `sweep`, among them one for each field of `Settings`."""
    _add_plate_options(solve)
    add = solve.add_argument_group("what to compute, and how").add_argument
    for option in fields(Settings):
        kind = _SWITCH if option.default is False else {}
        is_hidden = is_sweep and option.name == "window"  # it is refused with its reason
        meaning = argparse.SUPPRESS if is_hidden else option.metadata["meaning"]
        add(f"--{option.name.replace('_', '-')}", help=meaning, **kind)

    output = solve.add_argument_group("the results")
    add, add_exclusive = output.add_argument, output.add_mutually_exclusive_group().add_argument
    add("--out", type=Path, metavar="DIR", help="where results go (default: new, under results/)")
    add_exclusive("--overwrite", action="store_true", help="replace the run in --out")
    add_exclusive("--resume", action="store_true", help="continue the run in --out, or start it")
    add("--no-plots", action="store_true", help="no pictures and no report")
    add("--quiet", action="store_true", help="only warnings and errors; no table and no notes")
    add = solve.add_argument_group("windows and sweeps").add_argument
    add(
        "--ranks-per-run",
        metavar="N",
        help="how many ranks share one window or case (default: as few as memory allows)",
    )
    if is_sweep:
        add(
            "--vary",
            action="append",
            metavar="NAME=FIRST:LAST:COUNT",
            help="a parameter's values, also as NAME=1,2,5; a second --vary makes a grid",
        )
    else:
        add("--no-modes", action="store_true", help="solve in windows, and store only the numbers")


def _add_show_options(show: argparse.ArgumentParser) -> None:
    """Add the options of `c0ipg show`."""
    _add_plate_options(show)
    output = show.add_argument_group("the picture").add_mutually_exclusive_group()
    output.add_argument(
        "--out", type=Path, metavar="FILE", help="the PNG file (default: under results/)"
    )
    output.add_argument("--no-plots", action="store_true", help="no picture")


def _add_view_options(view: argparse.ArgumentParser) -> None:
    """Add the options of `c0ipg view`."""
    add = view.add_argument
    add("folder", type=Path, metavar="DIR")
    add("--mode", type=int, metavar="N", help="the mode's index (default: the first one stored)")
    add("--level", type=int, metavar="N", help="show this level's mesh and indicators instead")
    add(
        "--screenshot",
        type=Path,
        metavar="FILE",
        help="write a .png or an animated .gif, and open no window; needs no screen",
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. It raises `InputError` for bad arguments."""
    program = _Parser(prog="c0ipg", description="Eigenvalues and modes of thin plates.")
    program.add_argument("--version", action="store_true", help="name the versions in use")
    commands = program.add_subparsers(dest="command", metavar="COMMAND")
    _add_show_options(commands.add_parser("show", help="describe and draw a plate, unsolved"))
    _add_solve_options(commands.add_parser("solve", help="compute a cluster of eigenvalues"))
    sweep = commands.add_parser("sweep", help="solve for many values of a file's parameters")
    _add_solve_options(sweep, is_sweep=True)
    report = commands.add_parser("report", help="draw the pictures and report of a stored run")
    report.add_argument("folder", type=Path, metavar="DIR")
    _add_view_options(commands.add_parser("view", help="look at a stored run with PyVista"))
    return program


def given_reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments for `read_domain` that `arguments` give; or raise an `InputError`."""
    from ..readers.problem_file.substitution import parse_overrides  # only once the mesher loads

    reading = {name: vars(arguments)[name] for name in ("boundary", "curves", "deck")}
    return reading | {"parameters": parse_overrides(arguments.set) or None}


def ranks_per_run(arguments: argparse.Namespace) -> int | None:
    """Return the value of --ranks-per-run in `arguments`; or raise an `InputError`."""
    with error_prefix("--ranks-per-run "):
        return None if arguments.ranks_per_run is None else parse_integer(arguments.ranks_per_run)


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the fields of `Settings` that `arguments` give, parsed and by name.

    Raises an `InputError` for a bad value, --band with --cluster, or --resume without --out.
    """
    given = {name: value for name in OPTION_NAMES if (value := vars(arguments)[name]) is not None}
    checked = Settings(**given)
    ranks_per_run(arguments)  # only to check it
    if {"band", "cluster"} <= given.keys():
        raise InputError("--band and --cluster both choose the modes; give one of them")
    if arguments.resume and arguments.out is None:
        raise InputError("--resume needs --out, the folder of the run to continue")
    return {name: getattr(checked, name) for name in given}
