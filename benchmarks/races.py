"""c0ipg beside the peer. The first race installs NGSolve into benchmarks/.peer."""

import json
import subprocess
import venv
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from timing import HERE, PAIRS, paired, solve, timed

EXACT = json.loads((HERE.parent / "tests/reference_values.json").read_text())["exact"]
# The plate, the cluster, the tolerance, and how the peer is tuned to just meet it.
RACES = [
    ("lshape", "1", 1e-8, "--degree 7 --layers 24 --ratio .5 --size .25"),
    ("lshape", "15-16", 1e-7, "--count 16 --degree 6 --layers 18 --ratio .5 --size .15"),
    ("four-slit", "3-4", 1e-6, "--count 4 --degree 5 --layers 18 --ratio .5 --size .15"),
]
MANY = "lshape", "1-100", 1e-6, "--count 100 --degree 7 --layers 16 --size .15 --ratio .5"
MOST = "lshape", "1-500", 1e-6, "--count 500 --degree 9 --layers 16 --size .12 --ratio .5"
POLYGONS = [
    ("tee", "1-4", 1e-6, "--count 4 --degree 5 --layers 14 --ratio .5 --size .15"),
    ("house", "1-6", 1e-6, "--count 6 --degree 5 --layers 10 --ratio .5 --size .25"),
]


def peer_python() -> Path:
    python = HERE / ".peer/bin/python"
    if not (ready := HERE / ".peer/ready").exists():
        venv.create(HERE / ".peer", with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "ngsolve", "scipy"], check=True)
        ready.touch()
    return python


def _peer(words: str) -> tuple[float, dict]:
    seconds, printed = timed([peer_python(), HERE / "peer_hhj.py", *words.split()])
    return seconds, json.loads(printed)


def _run(races: list, ours: str = "{}", theirs: str = "{}", pairs: int = PAIRS) -> None:
    """Where no reference is stored, a run to a hundredth of the tolerance is one."""
    print("| case | tol | ours (s) | peer (s) | ratio | our error | peer's error |")
    ratios = []
    for name, cluster, tol, tuning in races:
        words = f"{ours.format(name)} --cluster {cluster}"
        peer = partial(_peer, f"{theirs.format(name)} {tuning}")
        cells, ratio, *results = paired(partial(solve, f"{words} --tol {tol}"), peer, pairs)
        first, last = results[0]["cluster"]
        exact = EXACT.get(name, {}).get("eigenvalues", [])[first - 1 : last]
        if len(exact) <= last - first:
            exact = solve(f"{words} --tol {tol / 100}")[1]["eigenvalues"]
        errors = (abs(np.divide(r["eigenvalues"][-len(exact) :], exact) - 1).max() for r in results)
        print(f"| `{name}` {cluster} | {tol:g} | {cells} |", *(f"{e:.1e} |" for e in errors))
        ratios.append(ratio)
    print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


def race() -> None:
    _run(RACES)


def polygons() -> None:
    _run(POLYGONS, "benchmarks/plates/{}.toml", "benchmarks/plates/{}.json")


def modes() -> None:
    _run([MANY])


def most_modes() -> None:
    _run([MOST], pairs=2)


def windows() -> None:
    _run([MOST], "{} --window 100", pairs=2)


def certify() -> None:
    print("| case | tol | certified (s) | plain (s) | ratio |")
    for name, cluster, tol, _ in RACES:
        words = f"{name} --cluster {cluster} --tol {tol}"
        cells, _, proved, _ = paired(partial(solve, f"{words} --certify"), partial(solve, words), 3)
        assert proved["status"] == "converged"
        print(f"| `{name}` {cluster} | {tol:g} | {cells} |")
