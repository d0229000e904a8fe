"""The adaptive loop: solve, estimate, mark, refine.

A `Plate` and its `Settings` go in, and a `Level` for each mesh comes out. Read `loop.py` first.
The loop is handed three parts:

- a target, in `targets.py`: a cluster of indices, or all modes in a band;
- an error measure, in `error_measure.py`: the estimated error (`bounds/` has the other one);
- a marker, in `marking.py`: Dörfler's rule, uniform refinement, or that of `prediction.py`.

For a wide cluster, `pilot.py` grades the first mesh before the loop begins.

The estimated error is built in three stages. `estimator.py` gives the paper's η² and each cell's
error. `error_floor.py` splits that into what refinement can and cannot reduce. `error_model.py`
sums it for each eigenvalue, and calibrates it on the earlier levels. See docs/accuracy.md.
"""
