"""Checks that the open Gmsh model is one flat plate. For use in an isolated process only."""

from dataclasses import dataclass

import gmsh
import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.planar import format_points

_ANGLE = 1e-4  # radians; the least draft that a designer gives is a hundred times as much
_HEIGHT = 1e-6  # of the body's size: faces that are nearer to each other lie in one plane
_PARAMETERS = np.array([0.03, 0.19, 0.37, 0.53, 0.71, 0.86, 0.97])  # on no axis of symmetry
_NOT_A_PLATE = "this solid is not a flat plate of one thickness"


@dataclass(frozen=True, eq=False)
class Face:
    """A face of the model.

    Attributes:
        tag: Its number in Gmsh.
        points: (n, 3) points along its edges.
        normals: (m, 3) unit normals from all over its surface.
    """

    tag: int
    area: float
    points: NDArray
    normals: NDArray

    def is_normal_to(self, direction: NDArray) -> bool:
        return bool(np.linalg.norm(np.cross(self.normals, direction), axis=1).max() < _ANGLE)

    def is_parallel_to(self, direction: NDArray) -> bool:
        return bool(abs(self.normals @ direction).max() < _ANGLE)


def curves_of(face: int) -> list[int]:
    """Return the tags of a face's edges. A seam is listed twice."""
    boundary = gmsh.model.getBoundary([(2, face)], combined=False, oriented=False)
    return [abs(tag) for _, tag in boundary]


def points_on(curve: int, parameters: NDArray) -> NDArray:
    """Return (n, 3) points of a curve, whose parameter is scaled to run from 0 to 1."""
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    return gmsh.model.getValue(1, curve, low + parameters * (high - low)).reshape(-1, 3)


def _face(tag: int) -> Face:
    low, high = gmsh.model.getParametrizationBounds(2, tag)
    # A spline may be flat but for one dent.
    is_simple = gmsh.model.getType(2, tag) in ("Plane", "Cylinder", "Cone")
    along = _PARAMETERS if is_simple else np.linspace(0.007, 0.99, 50)
    grid = np.stack(np.meshgrid(along, along), axis=-1)
    normals = gmsh.model.getNormal(tag, (low + grid * (high - low)).ravel()).reshape(-1, 3)
    points = np.vstack([points_on(curve, np.r_[0, _PARAMETERS, 1]) for curve in curves_of(tag)])
    return Face(tag, gmsh.model.occ.getMass(2, tag), points, normals)


def find_plate(scale: float) -> tuple[list[Face], float | None]:
    """Return the faces of one side of the plate, and its thickness if the model is a solid.

    Args:
        scale: Takes the model's lengths to those of the thickness and of messages.
    """
    model = gmsh.model
    solids, tags = model.getEntities(3), [tag for _, tag in model.getEntities(2)]
    if not tags:
        found = "only lines" if model.getEntities(1) else "no exact geometry"
        raise InputError(f"the file has {found}; export the plate as a face or as a solid")
    if len(solids) > 1:
        raise InputError(f"this is an assembly of {len(solids)} bodies; export the plate alone")
    if solids and not all(len(model.getAdjacencies(2, tag)[0]) for tag in tags):
        raise InputError("there are several bodies, a solid and a surface; export the plate alone")
    faces = [_face(tag) for tag in tags]
    normal = _main_normal(faces)
    size = np.ptp(np.vstack([face.points for face in faces]), axis=0).max()
    levels = _levels([face for face in faces if face.is_normal_to(normal)], normal, _HEIGHT * size)
    if not solids:
        if len(levels) != 1 or len(levels[0]) != len(faces):
            raise InputError(
                "this is a curved or bent surface, or the skin of a solid, not a flat plate; "
                "export one flat face, or the solid"
            )
        return faces, None
    _check_prism(faces, levels, normal, scale)
    return levels[0], scale * abs(_height(levels[0], normal) - _height(levels[1], normal))


def _main_normal(faces: list[Face]) -> NDArray:
    """The direction that the largest area of flat faces is normal to. A side may be in pieces."""
    flat = [face for face in faces if face.is_normal_to(face.normals[0])] or faces
    normals, areas = np.array([f.normals[0] for f in flat]), np.array([f.area for f in flat])
    totals = [areas[abs(normals @ normal) > np.cos(_ANGLE)].sum() for normal in normals]
    return normals[np.lexsort((areas, totals))[-1]]


def _height(level: list[Face], normal: NDArray) -> float:
    return float((level[0].points @ normal).mean())


def _area(faces: list[Face]) -> float:
    return sum(face.area for face in faces)


def _levels(faces: list[Face], normal: NDArray, tolerance: float) -> list[list[Face]]:
    """Group parallel faces by their plane. The groups with the largest area come first."""
    levels: list[list[Face]] = []
    for face in sorted(faces, key=lambda face: _height([face], normal)):
        if np.ptp(face.points @ normal) > 2 * tolerance:
            continue  # it tapers too gently for its normal to show it
        if not levels or _height([face], normal) - _height(levels[-1], normal) > tolerance:
            levels.append([])
        levels[-1].append(face)
    return sorted(levels, key=_area, reverse=True)


def _check_prism(
    faces: list[Face], levels: list[list[Face]], normal: NDArray, scale: float
) -> None:
    """Refuse a solid unless it has two flat sides, and else only low walls square to them."""
    if len(levels) < 2:
        raise InputError(f"{_NOT_A_PLATE}: it is bent, curved or tapered, with no parallel sides")
    low, high = sorted(_height(level, normal) for level in levels[:2])
    sides = {face for level in levels[:2] for face in level}
    others = [face for face in faces if face not in sides]
    slanted = [face for face in others if not face.is_parallel_to(normal)]
    if not slanted:
        # A rolled sheet or an angle is a prism too, along its bend.
        if _area(others) > _area([*sides]):
            raise InputError(
                f"{_NOT_A_PLATE}: it is a bent sheet, a profile or a block, since its "
                f"parallel sides, {scale * (high - low):.6g} apart, have less area than its walls"
            )
        return
    points = np.vstack([face.points for face in others])
    beyond = np.maximum(points @ normal - high, low - points @ normal)
    if beyond.max() > 1e-3 * (high - low):
        where = format_points(scale * points[beyond.argmax()])
        raise InputError(
            f"{_NOT_A_PLATE}: it is bent, or has a step, a boss or a rib, which reaches "
            f"{scale * beyond.max():.6g} beyond its sides at {where}"
        )
    face = levels[2][0] if len(levels) > 2 else slanted[0]
    if len(levels) > 2:
        feature = "a pocket, a step, a counterbore or a cavity"
    elif gmsh.model.getType(2, face.tag) == "Cone":
        feature = "a countersink or a chamfer"
    elif face.is_normal_to(face.normals[0]):
        feature = "a chamfer, a draft or a taper"
    else:
        feature = "a rounded edge, a groove or a slanted hole"
    raise InputError(
        f"{_NOT_A_PLATE}: it has {feature} at {format_points(scale * face.points[0])}; remove that, or "
        "export one flat face and give [[regions]] their own thickness"
    )
