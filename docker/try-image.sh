#!/bin/sh
# Builds the image and tries it as a user other than root: mounted files, 2 ranks, pictures, and
# common runs that must find their forms compiled.
# Arguments go to the build: docker/try-image.sh --build-arg BASE_IMAGE=dolfinx/dolfinx:v0.11.0
# ENGINE is docker, podman or buildah (default: the first that answers); IMAGE is the tag.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd -P)
image=${IMAGE:-c0ipg}

fail() { echo "try-image: $*" >&2; exit 1; }

engine=${ENGINE:-}
for candidate in docker podman buildah; do
    if [ -z "$engine" ] && "$candidate" info >/dev/null 2>&1; then engine=$candidate; fi
done
[ -n "$engine" ] || fail "none of docker, podman and buildah answers"

if [ "$engine" = buildah ]; then set -- --layers "$@"; fi
"$engine" build --tag "$image" "$@" "$root"

data=$(mktemp -d) container=
trap 'rm -rf "$data"; [ -z "$container" ] || buildah rm "$container" >/dev/null' EXIT
user=$(id -u):$(id -g)
if [ "$(id -u)" = 0 ]; then
    user=12345:12345
    chown "$user" "$data"
fi

case $engine in
    buildah)
        container=$(buildah from --pull-never "$image")
        # Without root, the caller is root inside, and only that user may write to the mount.
        [ "$(id -u)" = 0 ] || user=0:0
        inside() {
            buildah run --user "$user" -v "$data:/data:z" "$container" /opt/c0ipg/entrypoint.sh "$@"
        } ;;
    *)
        if [ "$engine" = podman ] && [ "$(id -u)" != 0 ]; then export PODMAN_USERNS=keep-id; fi
        inside() {
            "$engine" run --rm --shm-size 1g --user "$user" -v "$data:/data:z" "$image" "$@"
        } ;;
esac

cp "$root/demos/plates/circuit-board.toml" "$root/demos/plates/shear-panel.toml" "$data"
cp "$root/tests/readers/grids/two_pieces.vtu" "$data"
chmod a+r "$data"/*

# converges OUT [VARIABLE=VALUE...] COMMAND...
converges() {
    out=$1 && shift
    inside env C0IPG_CACHE=/data/compiled "$@" --out "$out" || fail "failed: $*"
    grep -q '"status": "converged"' "$data/$out/result.json" || fail "did not converge: $*"
    [ ! -e "$data/compiled" ] || fail "the forms are not in the image: $*"
}

inside --version
# As inside a Slurm job, and with the ranks talking over TCP.
converges run SLURM_JOBID=7 SLURM_NODELIST=localhost SLURM_NNODES=1 SLURM_TASKS_PER_NODE=2 \
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo \
    MPIR_CVAR_NOLOCAL=1 FI_TCP_IFACE=lo mpirun -n 2 c0ipg solve circuit-board.toml
converges panel c0ipg solve shear-panel.toml --no-plots
converges disc c0ipg solve disc --tol 1e-10 --no-plots
converges grid c0ipg solve two_pieces.vtu --no-plots
converges bounds c0ipg solve lshape --certify --no-plots
converges portable C0IPG_PORTABLE=1 c0ipg solve square --problem buckling --no-plots
inside solve square --degree 2 --max-levels 1 --no-plots --out other || fail "cannot compile"
inside view run --screenshot view.gif || fail "PyVista cannot draw"
inside python -c 'import c0ipg_dolfinx as c0ipg
grid = c0ipg.solve("square").to_pyvista().warp_by_scalar("mode_1")
grid.plot(screenshot="own.png", off_screen=True)' || fail "a script cannot use PyVista"

grep -q '"ranks": "2"' "$data/run/result.json" || fail "the ranks did not find each other"
for name in plate mesh indicators convergence spectrum mode_1 mode_2; do
    [ -s "$data/run/$name.png" ] || fail "$name.png was not drawn"
done
[ -s "$data/view.gif" ] && [ -s "$data/own.png" ] || fail "PyVista wrote no picture"
[ -s "$data/run/report.html" ] || fail "there is no report"
echo "try-image: $image works with $engine as user $user"
