"""Tests run in two workers, which share their cores with the MPI ranks that they start.

MPICH's ranks spin while they wait, so a test that starts them runs alone. Open MPI's can yield, but
still waste half their time, so a whole pytest on several ranks runs alone too.
"""

import fcntl
import os
import sys
from itertools import groupby
from pathlib import Path

from mpi4py import MPI  # it has to load before any test file imports DOLFINx

import pytest

# Open MPI's mpirun refuses root and more ranks than cores. The tests must also run without ./run.
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT", "1")
os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")

# Hundreds of processes import the same files, and each would compile them again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


class Cores:
    """A lock that workers share. Who waits to have it alone keeps the others at the gate."""

    def __init__(self, folder):
        self.gate, self.room = ((folder / name).open("w") for name in ("gate", "room"))
        self.mode = fcntl.LOCK_UN

    def take(self, mode):
        fcntl.flock(self.room, fcntl.LOCK_UN)
        if mode != fcntl.LOCK_UN:
            fcntl.flock(self.gate, fcntl.LOCK_EX)
            fcntl.flock(self.room, mode)
            fcntl.flock(self.gate, fcntl.LOCK_UN)
        self.mode = mode

    def watch(self, event, details):
        if event == "subprocess.Popen" and self.mode == fcntl.LOCK_SH:
            words = details[1]
            if "mpirun" in words and ("pytest" in words or MPI.get_vendor()[0] != "Open MPI"):
                self.take(fcntl.LOCK_EX)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self):
        self.take(fcntl.LOCK_SH)
        try:
            return (yield)
        finally:
            self.take(fcntl.LOCK_UN)


@pytest.fixture(scope="module")
def in_process(tmp_path_factory):
    """Saves the start of a process for each file; test_isolation.py goes without this."""
    from c0ipg_dolfinx import InputError, isolation

    def run(function, *arguments, seconds, reuse=False):
        answer = isolation.call(function, tmp_path_factory.mktemp("scratch"), arguments)
        if isinstance(answer, InputError):
            raise answer
        return answer

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(isolation, "run_isolated", run)
        yield


def pytest_addoption(parser):
    parser.addoption("--last-case", action="store_true", help="of each test, only the last case")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.option.last_case:
        items[:] = [list(cases)[-1] for _, cases in groupby(items, lambda item: item.function)]


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        cores = Cores(Path(config.option.basetemp).parent)
        sys.addaudithook(cores.watch)
        config.pluginmanager.register(cores)
