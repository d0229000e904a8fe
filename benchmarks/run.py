"""Times c0ipg as whole processes, and checks its estimates. Run it on an idle machine.

    ./run python benchmarks/run.py race polygons modes

docs/performance.md and docs/accuracy.md say what each part measures.
"""

import sys

from estimates import accuracy, random, random_loads, random_modes
from races import certify, modes, most_modes, polygons, race, windows
from weights import weights
from workloads import (
    growth,
    holes,
    loading,
    meshes,
    overheads,
    paper,
    plates,
    ranks,
    scaling,
    studies,
    thousands,
)

PARTS = (
    *(race, polygons, modes, most_modes, windows, certify),
    *(meshes, plates, holes, loading, growth, paper, scaling, ranks, overheads),
    *(studies, thousands),
    *(accuracy, weights, random, random_loads, random_modes),
)

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    for name in sys.argv[1:] or ["race"]:
        parts.get(name, lambda: sys.exit(f"choose from {', '.join(parts)}"))()
