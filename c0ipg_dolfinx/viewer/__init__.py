"""A run's modes and levels in PyVista: in a window, as a PNG or GIF file, or in a notebook.

In go the content of result.json and a reader of the run's ParaView grids; nothing here needs
DOLFINx or MPI. Read `display.py` first: it chooses where the picture goes, once `opengl.py` has
found out what works. `scene.py` hands PyVista the small triangles of `surface.py` and the words of
`captions.py`, and `window.py` moves them and answers the keys. `conversion.py` stands apart: it
gives a grid to the user's own PyVista code.
"""
