"""Turns what a user names or writes into a `PlateModel`: a checked mesh, material and options.

Read `domain.py` first. It sends a problem file to `problem_file/`, and a mesh file to the registry
in `mesh_file.py`. Everything here is serial. Heavy libraries are imported only by the
input that needs them, and nothing on loading this package, which the readers' process does too.
`group_survey.py` reads in the same way, and also lists the groups, for `c0ipg show`.
"""
