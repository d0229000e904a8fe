#!/bin/sh
# Builds the image's virtual environment, without the project: install-dependencies.sh PYPROJECT VENV
set -eu
pyproject=$1 venv=$2

extra=
if ! python3 -c 'import mpi4py.MPI, dolfinx' 2>/dev/null; then
    python3 -m venv "$venv"
    extra=binary
elif prefix=$(python3 -c 'import sys; print(sys.prefix)') && [ -f "$prefix/pyvenv.cfg" ]; then
    ln -s "$prefix" "$venv" # one virtual environment cannot inherit from another
else
    python3 -m venv --system-site-packages "$venv"
fi

python3 -c 'import sys, tomllib
file = tomllib.load(open(sys.argv[1], "rb"))
project = file["project"]
extra = project["optional-dependencies"].get(sys.argv[2], [])
print(*file["build-system"]["requires"], *project["dependencies"], *extra, sep="\n")' \
    "$pyproject" "$extra" >"$venv/requirements.txt"
"$venv/bin/python" -m pip install --no-cache-dir --requirement "$venv/requirements.txt"
