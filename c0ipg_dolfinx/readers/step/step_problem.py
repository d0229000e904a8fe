"""Makes a problem that names a STEP file into one that draws the same plate."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ... import isolation
from ...errors import InputError, error_prefix
from ...meshing.drawing import Chain
from ...model.diagnostics import Diagnostic, note, severe, warning
from ...model.materials.units import parse_unit
from ..input_files import check_file
from ..problem_file.problem import Problem, parse_problem

STEP_SUFFIXES = (".step", ".stp")
_MAX_MEGABYTES = 100
_SAME_THICKNESS = 1e-6  # relative
_FAR_THICKNESS = 0.1  # relative, and so is the change of a frequency


@dataclass(frozen=True)
class StepPlate:
    """What a STEP file says of a plate.

    Attributes:
        chains: The outline, and then the holes.
        unit: That of all its lengths; `None` if the file states none.
        thickness: That of a solid; `None` for a face.
        notices: What the reader left out or converted.
    """

    chains: list[Chain]
    unit: str | None
    thickness: float | None
    notices: tuple[Diagnostic, ...]


def is_step(name: object) -> bool:
    """Return whether `name` is a path with the suffix of a STEP file."""
    return isinstance(name, str | os.PathLike) and Path(name).suffix.lower() in STEP_SUFFIXES


def read_problem(tables: Mapping, reading: Mapping[str, Any], folder: Path) -> Problem:
    """Parse a problem file's tables, with the plate of the STEP file that they may name.

    That file is read first, since the tables' quantities depend on its unit and its thickness.

    Args:
        tables: Those of the problem file.
        reading: The caller's `curves` and `deck`, from `parse_reading`; they override the file's.
        folder: The one that the name of the file is relative to.

    Raises:
        InputError: If the tables or the file are unusable, or their units differ.
    """
    domain = tables.get("domain")
    material = tables.get("material", {})
    if not (isinstance(domain, Mapping) and is_step(domain.get("mesh"))):
        return parse_problem(tables, reading)
    if reading.get("deck", domain.get("deck") is True) or not isinstance(material, Mapping):
        return parse_problem(tables, reading)  # both are refused later
    name = os.fsdecode(domain["mesh"]).replace("\\", "/")
    with error_prefix(f"{name}: "):
        path = folder.absolute() / os.path.expanduser(name)  # noqa: PTH111 (Path's may raise)
        seconds = 60 + 10 * check_file(path, _MAX_MEGABYTES) / 1e6
        plate = isolation.run_isolated("readers.step.reader.read_step", path, seconds=seconds)
    unit = _agreed_unit(name, plate.unit, domain.get("unit"))
    if material.get("thickness") is None:
        material = {**material, "thickness": plate.thickness}
    tables = {**tables, "domain": {**domain, "unit": unit}, "material": material}
    problem = parse_problem(tables, reading)
    notices = (_summary_notice(plate, unit, problem.material.thickness), *plate.notices)
    return replace(
        problem, mesh=None, chains=plate.chains + problem.chains, notices=notices + problem.notices
    )


def _agreed_unit(name: str, of_file: str | None, stated: object) -> str:
    """Return the unit of length `of_file`, the STEP file `name`, or else that `stated` in [domain].

    Raise an `InputError` if the two differ, or neither is given.
    """
    if stated is None:
        if of_file is None:
            raise InputError(
                f"{name} states no unit of length; name it as the mesh of a problem file, and give "
                "its unit under [domain]"
            )
        return of_file
    with error_prefix("[domain] unit "):
        unit = parse_unit(stated)
    if of_file not in (None, unit):
        raise InputError(
            f"[domain] unit is {unit}, but {name} is in {of_file}; drop unit, and write any other "
            f'length with its own, as in "2 {unit}"'
        )
    return unit


def _summary_notice(plate: StepPlate, unit: str, thickness: float | None) -> Diagnostic:
    """Return a note on what was read, or a warning if the problem's `thickness` is another."""
    count = len(plate.chains) - 1
    holes = {0: "no holes", 1: "1 hole"}.get(count, f"{count} holes")
    if plate.thickness is None or thickness is None:
        sentence = f"The STEP file is a flat face with {holes}; lengths are in {unit}."
        return note("step_read", sentence, unit=unit, thickness=None, holes=count)
    difference = abs(thickness / plate.thickness - 1)
    if difference > _SAME_THICKNESS:
        sentence = (
            f"The solid in the STEP file is {plate.thickness:.7g} {unit} thick, but the thickness "
            f"in [material] is {thickness:.7g} {unit}, which is used. Drop it to solve the solid."
        )
        diagnostic = severe if difference > _FAR_THICKNESS else warning
        return diagnostic("thickness_overridden", sentence, solid=plate.thickness, used=thickness)
    sentence = (
        f"The STEP file is a solid sheet, {plate.thickness:.7g} {unit} thick, with {holes}; its "
        f"mid-plane is the plate, and lengths are in {unit}."
    )
    return note("step_read", sentence, unit=unit, thickness=plate.thickness, holes=count)
