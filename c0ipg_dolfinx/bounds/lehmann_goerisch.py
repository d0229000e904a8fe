"""Step 5: the bounds of Lehmann and Goerisch, from small matrices.

`values` are the Ritz values Λ_m ≤ … ≤ Λ_N, `residuals` is the matrix R, and `rho` is a separation
parameter. All of them, and the bounds, belong to the shifted form a + s b.
"""

import numpy as np
from numpy.typing import NDArray


def gap_factors(values: NDArray, rho: float) -> NDArray[np.float64]:
    """Return ρ / |ρ − Λᵢ|. A bound lies about that times Rᵢᵢ from its Ritz value."""
    return rho / abs(rho - values)


def _weighted(values: NDArray, residuals: NDArray, rho: float) -> NDArray:
    """Return the matrix WRW of docs/bounds.md."""
    weights = np.sqrt(gap_factors(values, rho)) / values
    return weights[:, None] * residuals * weights


def lower_bounds(values: NDArray, residuals: NDArray, rho: float) -> NDArray[np.float64]:
    """Return lower bounds of λ_m … λ_N, given that Λ_N < `rho` ≤ λ_{N+1}."""
    assert rho > values[-1]
    return 1 / np.linalg.eigvalsh(np.diag(1 / values) + _weighted(values, residuals, rho))[::-1]


def upper_bounds(values: NDArray, residuals: NDArray, rho: float) -> NDArray[np.float64]:
    """Return upper bounds of λ_m … λ_N, given that λ_{m−1} ≤ `rho` < Λ_m; some may be infinite."""
    assert rho < values[0]
    inverses = np.linalg.eigvalsh(np.diag(1 / values) - _weighted(values, residuals, rho))[::-1]
    return np.divide(1, inverses, out=np.full(len(values), np.inf), where=inverses > 0)
