#!/bin/sh
# Arguments go to c0ipg, unless the first one is a program, such as mpirun, python or bash.
set -eu

# Process 1 cannot be killed from inside, as a run is on a second Ctrl-C.
if [ $$ = 1 ] && command -v tini >/dev/null; then exec tini -- "$0" "$@"; fi

# A user id that the image does not know has no home, and the caches need one.
if [ ! -w "${HOME:-/nonexistent}" ]; then
    HOME=${TMPDIR:-/tmp}/home-$(id -u)
    export HOME
    mkdir -p "$HOME" || true
fi

prefix=$(dirname -- "$0")
if [ -d "$prefix/conda-meta" ]; then
    # shellcheck source=install/activate.sh
    CONDA_PREFIX=$prefix && . "$prefix/activate.sh"
fi
if [ -s "$prefix/libmpi" ]; then
    MPI4PY_LIBMPI=${MPI4PY_LIBMPI:-$(cat "$prefix/libmpi")}
    export MPI4PY_LIBMPI
fi

# In a lone script MPI takes UCX, which probes devices that a container only pretends to have.
if [ ! -d /dev/infiniband ]; then
    export UCX_TLS="${UCX_TLS:-self,sm,tcp}"
fi

# In a batch job mpirun would spread over the job's nodes through srun, which is not in the image.
export PRTE_MCA_ras="${PRTE_MCA_ras:-^slurm}" PRTE_MCA_plm="${PRTE_MCA_plm:-^slurm}" # Open MPI
export HYDRA_LAUNCHER="${HYDRA_LAUNCHER:-fork}" HYDRA_RMK="${HYDRA_RMK:-user}"        # MPICH

case "${1:-}" in
    "" | -* | show | solve | report | view) ;;
    *) if command -v "$1" >/dev/null; then exec "$@"; fi ;;
esac
exec c0ipg "$@"
