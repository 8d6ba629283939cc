"""The paper's two ways of computing, written the plain way."""

from functools import cache

import numpy as np
from numba import njit
from scipy.sparse.linalg import LinearOperator, gmres, spilu

import bepo
from benchmarks.harness import paper_scheme, seconds


@cache
def ilu_gmres(nodes: int) -> tuple[float, float]:
    """Seconds for one threshold by SciPy's ILU and GMRES, assembly not counted; and E[X²]."""
    matrix = paper_scheme(nodes).matrix(bepo.PAPER_CASE).tocsc()
    axis = np.linspace(-3.5, 3.5, nodes)
    x, y, _ = np.meshgrid(axis, axis, axis, indexing="ij")
    width = axis[1] - axis[0]
    g = np.abs(y) * np.exp(-((x / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
    g[:, [0, -1]] = 0
    solvers = []

    def solve(source: np.ndarray) -> float:
        if not solvers:
            factors = spilu(matrix, drop_tol=0.01, fill_factor=10, permc_spec="NATURAL", diag_pivot_thresh=0)
            solvers.append(LinearOperator(matrix.shape, factors.solve))
        solution, failed = gmres(matrix, source.ravel(), M=solvers[0], rtol=1e-8, restart=100, maxiter=20)
        if failed:
            raise RuntimeError("The baseline did not converge.")
        return float(solution[solution.size // 2])

    return seconds(lambda: solve(g), repeats=1), solve(x**2 * (np.abs(y) < 3.5))


@njit
def euler_means(steps: int, parts: int, seed: int) -> np.ndarray:
    """The mean of X² over consecutive parts of one path of the paper's case, at its step."""
    np.random.seed(seed)  # noqa: NPY002  (Numba's own generator)
    dt, x, y, z = 1e-3, 0.0, 0.0, 0.0
    means = np.zeros(parts)
    for part in range(parts):
        total = 0.0
        for _ in range(steps):
            kick = (-y - 0.5 * z - 0.5 * x) * dt + np.sqrt(dt) * np.random.standard_normal()  # noqa: NPY002
            x, z, y = x + y * dt, min(max(z + y * dt, -1.0), 1.0), y + kick
            total += x * x
        means[part] = total / steps
    return means


@cache
def plain_euler(steps: int = 2_000_000, parts: int = 500) -> tuple[float, float, float]:
    """Seconds, E[X²] and its standard error."""
    euler_means(10, 2, 0)
    means = []
    elapsed = seconds(lambda: means.extend(euler_means(steps, parts, 1)), repeats=1)
    return elapsed, float(np.mean(means)), float(np.std(means, ddof=1) / np.sqrt(parts))
