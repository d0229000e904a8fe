"""The pipeline's second stage: finds the curves that a mesh or a drawn polygon stands for.

Both `from_mesh` and `from_drawing` hand chains of vertices to the fitter in `curve_fitting`, and
put the curves back. A mesh gets its curves as it is read, since its own cells may be solved.
"""
