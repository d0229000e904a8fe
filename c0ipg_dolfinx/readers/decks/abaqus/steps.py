"""Picks the *STEP to solve, refuses a preload from other steps, and reads *FREQUENCY."""

from ..inventory import Inventory, Role
from ..structure import ModeRequest, not_modelled
from .catalogue import LOAD_KEYWORDS, ROLES
from .keywords import Keyword, keywords_named
from .programs import Program, ProgramRules
from .syntax import check_field_count

_EIGENVALUE_PROCEDURES = ("FREQUENCY", "BUCKLE", "COMPLEXFREQUENCY")
# Abaqus takes a step with one of these as a perturbation, whether it says so or not.
_PERTURBATIONS = (*_EIGENVALUE_PROCEDURES, "STEADYSTATEDYNAMICS")
_STRESS_FREE = ("TEMPERATURE", "VELOCITY", "ROTATINGVELOCITY", "FIELD")


def split_history(keywords: list[Keyword]) -> tuple[list[Keyword], list[Keyword]]:
    """Split `keywords` into those that bear on the solved step, and those of the history after it.

    That step is the first with *FREQUENCY, else with *BUCKLE, else the first of all. Sections,
    materials and the like that stand outside the later steps go into the first list.
    """
    names = [keyword.name for keyword in keywords]
    chosen = next((names.index(x) for x in ("FREQUENCY", "BUCKLE", "STEP") if x in names), 0)
    ends = (at for at, name in enumerate(names) if at > chosen and name in ("STEP", "ENDSTEP"))
    stop = next(ends, len(names))
    current, later = keywords[:stop], []
    is_in_step = False
    for keyword in keywords[stop:]:
        is_in_step = keyword.name == "STEP" or (is_in_step and keyword.name != "ENDSTEP")
        if is_in_step or keyword.name in ("BOUNDARY", *LOAD_KEYWORDS):
            later.append(keyword)
        else:
            current.append(keyword)
    return current, later


def split_steps(keywords: list[Keyword]) -> list[list[Keyword]]:
    """Return the keywords before the first *STEP, and then those of each step."""
    steps: list[list[Keyword]] = [[]]
    for keyword in keywords:
        if keyword.name == "STEP":
            steps.append([])
        steps[-1].append(keyword)
    return steps


def is_perturbation(step: list[Keyword]) -> bool:
    """Return whether Abaqus goes back to the state before this step when it ends."""
    is_declared = any(keyword.has("PERTURBATION") for keyword in keywords_named(step, "STEP"))
    return is_declared or bool(keywords_named(step, *_PERTURBATIONS))


def only_clears(keyword: Keyword) -> bool:
    """Return whether `keyword` has only OP and no data, as one that clears earlier loads has."""
    return not keyword.data and list(keyword.parameters) == ["OP"]


def _may_strain(keyword: Keyword) -> bool:
    """Return whether a keyword of a step may leave stresses in the plate."""
    if keyword.name == "BOUNDARY":
        # The components beyond 6 are temperatures and the like, for which 0 is a load too.
        is_set = (
            row.real(3) or (row.word(1).isdecimal() and not 1 <= row.integer(1) <= 6)
            for row in keyword.rows()
        )
        return keyword.has("USER") or keyword.has("SUBMODEL") or any(is_set)
    is_load = ROLES.get(keyword.name, (None, ""))[0] is Role.LOAD
    return is_load and keyword.name != "STATIC" and not only_clears(keyword)


def _preloads(keywords: list[Keyword], program: Program) -> list[Keyword]:
    """Return the keywords whose loads this program takes into the last step's stiffness."""
    model, *steps = split_steps(keywords)
    if not steps:
        return []
    *earlier, last = steps
    own = []
    if program is Program.ABAQUS:
        openings = [step[0] for step in steps]  # the *STEP keywords
        is_carried = any(each.has("NLGEOM") and each.choice("NLGEOM") != "NO" for each in openings)
        earlier = [step for step in earlier if not is_perturbation(step)]
    else:
        is_carried = last[0].has("PERTURBATION")
        if keywords_named(last, "FREQUENCY"):
            # A pressure or a spin changes the stiffness even in the step itself.
            own = keywords_named(last, "DLOAD", "DSLOAD")
    before = [keyword for step in earlier for keyword in step]
    if earlier:
        before += keywords_named(model, "BOUNDARY", *LOAD_KEYWORDS)
    return [keyword for keyword in before + own if is_carried and _may_strain(keyword)]


def check_steps(keywords: list[Keyword], rules: ProgramRules) -> None:
    """Refuse a preload, an initial stress, or a *LOAD CASE if the last step has a *BOUNDARY.

    `keywords` must end with the step that is solved.
    A file that may be meant for either program must be free of a preload in both. If `rules` knows
    which is meant, a preload in the other only gets a warning.
    """
    names = [keyword.name for keyword in split_steps(keywords)[-1]]
    for keyword in keywords:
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


def report_later_steps(later: list[Keyword], inventory: Inventory) -> None:
    """Tell `inventory` that the keywords `later` than the solved step, if any, are left out.

    It is a warning if one precedes the next *STEP or asks for eigenvalues, and else a note.
    """
    if stray := split_steps(later)[0]:
        sentence = f"The {stray[0].title} of {stray[0].where} follows the step that is solved, and "
        inventory.warn("steps_left_out", sentence + "is left out with all later steps.")
    elif later:
        asks_again = keywords_named(later, *_EIGENVALUE_PROCEDURES)
        report = inventory.warn if asks_again else inventory.note
        report("steps_left_out", f"The steps from {later[0].where} on are left out.")


def read_request(keywords: list[Keyword], inventory: Inventory) -> ModeRequest:
    """Return the modes that the first *FREQUENCY asks for; an empty request if there is none.

    Set `inventory.request` to name it, and warn of a shift, which is left out. Its later fields
    only tune the eigensolver.
    """
    keyword = next((keyword for keyword in keywords if keyword.name == "FREQUENCY"), None)
    if keyword is None:
        return ModeRequest()
    inventory.request = f"*FREQUENCY on {keyword.where}"
    row = keyword.row(0)
    solver = keyword.choice("EIGENSOLVER")
    check_field_count(row, 7)
    low, high, shift = row.reals(1, 4).tolist()
    if solver.startswith("SUB"):  # SUBSPACE has no field for a lowest frequency
        low, high, shift = 0, low, high
    if shift > 0 and solver != "AMS":
        inventory.warn(
            "shift_left_out",
            f"The *FREQUENCY of {keyword.where} has the value {shift:g} after its range, which "
            "is left out. Abaqus seeks the modes nearest to that shift, and CalculiX scales "
            "the mass for that time step; --cluster or --band chooses the modes.",
        )
    return ModeRequest(int(row.real(0)), low, high)
