"""The released name of `report.pictures.mesh_plot.draw_mesh`."""

from ..report.pictures.mesh_plot import draw_mesh

__all__ = ["draw_mesh"]
