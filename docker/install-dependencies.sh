#!/bin/sh
# Builds the image's environment, without the project: install-dependencies.sh NEW_FOLDER
set -eu
install=$(dirname -- "$0")/../install prefix=$1

if python3 -c 'import mpi4py.MPI, dolfinx' 2>/dev/null; then
    python3 "$install/inherit.py" "$prefix"
    "$prefix/bin/python" -c 'import gmsh' || "$prefix/bin/python" -m pip install --no-cache-dir gmsh
else
    sh "$install/conda.sh" "$prefix"
    # conda's EGL does not look where conda's Mesa registers itself, and a user's PyVista needs it.
    ln -s ../share/glvnd "$prefix/etc/glvnd"
fi
