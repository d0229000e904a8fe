"""A mode or a level with its supports and its text, as PyVista's actors."""

from typing import Any

import numpy as np
import pyvista
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from ..model.boundary_conditions import Support
from ..model.planar import Points, areas
from ..report.pictures.style import GREEN, GREY, INK, OCHRE
from . import captions, lettering
from .viewed_run import OutlinedSurface, ViewedRun

SIZE = 1100, 760  # pixels
_MAX_HEIGHT, _MAX_SLOPE = 0.11, 0.8  # of a warped mode; the plate's longer side is 1
_MAX_DECADES = 8  # of the indicators' scale
_MAX_DENSITY = 160  # length of opaque mesh lines per area
_MARKER_SIZE = 0.013
_EDGES = {  # colour, and width in pixels
    Support.CLAMPED: (INK, 6),
    Support.SIMPLY_SUPPORTED: ("#8e3fb0", 4),
    Support.GUIDED: (OCHRE, 4),
    Support.FREE: (GREY, 2),
}
# Without the darkest shades, which would hide the shading.
_SIGNED = ListedColormap(colormaps["RdBu_r"](np.linspace(0.08, 0.92, 256)))
# Intensities, by place before the camera. VTK's own are tinted. The last is for the underside.
_LIGHTS = {(-1, 1.3, 1): 0.8, (1, 0, 1.5): 0.3, (-0.5, -1.5, 0.5): 0.6}
_EYE = np.array([-0.3, -1, 0.8])  # the direction from which a mode is first seen


def _xyz(points: Points, heights: NDArray | float = 0) -> NDArray[np.float64]:
    """Return the `points` x + iy at these `heights`, as rows of three coordinates."""
    return np.column_stack(np.broadcast_arrays(points.real, points.imag, heights))


def _lines(ends: Points) -> pyvista.PolyData:
    """Return the segments with these (k, 2) `ends` as a mesh."""
    return pyvista.line_segments_from_points(_xyz(ends.ravel()))


def _marker(style: dict[str, Any]) -> tuple[str, str, pyvista.PolyData]:
    """Return a letter, a colour and a solid for the marker with this matplotlib `style`."""
    colour = style.get("mfc", GREEN)
    colour = style.get("mec", GREEN) if colour == "w" else colour
    if style.get("marker") == "^":
        return (
            "▲",
            colour,
            pyvista.Cone(
                center=(0, 0, 0.6), direction=(0, 0, 1), height=2.4, radius=1.3, resolution=24
            ),
        )
    if style.get("marker") == "D":
        return "◆", colour, pyvista.Octahedron(radius=1.6)
    return "●", colour, pyvista.Sphere(radius=1.1, theta_resolution=16, phi_resolution=12)


class Scene:
    """A PyVista plotter that shows one mode or one level of a `run` at a time.

    Args:
        run: What is to be shown.
        keys: The list of keys at the bottom of a window; "" for a picture, which opens none.

    Attributes:
        plotter: PyVista's. Whoever made the scene closes it.
    """

    def __init__(self, run: ViewedRun, keys: str = "") -> None:
        theme = pyvista.themes.DocumentTheme()  # not the user's: our colours need a white ground
        theme.multi_samples = 4
        self.plotter = pyvista.Plotter(
            off_screen=not keys,
            notebook=False,
            window_size=[*SIZE],
            theme=theme,
            title="c0ipg",
            lighting="none",
        )
        self.plotter.enable_parallel_projection()  # type: ignore[call-arg]
        for place, intensity in _LIGHTS.items():
            light = pyvista.Light(position=place, light_type="camera light", intensity=intensity)
            self.plotter.add_light(light)
        self.plotter.add_axes(viewport=(0.87, 0.07, 1, 0.25), xlabel="x", ylabel="y", zlabel="")  # type: ignore[call-arg]
        self.run, self._keys = run, keys
        # Each mesh that moves, with its heights at rest and what the full deflection adds to them.
        self._moving: list[tuple[pyvista.PolyData, NDArray, NDArray]] = []
        self._slopes: tuple[pyvista.PolyData, Points] | None = None  # the plate's, for its shading
        self._is_oblique: bool | None = None

    def _add(self, name: str, mesh: pyvista.PolyData, heights: NDArray, **look: Any) -> Any:
        """Add a `mesh` whose points rise by `heights` with the mode, and return its actor."""
        self._moving.append((mesh, np.array(mesh.points[:, 2]), heights))
        return self.plotter.add_mesh(mesh, name=name, reset_camera=False, render=False, **look)

    def _add_lines(
        self, name: str, ends: Points, heights: NDArray, colour: str, width: float
    ) -> None:
        """Add the segments with these (k, 2) `ends` and `heights`, if there are any."""
        if len(ends):
            look = {"color": colour, "line_width": width, "lighting": False}
            self._add(name, _lines(ends), heights.ravel(), **look)

    def _add_plate(
        self, plate: pyvista.PolyData, heights: NDArray, title: str, **look: Any
    ) -> None:
        """Begin a new picture with the coloured `plate`, and a colour bar with this `title`."""
        self.plotter.clear_actors()
        self.plotter.scalar_bars.clear()
        self._moving, self._slopes = [], None
        bar = {"vertical": True, "position_x": 0.915, "position_y": 0.3, "title": f"{title}\n"}
        bar |= {"width": 0.05, "height": 0.4, "title_font_size": 15, "label_font_size": 14}
        bar |= {"fmt": "{:g}" if pyvista.vtk_version_info >= (9, 6) else "%g", "n_labels": 3}
        bar |= {"render": False}  # or half a picture would flash up
        actor = self._add("plate", plate, heights, scalar_bar_args=bar, **look)
        # Lines that lie in the plate must win against it, whatever their width.
        actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(3, 2)
        shown = self.plotter.scalar_bar
        for text in shown.GetTitleTextProperty(), shown.GetLabelTextProperty():
            text.SetFontFamily(4)  # VTK_FONT_FILE
            text.SetFontFile(lettering.FONT_FILE)

    def _add_supports(self, surface: OutlinedSurface, heights: NDArray) -> dict[str, str]:
        """Add the edges, lines and points of the plate; return their legend's colours by text."""
        overlay, legend = self.run.overlay, {}
        lines = {
            noun: (chosen, symbol.colour, 9)
            for noun, (symbol, chosen) in overlay.edge_symbols.items()
        }
        for support, (colour, width) in _EDGES.items():
            chosen, name = overlay.segments.supports == support, support.label.replace("-", " ")
            lines[f"{name} edge"] = chosen & ~overlay.is_inner, colour, width
            lines[f"{name} line"] = chosen & overlay.is_inner, colour, width
        for name, (chosen, colour, width) in lines.items():
            if chosen.any():
                subedges = surface.subedges_on(chosen)
                self._add_lines(name, surface.points[subedges], heights[subedges], colour, width)
                legend[f"{'━━' if width > 2 else '──'} {name}"] = colour
        for name, places, style in overlay.point_symbols:
            letter, colour, solid = _marker(style)
            at = surface.samples_at(places)
            spots = pyvista.PolyData(_xyz(surface.points[at]))
            markers = spots.glyph(geom=solid, orient=False, scale=False, factor=_MARKER_SIZE)
            self._add(name, markers, heights[at].repeat(solid.n_points), color=colour, ambient=0.3)
            legend[f" {letter}  {name}"] = colour
        return legend

    def _add_mesh_lines(self, surface: OutlinedSurface, heights: NDArray, colour: str) -> None:
        """Add the edges between cells, each once; faintly if they would hide the colours."""
        runs = np.diff(surface.points[surface.subedges]).ravel()
        subedges = surface.subedges[(runs * np.exp(1j)).real > 0]  # one of each opposite pair
        self._add_lines("mesh", surface.points[subedges], heights[subedges], colour, 1)
        density = abs(runs).sum() / 2 / areas(surface.points[surface.triangles]).sum()
        self.plotter.actors["mesh"].prop.opacity = min(_MAX_DENSITY / density, 1)  # type: ignore[attr-defined]

    def _aim(self, surface: OutlinedSurface, is_oblique: bool) -> None:
        """Fit the plate into the picture, obliquely or from above, unless it is seen so already."""
        if is_oblique == self._is_oblique:
            return
        self._is_oblique = is_oblique
        eye = _EYE / np.linalg.norm(_EYE) if is_oblique else np.array([0, 0, 1])
        right = np.cross([0, 0, 1], eye) if is_oblique else np.array([1, 0, 0])
        axes = np.array([right, np.cross(eye, right)]) / np.linalg.norm(right)
        seen = _xyz(surface.points) @ axes.T
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes
        width, height = np.ptp(seen, axis=0) + np.array([0, 1.4 * _MAX_HEIGHT * is_oblique])
        self.plotter.camera_position = [middle + 3 * eye, middle, axes[1]]
        across, down = self.plotter.window_size
        self.plotter.camera.parallel_scale = max(height / 0.72, width / 0.76 * down / across) / 2

    def show_mode(self, index: int, with_mesh: bool = False) -> None:
        """Show the mode with this `index` at its full deflection, perhaps `with_mesh`."""
        surface, (values, gradient) = self.run.mode_surface, self.run.mode(index)
        steepest = float(np.quantile(abs(gradient), 0.99))
        height = _MAX_SLOPE / max(steepest, _MAX_SLOPE / _MAX_HEIGHT)
        plate = pyvista.PolyData.from_regular_faces(_xyz(surface.points), surface.triangles)
        plate.point_data["mode"] = values
        plate.point_data.active_normals = _xyz(0 * gradient, 1)
        look = {"cmap": _SIGNED, "clim": (-1, 1), "ambient": 0.28, "diffuse": 0.76}
        look |= {"specular": 0.18, "specular_power": 25}
        self._add_plate(plate, height * values, "deflection", **look)
        self.plotter.actors["plate"].prop.interpolation = "phong"  # type: ignore[attr-defined]
        self._slopes = plate, height * gradient
        if with_mesh:
            self._add_mesh_lines(surface, height * values, GREY)
        nodal = surface.nodal_lines(values, gradient, surface.on_support)
        self._add_lines("nodal lines", nodal, np.zeros(nodal.shape), INK, 2)
        legend = {"── nodal line": INK} if len(nodal) else {}
        legend |= self._add_supports(surface, height * values)
        self._finish(captions.mode_heading(self.run.result, index), legend)
        self._aim(surface, is_oblique=True)
        self.deflect(1)

    def show_level(self, level: int, with_mesh: bool = True) -> None:
        """Show the error indicators of this `level` on a logarithmic scale, perhaps `with_mesh`."""
        surface, eta2 = self.run.level(level)
        high = np.ceil(np.log10(eta2.max() or 1.0))
        exponents = np.log10(eta2.clip(10 ** (high - _MAX_DECADES)))
        low = high - 2 * max(np.ceil((high - exponents.min()) / 2), 1)
        plate = pyvista.PolyData.from_regular_faces(_xyz(surface.points), surface.triangles)
        plate.cell_data["log10 eta2"] = exponents[surface.cells]
        flat = np.zeros(len(surface.points))
        look = {"cmap": "viridis", "clim": (low, high)} if eta2.any() else {"cmap": "Greys"}
        self._add_plate(plate, flat, "log₁₀ η²", lighting=False, **look)
        if with_mesh:
            self._add_mesh_lines(surface, flat, INK)
        self._finish(
            captions.level_heading(self.run.result, level), self._add_supports(surface, flat)
        )
        self._aim(surface, is_oblique=False)
        self.deflect(0)

    def _finish(self, heading: tuple[str, str], legend: dict[str, str]) -> None:
        """Write the `heading`, the run's cautions, the `legend` and the keys."""
        lettering.write_heading(self.plotter, *heading, captions.cautions(self.run.result))
        lettering.write_footer(self.plotter, legend, self._keys)

    def complain(self, message: str) -> None:
        """Say in the picture why it has not changed."""
        lettering.write_complaint(self.plotter, message)

    def deflect(self, fraction: float) -> None:
        """Move the plate to this `fraction` of its full deflection, from −1 to 1."""
        for mesh, rest, heights in self._moving:
            mesh.points[:, 2] = rest + fraction * heights  # type: ignore[index]
        if self._slopes:
            plate, gradient = self._slopes
            normals = _xyz(-fraction * gradient, 1) / np.hypot(fraction * abs(gradient), 1)[:, None]
            plate.point_data.active_normals = normals.astype(np.float32)
        self.plotter.renderer.ResetCameraClippingRange()

    def picture(self) -> NDArray[np.uint8]:
        """Draw the scene, and return its (height, width, 3) pixels."""
        self.plotter.render()
        return np.array(self.plotter.screenshot(return_img=True))
