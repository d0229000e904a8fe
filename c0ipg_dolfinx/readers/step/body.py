"""Checks that the open Gmsh model is one flat plate. For use in an isolated process only."""

import numpy as np
from gmsh import model
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import format_points
from ..parametric_curves import points_on_curve

_MAX_TILT = 1e-4  # radians; a designer's least draft is a hundred times as much
_HEIGHT_TOLERANCE = 1e-6  # of the body's size: faces that are nearer lie in one plane
_PARAMETERS = np.array([0.03, 0.19, 0.37, 0.53, 0.71, 0.86, 0.97])  # on no axis of symmetry
_MIN_PROTRUSION = 1e-3  # of the thickness
_NOT_A_PLATE = "this solid is not a flat plate of one thickness"


class CadFace:
    """The face `tag` of the open Gmsh model, as samples.

    Attributes:
        tag: Its number in Gmsh.
        area: In the model's own units.
        points: (n, 3) points along its edges.
        normals: (m, 3) unit normals from all over its surface.
    """

    def __init__(self, tag: int) -> None:
        self.tag = tag
        self.area = model.occ.getMass(2, tag)
        ends_and_inner = np.r_[0, _PARAMETERS, 1]
        self.points = np.vstack([points_on_curve(c, ends_and_inner) for c in curves_of_face(tag)])
        # A spline may be flat but for one dent.
        is_simple = model.getType(2, tag) in ("Plane", "Cylinder", "Cone")
        along = _PARAMETERS if is_simple else np.linspace(0.007, 0.99, 50)
        low, high = model.getParametrizationBounds(2, tag)
        grid = low + np.stack(np.meshgrid(along, along), axis=-1) * (high - low)
        self.normals = model.getNormal(tag, grid.ravel()).reshape(-1, 3)

    def is_normal_to(self, direction: NDArray) -> bool:
        """Return whether the face is flat, and square to the unit vector `direction`."""
        return bool(np.linalg.norm(np.cross(self.normals, direction), axis=1).max() < _MAX_TILT)

    def is_parallel_to(self, direction: NDArray) -> bool:
        """Return whether the unit vector `direction` is tangent to the face everywhere."""
        return bool(abs(self.normals @ direction).max() < _MAX_TILT)


def curves_of_face(face: int) -> list[int]:
    """Return the tags of the curves around the face with the tag `face`. A seam is listed twice."""
    boundary = model.getBoundary([(2, face)], combined=False, oriented=False)
    return [abs(tag) for _, tag in boundary]


def find_plate_faces(scale: float) -> tuple[list[CadFace], float | None]:
    """Return the faces of one side of the plate, and its thickness if the model is a solid.

    Args:
        scale: The factor from the model's lengths to the unit of the thickness and of messages.

    Raises:
        InputError: If the model is not one flat plate of one thickness. The message says why.
    """
    solids = model.getEntities(3)
    tags = [tag for _, tag in model.getEntities(2)]
    if not tags:
        found = "only lines" if model.getEntities(1) else "no exact geometry"
        raise InputError(f"the file has {found}; export the plate as a face or as a solid")
    if len(solids) > 1:
        raise InputError(f"this is an assembly of {len(solids)} bodies; export the plate alone")
    if solids and not all(len(model.getAdjacencies(2, tag)[0]) for tag in tags):
        raise InputError("there are several bodies, a solid and a surface; export the plate alone")
    faces = [CadFace(tag) for tag in tags]
    normal = _main_normal(faces)
    size = np.ptp(np.vstack([face.points for face in faces]), axis=0).max()
    planes = _group_by_plane(faces, normal, _HEIGHT_TOLERANCE * size)
    if not solids:
        if len(planes) != 1 or len(planes[0]) != len(faces):
            raise InputError(
                "this is a curved or bent surface, or the skin of a solid, not a flat plate; "
                "export one flat face, or the solid"
            )
        return faces, None
    thickness = _prism_thickness(faces, planes, normal, scale)
    return planes[0], scale * thickness


def _main_normal(faces: list[CadFace]) -> NDArray:
    """Return the unit normal that the flat `faces` share over the largest total area.

    Areas are summed since one side of the plate may consist of several faces.
    """
    flat = [face for face in faces if face.is_normal_to(face.normals[0])] or faces
    normals = np.array([face.normals[0] for face in flat])
    areas = np.array([face.area for face in flat])
    totals = [areas[abs(normals @ normal) > np.cos(_MAX_TILT)].sum() for normal in normals]
    return normals[np.lexsort((areas, totals))[-1]]


def _height(plane: list[CadFace], normal: NDArray) -> float:
    """Return the coordinate along `normal` of the faces in one `plane`."""
    return float((plane[0].points @ normal).mean())


def _total_area(faces: list[CadFace]) -> float:
    return sum(face.area for face in faces)


def _group_by_plane(faces: list[CadFace], normal: NDArray, tolerance: float) -> list[list[CadFace]]:
    """Group those `faces` that are square to `normal` by their plane, the largest area first.

    Faces whose heights along `normal` agree within `tolerance` are in one plane.
    """
    planes: list[list[CadFace]] = []
    square = [face for face in faces if face.is_normal_to(normal)]
    for face in sorted(square, key=lambda face: _height([face], normal)):
        if np.ptp(face.points @ normal) > 2 * tolerance:
            continue  # it tapers too gently for its normal to show it
        if not planes or _height([face], normal) - _height(planes[-1], normal) > tolerance:
            planes.append([])
        planes[-1].append(face)
    return sorted(planes, key=_total_area, reverse=True)


def _prism_thickness(
    faces: list[CadFace], planes: list[list[CadFace]], normal: NDArray, scale: float
) -> float:
    """Return the distance between a solid's two sides, the first two `planes`, in model units.

    Refuse the solid unless its other `faces` are walls along `normal`, with no more area than the
    sides. Only messages use `scale`, for their lengths.
    """
    if len(planes) < 2:
        raise InputError(f"{_NOT_A_PLATE}: it is bent, curved or tapered, with no parallel sides")
    low, high = sorted(_height(plane, normal) for plane in planes[:2])
    sides = {face for plane in planes[:2] for face in plane}
    others = [face for face in faces if face not in sides]
    slanted = [face for face in others if not face.is_parallel_to(normal)]
    if not slanted:
        # A rolled sheet or an angle is a prism too, along its bend.
        if _total_area(others) > _total_area([*sides]):
            raise InputError(
                f"{_NOT_A_PLATE}: it is a bent sheet, a profile or a block, since its "
                f"parallel sides, {scale * (high - low):.6g} apart, have less area than its walls"
            )
        return high - low
    points = np.vstack([face.points for face in others])
    beyond = np.maximum(points @ normal - high, low - points @ normal)
    if beyond.max() > _MIN_PROTRUSION * (high - low):
        where = format_points(scale * points[beyond.argmax()])
        raise InputError(
            f"{_NOT_A_PLATE}: it is bent, or has a step, a boss or a rib, which reaches "
            f"{scale * beyond.max():.6g} beyond its sides at {where}"
        )
    face = planes[2][0] if len(planes) > 2 else slanted[0]
    if len(planes) > 2:
        defect = "a pocket, a step, a counterbore or a cavity"
    elif model.getType(2, face.tag) == "Cone":
        defect = "a countersink or a chamfer"
    elif face.is_normal_to(face.normals[0]):
        defect = "a chamfer, a draft or a taper"
    else:
        defect = "a rounded edge, a groove or a slanted hole"
    raise InputError(
        f"{_NOT_A_PLATE}: it has {defect} at {format_points(scale * face.points[0])}; remove "
        "that, or export one flat face and give [[regions]] their own thickness"
    )
