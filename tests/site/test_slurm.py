"""The job script, under a real Slurm of two nodes."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support import EXACT, IS_OPEN_MPI, ROOT, WORLD, hinged_rectangle, run, solved, stored

import c0ipg_dolfinx as c0ipg

TOOLS = "slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter"
NAMESPACES = "unshare", "--net", "--mount", "--uts", "--pid", "--kill-child", "--mount-proc"
MANY_LEVELS = "lshape", "--refinement", "dorfler", "--degree", 4, "--tol", 1e-4
# The real program. Its first attempt dawdles, so that the time limit strikes on any machine.
PROGRAM = f"""#!{sys.executable}
import os, sys, time
from c0ipg_dolfinx.cli import main, terminal
if "DAWDLE" in os.environ and "SLURM_RESTART_COUNT" not in os.environ:
    dawdle = lambda *_, **__: time.sleep(float(os.environ["DAWDLE"]))
    terminal.Terminal.level = dawdle
    from c0ipg_dolfinx.studies import scheduling
    scheduling._Queue.finish = dawdle
sys.exit(main())
"""

pytestmark = pytest.mark.slow


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Slurm did not get there in time"
        time.sleep(1)


class Slurm:
    def __init__(self, pid, environment):
        self._inside, self._environment = ["nsenter", f"--net=/proc/{pid}/ns/net"], environment

    def __call__(self, *words, cwd=None, **variables):
        return run([*self._inside, *map(str, words)], self._environment | variables, cwd=cwd)

    def submit(self, options, words, cwd, **variables):
        size = "--parsable", "--nodes=2", "--ntasks=2"
        script = ROOT / "cluster/job.sbatch"
        process = self("sbatch", *size, *options, script, *words, cwd=cwd, **variables)
        assert process.returncode == 0, process.stderr
        return process.stdout.strip()

    def ending(self, job):
        """Waits for the job's last state, and gives that with its restarts and its exit code."""

        def facts():
            found = dict(re.findall(r"(\w+)=(\S*)", self("scontrol", "show", "job", job).stdout))
            return found["JobState"], int(found["Restarts"]), found["ExitCode"]

        wait_for(lambda: facts()[0] in ("COMPLETED", "FAILED", "TIMEOUT") or facts()[1] > 4, 600)
        return facts()


@pytest.fixture(scope="module")
def slurm():
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)} (Debian: slurm-wlm munge iproute2 util-linux)")
    if run([*NAMESPACES, "true"]).returncode:
        pytest.skip("needs root's right to make namespaces")
    if IS_OPEN_MPI and not any(Path("/usr/lib").glob("*/pmix2/lib/libpmix.so")):
        pytest.skip("needs Slurm's pmix plugin (Debian: libpmix-dev)")
    with TemporaryDirectory() as name:  # short, as it holds sockets
        (program := Path(name, "c0ipg")).write_text(PROGRAM)
        program.chmod(0o755)
        environment = {"SLURM_CONF": f"{name}/slurm.conf", "PATH": f"{name}:{os.environ['PATH']}"}
        words = [*NAMESPACES, "sh", ROOT / "tests/site/two-nodes.sh"]
        with subprocess.Popen(words, cwd=name, env=os.environ | environment) as cluster:
            try:
                wait_for(Path(name, "munge").exists, 30)
                slurm = Slurm(cluster.pid, environment)
                wait_for(lambda: slurm("sinfo", "-ho", "%D %t").stdout.strip() == "2 idle", 60)
                yield slurm
            finally:
                cluster.kill()


def test_a_job_is_stopped_by_its_time_limit_requeues_itself_and_ends_right(slurm, tmp_path):
    solved(tmp_path / "compiled", *MANY_LEVELS, "--max-levels", 1)
    job = slurm.submit(["--time=2", "--signal=TERM@60"], MANY_LEVELS, tmp_path, DAWDLE="12")
    state, restarts, code = slurm.ending(job)
    log = (tmp_path / f"slurm-{job}.out").read_text()
    assert (state, code) == ("COMPLETED", "0:0") and restarts >= 1, log
    assert log.count("c0ipg: interrupted") == restarts and "warning" not in log
    result = stored(tmp_path / f"results/job-{job}")
    assert (result["status"], result["versions"]["ranks"]) == ("converged", "2")
    assert result["eigenvalues"] == pytest.approx(EXACT["lshape"]["eigenvalues"][:1], rel=1e-4)


def test_a_sweep_survives_its_time_limit(slurm, tmp_path):
    corners = '[[0, 0], ["{a}", 0], ["{a}", 1], [0, 1]]'
    text = f'[parameters]\na = 1\n[domain]\nvertices = {corners}\nedges = "simply-supported"'
    (tmp_path / "plate.toml").write_text(text)
    words = "sweep", "plate.toml", "--vary", "a=1:2:51"
    job = slurm.submit(["--time=2", "--signal=TERM@60"], words, tmp_path, DAWDLE="6")
    state, restarts, code = slurm.ending(job)
    log = (tmp_path / f"slurm-{job}.out").read_text()
    assert (state, code) == ("COMPLETED", "0:0") and restarts >= 1, log
    assert log.count("c0ipg: interrupted") == restarts and log.count(" 0 of 51 cases") == 1, log
    result = c0ipg.load_study(WORLD, tmp_path / f"results/job-{job}")
    exact = [hinged_rectangle(a)[0] for a in result.parameters["a"]]
    assert result.eigenvalues[:, 0] == pytest.approx(exact, rel=1e-6)


def test_a_job_that_fails_at_its_start_does_not_requeue(slurm, tmp_path):
    job = slurm.submit(["--hold"], ["lost.toml"], tmp_path)
    # What an earlier attempt would have left.
    solved(out := tmp_path / f"results/job-{job}", "square", "--max-levels", 1)
    result = (out / "result.json").read_text().replace('us": "max_levels"', 'us": "interrupted"')
    (out / "result.json").write_text(result)
    slurm("scontrol", "release", job)
    assert slurm.ending(job) == ("FAILED", 0, "2:0")
    assert stored(out)["status"] == "interrupted"
    assert "lost.toml" in (tmp_path / f"slurm-{job}.out").read_text()


def test_plain_srun_starts_copies_that_say_so(slurm, tmp_path):
    plugin = "pmix" if IS_OPEN_MPI else "pmi2"
    process = slurm("srun", "--nodes=2", "c0ipg", "solve", "square", "--no-plots", cwd=tmp_path)
    assert (process.returncode, process.stderr.count(f"--mpi={plugin}")) == (0, 2)
    assert [stored(out)["status"] for out in tmp_path.glob("results/*")] == ["converged"] * 2


def test_mpirun_spreads_over_a_jobs_nodes(slurm, tmp_path):
    words = "mpirun", "-n", 2, "c0ipg", "solve", "lshape", "--no-plots", "--out", "out"
    job = slurm("sbatch", "--wait", "--nodes=2", "--wrap", " ".join(map(str, words)), cwd=tmp_path)
    assert job.returncode == 0, next(tmp_path.glob("slurm-*.out")).read_text()
    result = stored(tmp_path / "out")
    assert result["versions"]["ranks"] == "2"
    assert result["eigenvalues"] == pytest.approx(EXACT["lshape"]["eigenvalues"][:1], rel=1e-6)
