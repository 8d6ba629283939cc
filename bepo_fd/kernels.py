"""Compiled loops over y-lines. Vectors are laid out as (x, z, y), so that a line is contiguous.

A line is coupled to itself by five bands, and to the two lines before and after it in x and in z.
Memory traffic sets the pace, so the bands are rebuilt from β when needed. Loops run over unsigned
indices where that lets them vectorize.
"""

from typing import NamedTuple

from numba import njit, uint64

from bepo.extend import Array, cached_njit

# No reference counts, which would cost as much as a line's arithmetic. So callers pass the scratch arrays.
compiled = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)
inlined = njit(inline="always")


class Coefficients(NamedTuple):
    drift: Array
    """β, with two places of padding at each end of every line."""
    along_y: Array
    """The three stencils of `velocity_stencils`, or their transposes."""
    transpose: bool
    x_diagonal: Array
    z_diagonal: Array
    """What the transport in z, and above in x, adds to the diagonal, by that index and y."""
    speeds: Array
    """What multiplies the lines before (row 0) and after (row 1). Each row is zero on half the line."""
    along_x: Array
    along_z: Array
    """The sum of the forward and the backward difference in z, and above in x, or its transpose."""


@inlined
def _fill_bands(c: Coefficients, i: int, k: int, bands: Array) -> None:
    drift, along_y, x_diagonal, z_diagonal = c.drift, c.along_y, c.x_diagonal, c.z_diagonal
    for band in range(5):
        shift = uint64(band if c.transpose else 2)
        for j in range(uint64(bands.shape[1])):
            beta = drift[i, k, j + shift]
            rising, falling = along_y[1, band, j], along_y[2, band, j]
            bands[band, j] = along_y[0, band, j] + beta * (rising if beta > 0 else falling)
    for j in range(bands.shape[1]):
        bands[2, j] += x_diagonal[i, j] + z_diagonal[k, j]


@inlined
def _add_neighbours(c: Coefficients, u: Array, i: int, k: int, side: int, sign: float, line: Array) -> None:
    """Add sign × the transport that reaches the lines on one side (−1 or 1)."""
    i1, i2 = min(max(i + side, 0), len(u) - 1), min(max(i + 2 * side, 0), len(u) - 1)
    k1, k2 = min(max(k + side, 0), u.shape[1] - 1), min(max(k + 2 * side, 0), u.shape[1] - 1)
    x1, x2 = sign * c.along_x[2 + side, i], sign * c.along_x[2 + 2 * side, i]
    z1, z2 = sign * c.along_z[2 + side, k], sign * c.along_z[2 + 2 * side, k]
    speeds, row, half = c.speeds, max(side, 0), uint64(line.size // 2)
    first = uint64(0) if speeds[row, 1] != 0 else half + uint64(1)
    for j in range(first, first + half):
        line[j] += speeds[row, j] * (
            x1 * u[i1, k, j] + x2 * u[i2, k, j] + z1 * u[i, k1, j] + z2 * u[i, k2, j]
        )


@compiled
def multiply(
    c: Coefficients, u: Array, product: Array, start: int, stop: int, bands: Array, padded: Array
) -> None:
    """product = A·u, for x indices from start to stop."""
    for i in range(start, stop):
        for k in range(u.shape[1]):
            _fill_bands(c, i, k, bands)
            line = product[i, k]
            for j in range(line.size):
                padded[j + 2] = u[i, k, j]
            for j in range(line.size):
                total = 0.0
                for band in range(5):
                    total += bands[band, j] * padded[j + band]
                line[j] = total
            _add_neighbours(c, u, i, k, -1, -1.0, line)
            _add_neighbours(c, u, i, k, 1, -1.0, line)


@compiled
def factor_lines(c: Coefficients, factors: Array, start: int, stop: int, bands: Array) -> None:
    """LU without pivoting: two multipliers, the inverse pivot, and two upper entries over the pivot."""
    for i in range(start, stop):
        for k in range(factors.shape[1]):
            _fill_bands(c, i, k, bands)
            inverse1 = inverse2 = near1 = near2 = far1 = far2 = 0.0
            for j in range(bands.shape[1]):
                second = bands[0, j] * inverse2
                first = (bands[1, j] - second * near2) * inverse1
                inverse = 1 / (bands[2, j] - second * far2 - first * near1)
                near, far = bands[3, j] - first * far1, bands[4, j]
                for place, entry in enumerate((second, first, inverse, near * inverse, far * inverse)):
                    factors[i, k, j, place] = entry
                inverse2, inverse1, near2, near1, far2, far1 = inverse1, inverse, near1, near, far1, far


@compiled
def line_gauss_seidel(c: Coefficients, factors: Array, source: Array, u: Array, line: Array) -> None:
    """Symmetric line Gauss–Seidel from zero: solve every line exactly, forward and then backward."""
    lines_x, lines_z, n = u.shape
    for backward in (False, True):
        for step in range(lines_x * lines_z):
            i, k = divmod(lines_x * lines_z - 1 - step if backward else step, lines_z)
            for j in range(n):
                line[j] = source[i, k, j]
            if not backward and (i == 0 or k == 0):
                # At the edges the line itself stands in for missing neighbours, with weight zero.
                for j in range(n):
                    u[i, k, j] = 0
            _add_neighbours(c, u, i, k, -1, 1.0, line)
            if backward:
                _add_neighbours(c, u, i, k, 1, 1.0, line)
            lu, solved = factors[i, k], u[i, k]
            last = older = 0.0
            for j in range(n):
                last, older = (line[j] - lu[j, 0] * older) - lu[j, 1] * last, last
                line[j] = last * lu[j, 2]
            last = older = 0.0
            for countdown in range(n):
                j = uint64(n - 1 - countdown)
                last, older = (line[j] - lu[j, 4] * older) - lu[j, 3] * last, last
                solved[j] = last


@compiled
def add_outer(column: Array, row: Array, matrix: Array) -> None:
    """matrix += column·rowᵀ, in place."""
    for i in range(column.size):
        for j in range(row.size):
            matrix[i, j] += column[i] * row[j]
