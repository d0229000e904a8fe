#!/bin/sh
# Arguments go to c0ipg, unless the first one is a program, such as mpirun, python or bash.
set -eu

# A user id that the image does not know has no home, and the caches need one.
if [ ! -w "${HOME:-/nonexistent}" ]; then
    HOME=${TMPDIR:-/tmp}/home-$(id -u)
    export HOME
    mkdir -p "$HOME" || true
fi

# UCX probes network devices that containers and virtual machines only pretend to have.
if [ ! -d /dev/infiniband ]; then
    export UCX_TLS="${UCX_TLS:-self,sm,tcp}"
fi

case "${1:-}" in
    "" | -* | solve | report) ;;
    *) if command -v "$1" >/dev/null; then exec "$@"; fi ;;
esac
exec c0ipg "$@"
