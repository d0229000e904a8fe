"""The estimated errors against the true ones."""

import sys
import tempfile
from collections import Counter

import numpy as np
from races import EXACT
from timing import HERE, solve


def true_errors(values: list[float], name: str, cluster: list[int]) -> np.ndarray:
    """Return the relative errors of a `cluster`'s `values` on the reference plate `name`."""
    exact = EXACT[name]["eigenvalues"][cluster[0] - 1 : cluster[1]]
    return abs(np.divide(values[-len(exact) :], exact) - 1)


def accuracy() -> None:
    """Print the largest true error and the range of the effectivity, by plate and tolerance."""
    print("| plate | tol | runs | largest error / tol | least effectivity | greatest effectivity |")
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


def _random(seeds: range, load: bool, **options: object) -> None:
    """Compare each plate's run with one a thousand times tighter at another degree."""
    sys.path.append(str(HERE.parent / "tests"))
    from random_plates import against_a_tighter_run, random_plate

    from c0ipg_dolfinx import InputError

    endings = Counter[str]()
    ratios, gains = [], []
    for seed in seeds:
        try:
            run, tight, ratio = against_a_tighter_run(random_plate(seed, load), **options)
        except InputError as refusal:
            endings["refused"] += 1
            print(seed, refusal, flush=True)
            continue
        endings[run.status] += 1
        ratios.append(ratio)
        loose, close = (each.estimated_errors.max() for each in (run, tight))
        gains.append(loose / close)
        print(seed, run.status, run.dofs, f"{loose:.0e} {close:.0e} {ratio:.2f}", flush=True)
    print(f"{dict(endings)}; the largest difference is {max(ratios):.2f} of the estimates")
    print(f"the tighter run's estimate is under a tenth on {sum(gain > 10 for gain in gains)}")


def random() -> None:
    """Check the estimates on 200 random plates in vibration."""
    _random(range(200), load=False)


def random_loads() -> None:
    """Check the estimates on 50 random plates that buckle under a load."""
    _random(range(50), load=True)


def random_modes() -> None:
    """Check the estimates of 100 modes on 8 random plates, which takes a pilot and degree 9."""
    _random(range(8), load=False, tol=1e-5, cluster="1-100", degree=8)
