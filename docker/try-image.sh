#!/bin/sh
# Builds the image and tries it: a mounted problem file, 2 ranks, a user other than root, pictures.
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

cat >"$data/plate.toml" <<'END'
[domain]
vertices = [[0, 0], [400, 0], [400, 200], [0, 200]]
edges = ["free", "simply-supported", "free", "clamped"]
unit = "mm"

[solver]
cluster = "1-2"
END
chmod a+r "$data/plate.toml"

inside --version
log=$(inside mpirun -n 2 c0ipg solve plate.toml --out run) || fail "the solve failed: $log"
log="$log
$(inside env C0IPG_PORTABLE=1 c0ipg solve square --problem buckling --no-plots --out portable)"
echo "$log"

case $log in *compiling*) fail "the default forms are not in the image" ;; esac
grep -q '"status": "converged"' "$data/run/result.json" || fail "the run did not converge"
grep -q '"ranks": "2"' "$data/run/result.json" || fail "the ranks did not find each other"
for name in plate mesh indicators convergence spectrum mode_1 mode_2; do
    [ -s "$data/run/$name.png" ] || fail "$name.png was not drawn"
done
[ -s "$data/run/report.html" ] || fail "there is no report"
echo "try-image: $image works with $engine as user $user"
