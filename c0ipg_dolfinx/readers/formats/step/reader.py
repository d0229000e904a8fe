"""Reads the outline and the holes of a plate in a STEP file. For use in an isolated process only.

Gmsh would run script text in a file that it opens or merges, so it never does: OpenCASCADE alone
imports a copy.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import gmsh
import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from ....errors import InputError
from ....meshing.drawn.chains import MAX_VERTICES, RESOLUTION, Chain
from ....meshing.gmsh_session import gmsh_session
from ....model.curves import LOBATTO_NODES, SERIES_LENGTH, Arcs
from ....model.diagnostics import Diagnostic, warning
from ....model.materials.units import METRES
from ....model.planar import Points, as_complex, as_pairs, components, format_points
from ...files import decode
from ..joining import levels
from ..parametric_curves import Curve
from ..planes import plane_axes, turned_plane
from .body import Face, curves_of, find_plate, points_on
from .problem import StepPlate
from .text import count_plane_loops, length_units, parse_entities, with_plain_units

_AREA_TOLERANCE = 1e-2  # relative; OpenCASCADE's own area of a face is only approximate
_GAUSS, _WEIGHTS = legendre.leggauss(2 * SERIES_LENGTH)


@dataclass(frozen=True, eq=False)
class _Edge:
    """An edge of the model.

    Attributes:
        start, end: The tags of its vertices.
        samples: (k, TERMS, 3) points of each of its smooth parts.
        is_straight: For each part.
    """

    start: int
    end: int
    samples: NDArray
    is_straight: NDArray[np.bool_]

    def reversed(self) -> "_Edge":
        return _Edge(self.end, self.start, self.samples[::-1, ::-1], self.is_straight[::-1])


def read_step(scratch: Path, path: Path) -> StepPlate:
    """Return the plate of a STEP file, in the file's own unit of length."""
    text = decode(path.read_bytes()).lstrip()
    entities = parse_entities(text)
    unit, scale = _unit(set(length_units(entities).values()))
    (copy := scratch / "plate.step").write_text(with_plain_units(text, entities), encoding="utf-8")
    with gmsh_session({"Geometry.OCCImportLabels": 0}):
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        gmsh.model.occ.importShapes(str(copy), highestDimOnly=False, format="step")
        gmsh.model.occ.synchronize()
        _check_complete(count_plane_loops(entities))
        faces, thickness = find_plate(scale)
        boundary, notices = _boundary(faces, is_solid=thickness is not None)
        loops = _loops([_edge(curve, scale) for curve in boundary])
    chains = _chains(loops, scale**2 * sum(face.area for face in faces), notices)
    # A body that is turned in space has the rounding of that in its thickness.
    return StepPlate(chains, unit, thickness and float(f"{thickness:.10g}"), tuple(notices))


def _unit(sizes: set[float]) -> tuple[str | None, float]:
    """The plate's unit, and the factor to it from the millimetres that OpenCASCADE gives."""
    if not sizes:
        return None, 1.0
    name = next((name for name, metres in METRES.items() if {metres} == sizes), "mm")
    return name, METRES["mm"] / METRES[name]


def _check_complete(stated: int) -> None:
    """Refuse a model whose plane faces lack a loop: OpenCASCADE drops one that it cannot read."""
    model = gmsh.model
    planes = [tag for _, tag in model.getEntities(2) if model.getType(2, tag) == "Plane"]
    found = sum(len(model.occ.getCurveLoops(tag)[0]) for tag in planes)
    if found < stated:
        raise InputError(
            f"only {found} of the {stated} outlines and holes of the file's flat faces can be "
            "read; export the plate again"
        )


def _boundary(faces: list[Face], is_solid: bool) -> tuple[list[int], list[Diagnostic]]:
    """The curves around the faces, and a warning if the model has others that could matter."""
    owners = defaultdict(list)
    for number, face in enumerate(faces):
        for curve in curves_of(face.tag):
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
    model = gmsh.model
    left_out = sum(not len(model.getAdjacencies(*curve)[0]) for curve in model.getEntities(1))
    if not is_solid:  # a solid's side may be cut up for any reason, but it cannot be slit
        left_out += len(owners) - len(boundary)
    if not left_out:
        return boundary, []
    sentence = (
        f"The file's curves that do not bound the plate ({left_out}) are left out. If one is a "
        "support or the border of a region, draw it under [[lines]] or [[regions]]."
    )
    return boundary, [warning("lines_left_out", sentence)]


def _edge(curve: int, scale: float) -> _Edge:
    vertices = gmsh.model.getAdjacencies(1, curve)[1][[0, -1]]
    ends = np.array([gmsh.model.getValue(0, vertex, []) for vertex in vertices])
    misses = np.linalg.norm(ends - points_on(curve, np.zeros(1)), axis=1)
    if misses[1] < misses[0]:
        vertices, ends = vertices[::-1], ends[::-1]
    exact, cuts = Curve(partial(points_on, curve), ends), np.array([0.0, 1.0])
    is_conic = gmsh.model.getType(1, curve) in ("Circle", "Ellipse")
    if not (is_conic or exact.are_straight(exact.samples(cuts))[0]):
        cuts = exact.cuts(cuts)
    samples = exact.samples(cuts)
    samples[0, 0], samples[-1, -1] = ends
    return _Edge(int(vertices[0]), int(vertices[1]), scale * samples, exact.are_straight(samples))


def _loops(edges: list[_Edge]) -> list[list[_Edge]]:
    """Join the edges, end to start, into closed loops."""
    counts = Counter(vertex for edge in edges for vertex in (edge.start, edge.end))
    at_vertex = defaultdict(list)
    for edge in edges:
        for own in (edge, edge.reversed()):
            if counts[own.start] != 2:
                fault = "is open" if counts[own.start] % 2 else "touches itself"
                raise InputError(
                    f"the plate's boundary {fault} at {format_points(own.samples[0, 0])}"
                )
            at_vertex[own.start].append((edge, own))
    loops, used = [], set()
    for first in edges:
        if first in used:
            continue
        loop, options = [], [(first, first)]
        while options:
            edge, own = options[0]
            used.add(edge)
            loop.append(own)
            options = [pair for pair in at_vertex[own.end] if pair[0] not in used]
        loops.append(loop)
    return loops


def _chains(loops: list[list[_Edge]], area: float, notices: list[Diagnostic]) -> list[Chain]:
    """The outline, and the holes from left to right. Together they must enclose this `area`."""
    points = np.vstack([edge.samples.reshape(-1, 3) for loop in loops for edge in loop])
    axes = plane_axes(points)
    notices += turned_plane(axes)
    tolerance = RESOLUTION * np.ptp(points, axis=0).max()

    def flat(loop: list[_Edge]) -> Points:
        return as_complex(np.concatenate([edge.samples for edge in loop]) @ axes.T)

    areas, centres = map(np.array, zip(*(_area_and_centre(flat(x)) for x in loops), strict=True))
    outline, outer = abs(areas).argmax(), abs(areas).max()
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
        chains.append(_chain(f"hole{number}" if number else "outline", loop, flat(loop)))
    return chains


def _from_the_left(points: Points, tolerance: float) -> NDArray[np.int64]:
    """Return the points' indices from left to right, and from below where their x agree."""
    columns, rows = levels(as_pairs(points), tolerance)
    return np.lexsort((rows, columns))


def _area_and_centre(samples: Points) -> tuple[float, complex]:
    """Return the signed area within the curves of a loop and its centroid, by Green's theorem."""
    series = Arcs.through(samples - samples[0, 0]).coefficients.T
    z = chebyshev.chebval(_GAUSS, series)
    dz = chebyshev.chebval(_GAUSS, chebyshev.chebder(series)) * _WEIGHTS
    area = float((z.conj() * dz).sum().imag / 2)
    return area, samples[0, 0] + (abs(z) ** 2 * dz).sum() / (2j * area)


def _chain(name: str, loop: list[_Edge], samples: Points) -> Chain:
    offsets = samples - samples[:, :1]
    bends = offsets - LOBATTO_NODES * offsets[:, -1:]
    bends[np.concatenate([edge.is_straight for edge in loop])] = 0
    labels = np.repeat(np.arange(len(loop)), [len(edge.samples) for edge in loop])
    return Chain(name, np.r_[samples[:, 0], samples[0, 0]], bends, labels)
