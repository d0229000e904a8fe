"""Round plates with steps, rings, springs and loads, against a Ritz method along the radius."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numpy.polynomial import Legendre, legendre
from real_plates import THICKNESS, C, F, G, S, disc, round_hole, solve
from support import true_errors

NU, TERMS = 0.3, 14


@dataclass
class Round:
    """Rings between `radii`. `held` maps a radius to a support, `springs` to (c₀, c₁)."""

    radii: list
    held: dict
    thickness: list | None = None
    springs: dict = field(default_factory=dict)
    pressure: float = 0
    is_buckling: bool = False

    def __post_init__(self):
        self.rings = list(zip(self.radii, self.radii[1:], strict=False))
        self.thickness = self.thickness or [1] * len(self.rings)

    def shapes(self, waves, ring, r):
        """The values, slopes and curvatures of all functions at radii in one ring."""
        (low, high), table = self.rings[ring], np.zeros((3, len(r), len(self.rings), 2 * TERMS))
        for j in range(2 * TERMS):
            # Their curvatures are orthogonal, which keeps the matrices well conditioned.
            shape = Legendre.basis(j - 2, [low, high]).integ(2) if j > 1 else Legendre.basis(j)
            if low == 0:  # smooth at the centre
                x = Legendre.identity([-high, high]) / high
                even = Legendre.basis(max(2 * j - 2, 0), [-high, high]).integ(2 * (j > 0))
                shape = x**waves * even * int(j < TERMS)
            table[:, :, ring, j] = [shape.deriv(order)(r) for order in range(3)]
        return table.reshape(3, len(r), -1)

    def at(self, waves, radius):
        rings = [i for i, ring in enumerate(self.rings) if radius in ring]
        return [self.shapes(waves, i, np.array([radius]))[:2, 0] for i in rings]

    def forces(self, r):
        """Lamé's, in a homogeneous plate whose hole is free."""
        hole = self.radii[0]
        return [-self.pressure * (1 + s * hole**2 / r**2) / (1 - hole**2) for s in (-1, 1)]

    def matrices(self, n):
        a = b = load = 0
        nodes, weights = legendre.leggauss(80)
        for ring, ((low, high), t) in enumerate(zip(self.rings, self.thickness, strict=True)):
            r = (low + (high - low) * (nodes + 1) / 2)[:, None]
            dr = r * weights[:, None] * (high - low) / 2
            w, slope, bend = self.shapes(n, ring, r[:, 0])
            around, twist = slope / r - n**2 * w / r**2, n * (slope / r - w / r**2)
            pairs = (bend, bend + NU * around), (around, around + NU * bend)
            a += t**3 * sum(x.T @ (dr * y) for x, y in (*pairs, (twist, 2 * (1 - NU) * twist)))
            b += t * w.T @ (dr * w)
            radial, hoop = self.forces(r)
            load += slope.T @ (dr * radial * slope) + w.T @ (dr * hoop * n**2 / r**2 * w)
        for radius, stiffnesses in self.springs.items():
            for c, row in zip(stiffnesses, self.at(n, radius)[0], strict=True):
                a += c * radius * np.outer(row, row)
        return (a, -load) if self.is_buckling else (a + load, b)

    def constraints(self, n):
        rows = [row for r in self.radii[1:-1] for row in np.subtract(*self.at(n, r))]
        for radius, support in self.held.items():
            value, slope = self.at(n, radius)[0]
            rows += [value] * (support in (C, S)) + [slope] * (support in (C, G))
        if self.radii[0] == 0:
            rows += list(np.eye(2 * TERMS * len(self.rings))[TERMS : 2 * TERMS])
        return np.array(rows).reshape(-1, 2 * TERMS * len(self.rings))

    def eigenvalues(self):
        values = []
        for n in range(5):
            matrices = self.matrices(n)
            scales = np.maximum(matrices[0].diagonal(), 1e-3) ** -0.5
            rows = self.constraints(n) * scales
            free = scales[:, None] * np.linalg.svd(rows)[2][len(rows) :].T
            a, b = (free.T @ each @ free for each in matrices)
            lower = np.linalg.inv(np.linalg.cholesky(a))
            inverses = np.linalg.eigvalsh(lower @ b @ lower.T)[-4:]
            values += (1 / inverses).tolist() * (2 if n else 1)
        return np.sort(values)


def ring(radius, **more):
    return [{"centre": [0, 0], "radius": radius, **more}]


def pressed(tables, force, **solver):
    return tables | {"load": {"compression_x": force, "compression_y": force}, "solver": solver}


HOLE = round_hole([0, 0], 0.3)
CASES = {
    "boss": (
        disc(S) | {"regions": ring(0.4, thickness=3 * THICKNESS)},
        Round([0, 0.4, 1], {1: S}, [3, 1]),
    ),
    "thin middle": (
        disc(C) | {"regions": ring(0.6, thickness=0.2 * THICKNESS)},
        Round([0, 0.6, 1], {1: C}, [0.2, 1]),
    ),
    "on a ring": (disc(F) | {"lines": ring(0.7, support=S)}, Round([0, 0.7, 1], {0.7: S})),
    "guided hole": (disc(S, round_hole([0, 0], 0.3, G)), Round([0.3, 1], {0.3: G, 1: S})),
    "gasket": (
        disc(F) | {"springs": [{"group": "outline", "deflection": 40, "rotation": 2}]},
        Round([0, 1], {}, springs={1: (40, 2)}),
    ),
    "ring of springs": (
        disc(S)
        | {"lines": ring(0.5), "springs": [{"group": "line1", "deflection": 90, "rotation": 3}]},
        Round([0, 0.5, 1], {1: S}, springs={0.5: (90, 3)}),
    ),
    "buckling annulus": (
        pressed(disc(C, HOLE), 1, problem="buckling"),
        Round([0.3, 1], {1: C}, pressure=1, is_buckling=True),
    ),
    "preloaded annulus": (pressed(disc(S, HOLE), 2), Round([0.3, 1], {1: S}, pressure=2)),
    "stretched free edge": (
        pressed(disc(F) | {"lines": ring(0.5, support=S)}, -30),
        Round([0, 0.5, 1], {0.5: S}, pressure=-30),
    ),
}


def check(name, tol):
    tables, truth = CASES[name]
    result = solve(tables, cluster="1-6", tol=tol)
    assert result.status == "converged"
    assert (true_errors(result, truth.eigenvalues()) < result.estimated_errors + 1e-12).all()


@pytest.mark.parametrize("name", [name for name in CASES if "load" not in CASES[name][0]])
def test_round_plates(name):
    check(name, 1e-5)


@pytest.mark.slow
@pytest.mark.any_ranks
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("name", CASES)
def test_round_plates_at_each_tolerance(name, tol):
    check(name, tol)
