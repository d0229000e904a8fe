#!/bin/sh
# Fills $C0IPG_CACHE with the forms of default runs, for processors with and without AVX2.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for portable in "" 1; do
    for problem in vibration buckling; do
        for tol in 1e-3 1e-6 1e-10; do # the default degree may depend on the tolerance
            C0IPG_PORTABLE=$portable c0ipg solve square --problem $problem --tol $tol \
                --max-levels 1 --no-plots --quiet --out "$scratch" --overwrite
        done
    done
done
chmod -R a+rX "$C0IPG_CACHE"
