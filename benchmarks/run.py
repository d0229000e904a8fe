"""Times c0ipg beside the peer, and against itself, as whole processes.

    ./run python benchmarks/run.py                 # the race against the peer
    ./run python benchmarks/run.py paper scaling ranks overheads accuracy

Run it on an idle machine. The race installs NGSolve into benchmarks/.peer on first use.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np

HERE = Path(__file__).parent
EXACT = json.loads((HERE.parent / "tests/reference_values.json").read_text())["exact"]
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PAPER = "--degree 2 --penalty 10 --refinement dorfler --tol 0"
PAIRS = 7
RACES = [
    ("lshape", "1", 1e-8, "--degree 7 --layers 24 --ratio .5 --size .25"),
    ("lshape", "15-16", 1e-7, "--count 16 --degree 6 --layers 18 --ratio .5 --size .15"),
    ("four-slit", "3-4", 1e-6, "--count 4 --degree 5 --layers 18 --ratio .5 --size .15"),
]


def timed(command: list, environment: dict[str, str] = ONE_THREAD) -> tuple[float, str]:
    start = time.perf_counter()
    process = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, process.stdout


def solve(words: str, ranks: int = 1, environment: dict = ONE_THREAD) -> tuple[float, dict]:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as out:
        command = [*launcher, "c0ipg", "solve", *words.split(), "--no-plots", "--out", out]
        return timed(command, environment)[0], json.loads(Path(out, "result.json").read_text())


def true_errors(values: list[float], name: str, cluster: list[int]) -> np.ndarray:
    exact = EXACT[name]["eigenvalues"][cluster[0] - 1 : cluster[1]]
    return abs(np.divide(values[-len(exact) :], exact) - 1)


def peer_python() -> Path:
    python = HERE / ".peer/bin/python"
    if not (ready := HERE / ".peer/ready").exists():
        venv.create(HERE / ".peer", with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "ngsolve", "scipy"], check=True)
        ready.touch()
    return python


def race() -> None:
    ratios, peer = [], [peer_python(), HERE / "peer_hhj.py"]
    print("| case | tol | ours (s) | peer (s) | ratio | our error | peer's error |")
    for name, cluster, tol, tuning in RACES:
        pairs = [
            (
                solve(f"{name} --cluster {cluster} --tol {tol}"),
                timed([*peer, name, *tuning.split()]),
            )
            for _ in range(PAIRS + 1)
        ]
        (_, ours), (_, theirs) = pairs.pop(0)  # the warm-up
        errors = [
            true_errors(result["eigenvalues"], name, ours["cluster"]).max()
            for result in (ours, json.loads(theirs))
        ]
        seconds = [median(pair[side][0] for pair in pairs) for side in (0, 1)]
        ratios.append(median(we[0] / they[0] for we, they in pairs))
        print(
            f"| `{name}` {cluster} | {tol:g} | {seconds[0]:.2f} | {seconds[1]:.2f} "
            f"| {ratios[-1]:.2f} | {errors[0]:.1e} | {errors[1]:.1e} |"
        )
    print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


def paper() -> None:
    solve(f"square {PAPER} --max-levels 1")
    for words in (
        "lshape --cluster 15-16 --max-dofs 14879",
        "four-slit --cluster 3-4 --theta 0.1 --max-dofs 28453",
        "lshape --cluster 15-16 --max-dofs 250000",
    ):
        seconds, result = solve(f"{words} {PAPER}")
        solving = sum(level["seconds"] for level in result["levels"])
        print(
            f"{words}: {seconds:.1f} s to {result['levels'][-1]['dofs']:,} dofs, "
            f"{seconds - solving:.1f} s of it outside the levels"
        )


def scaling() -> None:
    seconds, result = solve(f"lshape {PAPER} --max-dofs 1e6")
    levels = [level for level in result["levels"] if level["dofs"] >= 1e4]
    growth = np.polyfit(*np.log([[each["dofs"], each["seconds"]] for each in levels]).T, 1)[0]
    last = levels[-1]
    print(
        f"{last['dofs']:,} dofs after {seconds:.0f} s; the last level took {last['seconds']:.1f} s "
        f"and {last['peak_memory_mb'] / 1e3:.2f} GB; time per level grows like dofs^{growth:.2f}"
    )


def ranks() -> None:
    runs = [solve(f"lshape {PAPER} --max-dofs 5e5", count) for count in (1, 2)]
    one, two = (result["levels"][-1] for _, result in runs)
    print(
        f"2 ranks against 1 at {two['dofs']:,} dofs: {one['seconds'] / two['seconds']:.2f} times "
        f"faster on the last level, {runs[0][0] / runs[1][0]:.2f} on the whole run; "
        f"imbalance {two['imbalance']:.3f}"
    )


def overheads() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (solve("lshape", 1, ONE_THREAD | {"C0IPG_CACHE": cache}) for _ in range(2))
    outside = warm[0] - sum(level["seconds"] for level in warm[1]["levels"])
    start = median(timed(["c0ipg", "--version"])[0] for _ in range(5))
    print(
        f"compiling {cold[0] - warm[0]:.1f} s, starting {start:.2f} s, "
        f"loading the rest and writing {outside - start:.2f} s"
    )


def accuracy() -> None:
    """For each tolerance: the largest true error, and the least and most of estimate over error."""
    print("| plate | tol | runs | largest error / tol | least estimate / error | most |")
    for name in ("square", "lshape", "slit", "four-slit", "rhombus"):
        case, rows = EXACT[name], {}
        count = len(case["eigenvalues"])
        clusters = [*map(str, range(1, count + 1)), f"1-{count}", "2-3", f"{count - 2}-{count - 1}"]
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            print(f"[domain]\nvertices = {case.get('vertices')}", file=file, flush=True)
            for tol in (1e-3, 1e-5, 1e-7):
                words = f"{case.get('domain', file.name)} --tol {tol}"
                rows[tol] = [solve(f"{words} --cluster {cluster}")[1] for cluster in clusters]
        for tol, results in rows.items():
            assert all(result["status"] == "converged" for result in results)
            errors = [true_errors(r["eigenvalues"], name, r["cluster"]) for r in results]
            pairs = [
                (np.array(r["estimated_errors"]), e) for r, e in zip(results, errors, strict=True)
            ]
            # An error under the reference's own says nothing about the estimate.
            least = min(
                (guess / np.maximum(e, case["rtol"]))[e > case["rtol"]].min(initial=np.inf)
                for guess, e in pairs
            )
            most = max(guess.max() / max(e.max(), case["rtol"]) for guess, e in pairs)
            worst = max(e.max() for e in errors) / tol
            print(
                f"| `{name}` | {tol:g} | {len(results)} | {worst:.2f} | {least:.1f} | {most:.1f} |"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (race, paper, scaling, ranks, overheads, accuracy)}
    for name in sys.argv[1:] or ["race"]:
        parts.get(name, lambda: sys.exit(f"choose from {', '.join(parts)}"))()
