"""Our grids as PyVista's."""

from typing import TYPE_CHECKING

from ..storage.vtk_files import VtkGrid

if TYPE_CHECKING:
    import pyvista


def to_pyvista(grid: VtkGrid) -> "pyvista.UnstructuredGrid":
    """Return a copy of `grid` with all its fields, as PyVista would read it from our files."""
    import pyvista

    points = grid.sections()["Points"]["points"]
    converted = pyvista.UnstructuredGrid({grid.cell_type: grid.cells}, points)
    for fields, target in (
        (grid.cell_data, converted.cell_data),
        (grid.point_data, converted.point_data),
    ):
        for name, values in fields.items():
            target.set_array(values, name, deep_copy=True)
        if fields:
            target.active_scalars_name = next(iter(fields))
    return converted
