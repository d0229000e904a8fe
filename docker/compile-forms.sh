#!/bin/sh
# Fills $C0IPG_CACHE with the forms of common runs, for processors with and without AVX2.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Regions, springs, lines and laminates share one family of forms, and a load brings another.
square='vertices = [[-1, -1], [1, -1], [1, 1], [-1, 1]]'
disc='centre = [0, 0]\nradius = 1'
fitted='edges = "guided"\n[[points]]\nat = [0, 0]\nsupport = "pinned"'
loaded='[material]\nyoung = 7e10\npoisson = 0.3\nthickness = 0.01\n[load]\nshear = 1'
hole='[[domain.holes]]\nvertices = [[-0.3, -0.3], [0.3, -0.3], [0, 0.3]]' # needs a solve for forces
plate() { printf '[domain]\n%b\n%b\n' "$2" "$3" >"$1.toml"; }
plate straight-fitted "$square" "$fitted"
plate curved-fitted "$disc" "$fitted"
plate straight-loaded "$square\n$hole" "$loaded"
plate curved-loaded "$disc\n$hole" "$loaded"

compile() {
    c0ipg solve "$@" --max-levels 1 --no-plots --quiet --out "run$C0IPG_PORTABLE" --overwrite \
        2>"log$C0IPG_PORTABLE" || { cat "log$C0IPG_PORTABLE" >&2; return 1; }
}

compile_all() {
    export C0IPG_PORTABLE="$1"
    for problem in vibration buckling; do
        for tol in 1e-6 1e-10; do # the default degree depends on the tolerance
            compile square --problem $problem --tol $tol
            compile disc --problem $problem --tol $tol
        done
    done
    for outline in straight curved; do
        compile $outline-fitted.toml
        compile $outline-loaded.toml --problem buckling
    done
    for degree in 8 9; do # the defaults for many modes
        compile square --degree $degree
    done
}

compile_all 1 &
compile_all ""
wait $!
c0ipg report run # for the bytecode of what draws
chmod -R a+rX "$C0IPG_CACHE"
