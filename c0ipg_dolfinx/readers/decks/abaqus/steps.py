"""The step whose modes are sought, and what the other steps may do to it."""

from ....model.diagnostics import Diagnostic, note, warning
from ..inventory import Inventory, Role
from ..structure import Request, not_modelled
from .catalogue import LOADS, ROLES
from .keywords import Keyword
from .programs import Program, Rules
from .syntax import check_fields
from .tables import Scoped

_EIGENVALUE_PROCEDURES = ("FREQUENCY", "BUCKLE", "COMPLEXFREQUENCY")
# Abaqus takes a step with one of these as a perturbation, whether it says so or not.
_PERTURBATIONS = (*_EIGENVALUE_PROCEDURES, "STEADYSTATEDYNAMICS")
_STRESS_FREE = ("TEMPERATURE", "VELOCITY", "ROTATINGVELOCITY", "FIELD")


def split_history(keywords: Scoped) -> tuple[Scoped, Scoped]:
    """Return the keywords that bear on the step that is solved, and those that come too late.

    That step is the first that asks for modes, or else the first. Sections, materials and the like
    count wherever they stand.
    """
    names = [keyword.name for keyword, _ in keywords]
    chosen = next((names.index(x) for x in ("FREQUENCY", "BUCKLE", "STEP") if x in names), 0)
    ends = (at for at, name in enumerate(names) if at > chosen and name in ("STEP", "ENDSTEP"))
    stop = next(ends, len(names))
    current, later = keywords[:stop], []
    is_in_step = False
    for keyword, scope in keywords[stop:]:
        is_in_step = keyword.name == "STEP" or (is_in_step and keyword.name != "ENDSTEP")
        if is_in_step or keyword.name in ("BOUNDARY", *LOADS):
            later.append((keyword, scope))
        else:
            current.append((keyword, scope))
    return current, later


def split_steps(keywords: Scoped) -> list[Scoped]:
    """Return the keywords before the first *STEP, and then those of each step."""
    steps: list[Scoped] = [[]]
    for keyword, scope in keywords:
        if keyword.name == "STEP":
            steps.append([])
        steps[-1].append((keyword, scope))
    return steps


def is_perturbation(step: Scoped) -> bool:
    """Return whether Abaqus goes back to the state before this step when it ends."""
    return any(
        keyword.name in _PERTURBATIONS or (keyword.name == "STEP" and keyword.has("PERTURBATION"))
        for keyword, _ in step
    )


def only_clears(keyword: Keyword) -> bool:
    """Return whether it is empty, as preprocessors write to clear an earlier step's loads."""
    return not keyword.data and list(keyword.parameters) == ["OP"]


def _may_strain(keyword: Keyword) -> bool:
    """Return whether a keyword of a step may leave stresses in the plate."""
    if keyword.name == "BOUNDARY":
        # The components beyond 6 are temperatures and the like, for which 0 is a load too.
        is_set = (
            row.real(3) or (row.word(1).isdecimal() and not 1 <= row.whole(1) <= 6)
            for row in keyword.rows()
        )
        return keyword.has("USER") or keyword.has("SUBMODEL") or any(is_set)
    is_load = ROLES.get(keyword.name, (None, ""))[0] is Role.LOAD
    return is_load and keyword.name != "STATIC" and not only_clears(keyword)


def _preloads(keywords: Scoped, program: Program) -> list[Keyword]:
    """Return the keywords whose loads this program takes into the last step's stiffness."""
    model, *steps = split_steps(keywords)
    if not steps:
        return []
    *earlier, last = steps
    own = []
    if program is Program.ABAQUS:
        is_carried = any(
            step[0][0].has("NLGEOM") and step[0][0].choice("NLGEOM") != "NO" for step in steps
        )
        earlier = [step for step in earlier if not is_perturbation(step)]
    else:
        is_carried = last[0][0].has("PERTURBATION")
        if any(keyword.name == "FREQUENCY" for keyword, _ in last):
            # A pressure or a spin changes the stiffness even in the step itself.
            own = [keyword for keyword, _ in last if keyword.name in ("DLOAD", "DSLOAD")]
    before = [keyword for step in earlier for keyword, _ in step]
    if earlier:
        before += [keyword for keyword, _ in model if keyword.name in ("BOUNDARY", *LOADS)]
    return [keyword for keyword in before + own if is_carried and _may_strain(keyword)]


def check_steps(keywords: Scoped, rules: Rules) -> None:
    """Refuse a preload. A file that may be meant for either program must be free of it in both."""
    names = [keyword.name for keyword, _ in split_steps(keywords)[-1]]
    for keyword, _ in keywords:
        if keyword.name == "INITIALCONDITIONS":
            kind = keyword.choice("TYPE")
            if not (kind and any(name.startswith(kind) for name in _STRESS_FREE)):
                raise not_modelled(keyword.subject, f"preloads the plate with TYPE={kind[:40]}")
        if keyword.name == "LOADCASE" and "BOUNDARY" in names:
            raise not_modelled(keyword.subject, "may hold the plate in a way of its own")
    for program in Program:
        if not (loads := _preloads(keywords, program)):
            continue
        if program is rules.program or not rules.evidence:
            raise not_modelled(loads[-1].subject, "preloads the plate for its *FREQUENCY step")
        rules.warn(
            f"whether the {loads[-1].title} of {loads[-1].where} preloads the plate",
            "Abaqus takes a preload from a step with NLGEOM, and CalculiX into a step with "
            "PERTURBATION.",
        )


def about_later(later: Scoped) -> list[Diagnostic]:
    """Name what follows the step that is solved; it is a warning if the user may have meant it."""
    if not later:
        return []
    stray = [keyword for keyword, _ in split_steps(later)[0]]
    if stray:
        sentence = f"The {stray[0].title} of {stray[0].where} follows the step that is solved, and "
        return [warning("steps_left_out", sentence + "is left out with all later steps.")]
    asks_again = any(keyword.name in _EIGENVALUE_PROCEDURES for keyword, _ in later)
    report = warning if asks_again else note
    return [report("steps_left_out", f"The steps from {later[0][0].where} on are left out.")]


def request(keywords: Scoped, inventory: Inventory) -> Request:
    """Return the modes that *FREQUENCY asks for. Its later fields tune the eigensolver."""
    keyword = next((keyword for keyword, _ in keywords if keyword.name == "FREQUENCY"), None)
    if keyword is None:
        return Request()
    inventory.request = f"*FREQUENCY on {keyword.where}"
    row, solver = keyword.row(0), keyword.choice("EIGENSOLVER")
    check_fields(row, 7)
    low, high, shift = row.reals(1, 4).tolist()
    if solver.startswith("SUB"):
        low, high, shift = 0, low, high
    if shift > 0 and solver != "AMS":
        inventory.notices.append(
            warning(
                "shift_left_out",
                f"The *FREQUENCY of {keyword.where} has the value {shift:g} after its range, which "
                "is left out. Abaqus seeks the modes nearest to that shift, and CalculiX scales "
                "the mass for that time step; --cluster or --band chooses the modes.",
            )
        )
    return Request(int(row.real(0)), low, high)
