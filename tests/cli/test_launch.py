"""Ranks on different nodes, and launchers that do not join them."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from support import EXACT, ROOT, WORLD, cli_solve, run

from c0ipg_dolfinx import mpi_environment
from c0ipg_dolfinx.mesh.launch_checks import launch_warnings

LAYER = "MPIR_CVAR_CH4_NETMOD"
# Either MPI then sends all through TCP, here on the loopback device.
APART = {"MPIR_CVAR_NOLOCAL": "1", "FI_TCP_IFACE": "lo", "UCX_NET_DEVICES": "lo"} | {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
}
packaged = pytest.mark.skipif(
    not mpi_environment.packaged_mpi(), reason="needs conda's or the wheels' MPI"
)
mpich = pytest.mark.skipif(
    mpi_environment.packaged_mpi() != "mpich", reason="needs a packaged MPICH"
)
wheels = pytest.mark.skipif(not Path(sys.prefix, "lib/mpich").is_dir(), reason="needs the wheels")


@packaged
@pytest.mark.parametrize("runs", [2, pytest.param(100, marks=pytest.mark.slow)])
def test_runs_over_tcp_end_well(runs, tmp_path):
    for _ in range(runs):
        process = cli_solve(tmp_path, "lshape", "--overwrite", ranks=2, environment=APART)
        # The program tries the receive that hangs, so silence rules out a hang that luck avoided.
        assert (process.returncode, process.stderr) == (0, "")
        assert f"{EXACT['lshape']['eigenvalues'][0]:.3f}" in process.stdout


@mpich
def test_a_users_choice_of_ucx_is_kept_and_its_fault_named(tmp_path):
    process = cli_solve(tmp_path, "lost.toml", ranks=2, environment=APART | {LAYER: "ucx"})
    assert process.returncode == 2 and "loses messages" in process.stderr


@wheels
def test_a_script_that_imports_mpi4py_first_gets_the_sound_network(tmp_path):
    shutil.copy(ROOT / "c0ipg_dolfinx.pth", tmp_path)
    script = (
        f"import site; site.addsitedir({str(tmp_path)!r})\n"
        "from mpi4py import MPI\n"
        "from c0ipg_dolfinx.mesh.launch_checks import network_warnings\n"
        "assert not network_warnings(MPI.COMM_WORLD)"
    )
    process = run(["mpirun", "-n", "2", sys.executable, "-c", script], APART)
    assert process.returncode == 0, process.stderr


def test_no_escape_code_reaches_a_pipe_under_mpirun(tmp_path):
    process = cli_solve(tmp_path, "square", ranks=2, environment={"TERM": "xterm"})
    assert "converged" in process.stdout and "\x1b" not in process.stdout + process.stderr


def test_copies_that_mpi_does_not_join_warn_and_go_on(tmp_path):
    process = cli_solve(tmp_path, "square", "--quiet", environment={"SLURM_STEP_NUM_TASKS": "4"})
    assert process.returncode == 0
    assert "started 4 tasks" in process.stderr and "srun --mpi=pmi" in process.stderr


@pytest.mark.parametrize(
    ("variables", "warns"),
    [
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, False),  # a job's script, with no srun
        ({"SLURM_STEP_NUM_TASKS": "1", "SLURM_NTASKS": "8"}, False),
        ({"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "1"}, False),  # mpirun -n 1 in a job
        ({"OMPI_COMM_WORLD_SIZE": "2"}, True),  # another MPI's mpirun
    ],
)
def test_only_several_tasks_of_one_launch_count(variables, warns, monkeypatch):
    monkeypatch.setattr(os, "environ", variables)
    assert bool(launch_warnings(WORLD)) == warns


@packaged
def test_the_images_mpirun_stays_on_its_node_inside_a_slurm_job():
    job = {"SLURM_JOBID": "7", "SLURM_NODELIST": "localhost", "SLURM_TASKS_PER_NODE": "2"}
    script = "import c0ipg_dolfinx; from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2"
    words = "sh", ROOT / "docker/entrypoint.sh", "mpirun", "-n", "2", sys.executable, "-c", script
    assert run(words, job | {"SLURM_NNODES": "1"}, timeout=60).returncode == 0
