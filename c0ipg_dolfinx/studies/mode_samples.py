"""A case's modes at sample points, at which those of plates with other outlines can be compared.

The points are the same fractions of every plate's bounding box. They begin one fixed sequence that
covers the box evenly, so any two cases share the first of them. They need not resolve the waves:
an inner product is estimated to about one over the root of their number.
"""

import io
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from ..adaptivity.level import Level
from ..fem.evaluation import evaluate
from ..storage.run_files import SHAPES_FILE, replace_file

MIN_POINTS, POINTS_PER_MODE = 1500, 16  # on the plate
MAX_POINTS = 100_000  # in its box
_PLASTIC = 1.324717957244746  # x³ = x + 1; steps of 1/x and 1/x² fill a square most evenly


@dataclass(frozen=True)
class SampledModes:
    """The modes of one case: its cluster's, and those next to it.

    Attributes:
        first: The index of the first.
        values: Their eigenvalues.
        errors: Their estimated relative errors. Those beside the cluster get its largest.
        samples: A row of values for each mode, which are 0 off the plate.
    """

    first: int
    values: NDArray[np.float64]
    errors: NDArray[np.float64]
    samples: NDArray[np.floating]


def sample_shapes(level: Level) -> SampledModes:
    """Return the shapes of the modes of `level`, on all ranks. Collective."""
    spectrum, properties = level.spectrum, level.plate.properties
    low, high = properties.box
    sides = np.array([(high - low).real, (high - low).imag])
    wanted = (
        max(MIN_POINTS, POINTS_PER_MODE * len(spectrum.values)) * sides.prod() / properties.area
    )
    count = level.plate.comm.bcast(int(min(wanted, MAX_POINTS)))
    fractions = (0.5 + np.outer(np.arange(1, count + 1), _PLASTIC ** -np.array([1.0, 2.0]))) % 1
    points = level.plate.comm.bcast([low.real, low.imag] + fractions * sides)
    samples = np.nan_to_num(evaluate(level.problem, spectrum.vectors, points))
    samples /= abs(samples).max(axis=1, keepdims=True).clip(1e-300)
    errors = np.full(len(samples), level.estimated_errors.max(initial=0))
    errors[spectrum.cluster] = level.estimated_errors
    return SampledModes(spectrum.first, spectrum.values, errors, samples.astype(np.float32))


def write_shapes(folder: Path, shapes: SampledModes) -> None:
    """Store `shapes` in a case's `folder`; or raise an `OSError`."""
    np.savez(content := io.BytesIO(), **vars(shapes))
    replace_file(folder / SHAPES_FILE, content.getvalue(), durable=False)


def read_shapes(folder: Path, result: dict) -> SampledModes | None:
    """Return the shapes in a case's `folder`, if they are whole and belong to its `result`."""
    with (
        suppress(OSError, ValueError, KeyError, EOFError, BadZipFile),
        (folder / SHAPES_FILE).open("rb") as file,
    ):
        stored = np.load(file)
        shapes = SampledModes(
            int(stored["first"]), stored["values"], stored["errors"], stored["samples"]
        )
        own = shapes.values[result["cluster"][0] - shapes.first :][: len(result["eigenvalues"])]
        if own.tolist() == result["eigenvalues"]:
            return shapes
    return None
