"""Reads the outline and the holes of a plate in a STEP file. For use in an isolated process only.

Gmsh would run script text in a file that it opens or merges, so it never does: OpenCASCADE alone
imports a copy.
"""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gmsh import model, option
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from ...errors import InputError
from ...meshing.drawing import HOLE, MAX_VERTICES, OUTLINE, RESOLUTION, Chain, ChainKind
from ...meshing.gmsh_session import gmsh_session
from ...model.curves import SERIES_LENGTH, Arcs, chord_offsets
from ...model.diagnostics import Diagnostic, warning
from ...model.materials.units import METRES
from ...model.planar import Points, as_complex, as_pairs, components, format_points
from ..equal_points import coordinate_ranks
from ..input_files import decode_text
from ..parametric_curves import WHOLE_CURVE, ParametricCurve, points_on_curve
from ..plate_plane import plane_axes, rotated_plane_notes
from .body import CadFace, curves_of_face, find_plate_faces
from .entities import count_plane_loops, length_units, parse_entities, with_plain_units
from .step_problem import StepPlate

_AREA_TOLERANCE = 1e-2  # relative; OpenCASCADE's own area of a face is only approximate
_GAUSS, _WEIGHTS = legendre.leggauss(2 * SERIES_LENGTH)


@dataclass(frozen=True, eq=False)
class _CadEdge:
    """An edge of the model.

    Attributes:
        start, end: The tags of its vertices.
        samples: (k, SERIES_LENGTH, 3) points of each of its smooth parts.
        is_straight: The mask of the parts that are straight.
    """

    start: int
    end: int
    samples: NDArray
    is_straight: NDArray[np.bool_]

    def reversed(self) -> "_CadEdge":
        """Return the same edge, run from its end to its start."""
        return _CadEdge(self.end, self.start, self.samples[::-1, ::-1], self.is_straight[::-1])


def read_step(scratch: Path, path: Path) -> StepPlate:
    """Return the plate of the STEP file at `path`, in the file's own unit of length.

    OpenCASCADE imports a copy in the folder `scratch`.

    Raises:
        InputError: If the file is damaged, or holds anything but one flat plate of one thickness.
    """
    text = decode_text(path.read_bytes()).lstrip()
    entities = parse_entities(text)
    unit, scale = _unit_and_scale(set(length_units(entities).values()))
    (copy := scratch / "plate.step").write_text(with_plain_units(text, entities), encoding="utf-8")
    notices: list[Diagnostic] = []
    with gmsh_session({"Geometry.OCCImportLabels": 0}):
        option.setString("Geometry.OCCTargetUnit", "MM")
        model.occ.importShapes(str(copy), highestDimOnly=False, format="step")
        model.occ.synchronize()
        _check_complete(count_plane_loops(entities))
        faces, thickness = find_plate_faces(scale)
        boundary = _boundary_curves(faces, notices, is_solid=thickness is not None)
        loops = _loops([_sample_edge(curve, scale) for curve in boundary])
    chains = _chains(loops, scale**2 * sum(face.area for face in faces), notices)
    # A body that is turned in space has the rounding of that in its thickness.
    return StepPlate(chains, unit, thickness and float(f"{thickness:.10g}"), tuple(notices))


def _unit_and_scale(sizes: set[float]) -> tuple[str | None, float]:
    """Return the plate's unit, and the factor to it from the millimetres that OpenCASCADE gives.

    `sizes` are the file's units in metres. Several, or one without a name here, give millimetres.
    If `sizes` is empty, the unit is `None` and the factor 1.
    """
    if not sizes:
        return None, 1.0
    name = next((name for name, metres in METRES.items() if {metres} == sizes), "mm")
    return name, METRES["mm"] / METRES[name]


def _check_complete(stated: int) -> None:
    """Refuse a model whose plane faces have fewer loops in all than the `stated` count of the file.

    OpenCASCADE silently drops an outline or a hole that it cannot read.
    """
    planes = [tag for _, tag in model.getEntities(2) if model.getType(2, tag) == "Plane"]
    found = sum(len(model.occ.getCurveLoops(tag)[0]) for tag in planes)
    if found < stated:
        raise InputError(
            f"only {found} of the {stated} outlines and holes of the file's flat faces can be "
            "read; export the plate again"
        )


def _boundary_curves(faces: list[CadFace], notices: list[Diagnostic], is_solid: bool) -> list[int]:
    """Return the tags of the curves that bound the union of `faces`.

    Append a warning to `notices` for curves that are left out: loose ones and, unless the model
    `is_solid`, those between faces. Refuse faces that are not connected, and too many curves.
    """
    owners = defaultdict(list)
    for number, face in enumerate(faces):
        for curve in curves_of_face(face.tag):
            owners[curve].append(number)
    links = np.array([(own[0], own[-1]) for own in owners.values()])
    if (pieces := len(set(components(len(faces), links).tolist()))) > 1:
        raise InputError(
            f"there are several bodies: {pieces} faces, or sets of faces, share no edge; export "
            "the plate alone, as one face"
        )
    boundary = [curve for curve, own in owners.items() if len(own) == 1]
    if len(boundary) > MAX_VERTICES:
        raise InputError(f"the plate has {len(boundary)} edges; the limit is {MAX_VERTICES}")
    left_out = sum(not len(model.getAdjacencies(*curve)[0]) for curve in model.getEntities(1))
    if not is_solid:  # a solid's side may be cut up for any reason, but it cannot be slit
        left_out += len(owners) - len(boundary)
    if left_out:
        sentence = (
            f"The file's curves that do not bound the plate ({left_out}) are left out. If one is "
            "a support or the border of a region, draw it under [[lines]] or [[regions]]."
        )
        notices.append(warning("lines_left_out", sentence))
    return boundary


def _sample_edge(tag: int, scale: float) -> _CadEdge:
    """Return the curve `tag` as samples, with their coordinates multiplied by `scale`.

    A line, a circle or an ellipse is one part; any other curve is cut into smooth parts.
    """
    vertices = model.getAdjacencies(1, tag)[1][[0, -1]]
    ends = np.array([model.getValue(0, vertex, []) for vertex in vertices])
    from_start = np.linalg.norm(ends - points_on_curve(tag, np.zeros(1)), axis=1)
    if from_start[1] < from_start[0]:
        vertices, ends = vertices[::-1], ends[::-1]
    curve = ParametricCurve(tag, ends)
    is_one_part = curve.is_straight or model.getType(1, tag) in ("Circle", "Ellipse")
    samples = curve.samples(WHOLE_CURVE if is_one_part else curve.refined_cuts(WHOLE_CURVE))
    samples[0, 0], samples[-1, -1] = ends
    return _CadEdge(vertices[0], vertices[1], scale * samples, curve.are_straight(samples))


def _loops(edges: list[_CadEdge]) -> list[list[_CadEdge]]:
    """Return the `edges` joined end to start in loops; refuse a vertex unless just two meet."""
    leaving = defaultdict(list)  # by vertex: (an edge, the same as it runs away from there)
    for edge in edges:
        for directed in (edge, edge.reversed()):
            leaving[directed.start].append((edge, directed))
    for pairs in leaving.values():
        if len(pairs) != 2:
            fault = "is open" if len(pairs) % 2 else "touches itself"
            where = format_points(pairs[0][1].samples[0, 0])
            raise InputError(f"the plate's boundary {fault} at {where}")
    loops = []
    used = set()
    for first in edges:
        if first in used:
            continue
        loop = []
        onward = [(first, first)]
        while onward:
            edge, directed = onward[0]
            used.add(edge)
            loop.append(directed)
            onward = [pair for pair in leaving[directed.end] if pair[0] not in used]
        loops.append(loop)
    return loops


def _chains(loops: list[list[_CadEdge]], area: float, notices: list[Diagnostic]) -> list[Chain]:
    """Return the `loops` as chains in their plane: the outline, then the holes from left to right.

    Each runs anticlockwise from its leftmost vertex. A note is appended to `notices` if the plane
    is not z = const.

    Raises:
        InputError: If the loops are not in one plane, or the outline less the holes does not have
            the `area` of the faces.
    """
    points = np.vstack([edge.samples.reshape(-1, 3) for loop in loops for edge in loop])
    axes = plane_axes(points)
    notices += rotated_plane_notes(axes)
    tolerance = RESOLUTION * np.ptp(points, axis=0).max()

    def flat(loop: list[_CadEdge]) -> Points:
        """Return the samples of all parts of a `loop`, as x + iy in the plate's plane."""
        return as_complex(np.concatenate([edge.samples for edge in loop]) @ axes.T)

    areas, centres = map(np.array, zip(*(_area_and_centre(flat(x)) for x in loops), strict=True))
    outline = abs(areas).argmax()
    outer = abs(areas[outline])
    holes = [index for index in _from_the_left(centres, tolerance) if index != outline]
    if abs(outer - abs(areas[holes]).sum() - area) > _AREA_TOLERANCE * outer:
        raise InputError("the face is damaged: its edges do not enclose its area")
    chains = []
    for number, index in enumerate([outline, *holes]):
        loop = loops[index]
        if areas[index] < 0:
            loop = [edge.reversed() for edge in reversed(loop)]
        first = _from_the_left(np.array([flat([edge])[0, 0] for edge in loop]), tolerance)[0]
        loop = loop[first:] + loop[:first]
        name, kind = (f"hole{number}", HOLE) if number else ("outline", OUTLINE)
        chains.append(_chain(name, kind, loop, flat(loop)))
    return chains


def _from_the_left(points: Points, tolerance: float) -> NDArray[np.int64]:
    """Return the indices of `points` from left to right, and from below where their x agree."""
    columns, rows = coordinate_ranks(as_pairs(points), tolerance)
    return np.lexsort((rows, columns))


def _area_and_centre(samples: Points) -> tuple[float, complex]:
    """Return the signed area and the centroid within a loop's `samples`, by Green's theorem."""
    series = Arcs.through(samples - samples[0, 0]).coefficients.T
    z = chebyshev.chebval(_GAUSS, series)
    dz = chebyshev.chebval(_GAUSS, chebyshev.chebder(series)) * _WEIGHTS
    area = float((z.conj() * dz).sum().imag / 2)
    return area, samples[0, 0] + (abs(z) ** 2 * dz).sum() / (2j * area)


def _chain(name: str, kind: ChainKind, loop: list[_CadEdge], samples: Points) -> Chain:
    """Return a `loop` as a closed chain; `samples` has a row of x + iy for each of its parts."""
    offsets = chord_offsets(samples)
    offsets[np.concatenate([edge.is_straight for edge in loop])] = 0
    numbers = np.repeat(np.arange(len(loop)), [len(edge.samples) for edge in loop])
    return Chain(name, np.r_[samples[:, 0], samples[0, 0]], offsets, numbers, kind)
