"""Whole processes, timed in alternating pairs."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

HERE = Path(__file__).resolve().parent
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PAIRS = 7

Timed = Callable[[], tuple[float, dict]]


def timed(command: list, environment: dict[str, str] = ONE_THREAD) -> tuple[float, str]:
    start = time.perf_counter()
    process = subprocess.run(
        command, env=environment, cwd=HERE.parent, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, process.stdout


def solve(
    words: str, ranks: int = 1, environment: dict = ONE_THREAD, plots: bool = False
) -> tuple[float, dict]:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as out:
        verb, result = ("sweep", "sweep.json") if "--vary" in words else ("solve", "result.json")
        command = [*launcher, "c0ipg", verb, *words.split(), "--out", out]
        seconds = timed(command + ["--no-plots"] * (not plots), environment)[0]
        return seconds, json.loads(Path(out, result).read_text())


def paired(one: Timed, other: Timed, pairs: int = PAIRS) -> tuple[str, float, dict, dict]:
    """A table's cells for both times and their ratio; that ratio; and both results."""
    (_, first), (_, second) = one(), other()  # the warm-up
    seconds = [(one()[0], other()[0]) for _ in range(pairs)]
    ratio = median(a / b for a, b in seconds)
    medians = (median(side) for side in zip(*seconds, strict=True))
    return "{:.2f} | {:.2f} | {:.2f}".format(*medians, ratio), ratio, first, second
