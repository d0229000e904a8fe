"""MPI's defaults: they reach a packaged MPI, and spare a site's and whatever the user has set."""

import json
import os
import sys

import pytest
from support import ROOT, run

from c0ipg_dolfinx import mpi_environment

LAYER = "MPIR_CVAR_CH4_NETMOD"
FILES = {
    "wheels": "lib/mpich/libfabric.so.1",
    "conda's MPICH": "conda-meta/mpich-5.0.1-h1_0.json",
    "conda's Open MPI": "conda-meta/openmpi-5.0.10-h1_0.json",
    "a stand-in for the site's": "conda-meta/openmpi-5.0.10-external_0.json",
    "the site's": "lib/libmpi.so.40",
}
LOCAL = {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_LOCAL_SIZE": "4", "OMPI_NUM_APP_CTX": "1"}


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Pretends that an MPI is installed and not yet started, and gives the variables."""

    def install(kind, variables):
        write(tmp_path / FILES[kind])
        ours = {"MPI4PY_LIBMPI": str(tmp_path / "lib/libmpi.so"), "HOME": str(tmp_path)}
        monkeypatch.setattr(os, "environ", ours | variables)
        monkeypatch.delitem(sys.modules, "mpi4py.MPI")
        return os.environ

    return install


@pytest.mark.parametrize(
    ("kind", "given", "expected"),
    [
        ("wheels", {}, ["ofi", "tcp"]),
        ("conda's MPICH", {}, ["ofi", "tcp"]),
        ("wheels", {"FI_PROVIDER": "verbs"}, ["ofi", "verbs"]),
        ("wheels", {LAYER: "ucx"}, ["ucx", None]),
        ("wheels", {"MPICH_CH4_NETMOD": "ucx"}, [None, None]),
        ("conda's Open MPI", {}, [None, None]),
        ("the site's", {}, [None, None]),
    ],
)
def test_a_packaged_mpich_takes_libfabric(kind, given, expected, installed):
    variables = installed(kind, given)
    mpi_environment.choose_mpich_network()
    assert [variables.get(name) for name in (LAYER, "FI_PROVIDER")] == expected


@pytest.mark.parametrize(
    ("kind", "given", "file", "is_limited"),
    [
        ("conda's Open MPI", {}, None, True),
        ("conda's Open MPI", {"UCX_MEM_EVENTS": "y"}, None, True),
        ("conda's Open MPI", LOCAL | {"PMIX_RANK": "0", "OMPI_MCA_num_procs": "4"}, None, True),
        ("conda's Open MPI", {}, ("etc/openmpi-mca-params.conf", "# btl = tcp"), True),
        ("conda's Open MPI", LOCAL | {"OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, None, False),
        ("conda's Open MPI", LOCAL | {"OMPI_NUM_APP_CTX": "2"}, None, False),
        ("conda's Open MPI", {"PMIX_RANK": "0"}, None, False),  # srun, on any number of nodes
        ("conda's Open MPI", {"OMPI_MCA_pml": "ucx"}, None, False),
        ("conda's Open MPI", {"OMPI_MCA_btl_tcp_if_include": "eth0"}, None, False),
        ("conda's Open MPI", {"OMPI_MCA_mca_base_param_files": "own.conf"}, None, False),
        ("conda's Open MPI", {}, (".openmpi/mca-params.conf", " pml=ucx"), False),
        ("conda's Open MPI", {}, ("etc/openmpi-mca-params.conf", "btl = ^sm"), False),
        ("a stand-in for the site's", {}, None, False),
        ("the site's", {}, None, False),
    ],
)
def test_open_mpi_keeps_to_shared_memory_on_one_node_while_it_starts(
    kind, given, file, is_limited, installed, tmp_path
):
    if file:
        write(tmp_path / file[0], file[1])
    variables = installed(kind, given)
    before = dict(variables)
    with mpi_environment.quick_open_mpi_start():
        assert variables == (mpi_environment.OPEN_MPI_ON_ONE_NODE if is_limited else {}) | before
    assert variables == before


@pytest.mark.parametrize(
    ("kind", "given", "added"),
    [
        ("wheels", {"PMI_RANK": "0"}, mpi_environment.MPICH_DEFAULTS),
        ("wheels", {}, {}),
        ("wheels", {"PMI_RANK": "0", "MPICH_CH4_NETMOD": "ucx"}, {}),
        ("conda's Open MPI", {"PMIX_RANK": "0"}, {}),
        ("the site's", {"PMI_RANK": "0"}, {}),
    ],
)
def test_the_start_up_file_imports_nothing_and_serves_the_wheels_alone(
    kind, given, added, tmp_path
):
    write(tmp_path / FILES[kind])
    write(tmp_path / "ours.pth", (ROOT / "c0ipg_dolfinx.pth").read_text())
    script = (
        f"import json, os, site, sys; sys.prefix = {str(tmp_path)!r}\n"
        f"os.environ.clear(); os.environ.update({given!r}); site.addsitedir(sys.prefix)\n"
        "print(json.dumps([dict(os.environ), [m for m in sys.modules if 'c0ipg' in m]]))"
    )
    process = run([sys.executable, "-S", "-c", script])
    assert (json.loads(process.stdout), process.stderr) == ([given | added, []], "")
