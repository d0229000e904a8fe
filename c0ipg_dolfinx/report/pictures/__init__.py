"""The PNG files of a stored run, drawn by NumPy and matplotlib without a screen.

`charts.py` draws from result.json alone. `stored_run.py`, the one to read first, reads the ParaView
files and calls the three `*_plot*` modules. Those cut cells into small triangles (`sampling.py`),
fill pixels (`raster.py`), and draw edges and features on top (`overlay.py`). Points are x + iy,
and lengths in a picture are in pixels; only line widths, markers and fonts are in points.

`inline.py` draws the same from grids in memory, and can add the groups' names (`group_labels.py`).
"""
