"""The elastic slices. Δ is constant in each, and the faces see each through its two corners only."""

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, Axis, report_progress, thread_count, thread_map
from bepo_spectral import kernels
from bepo_spectral.operators import upwind_elements, velocity_matrices

THREADED_SIZE = 5e4
"""With fewer unknowns a solve is over before a sleeping core has woken."""


def shared_plane(y: Axis, z: Axis, diffusivity: float, lam: float) -> kernels.Plane:
    second, first = velocity_matrices(y)
    size, rows = z.degree + 1, np.arange(y.nodes.size * (z.degree + 1))
    node, width = rows // size, y.degree * size
    lowest = np.maximum((node - 1) // y.degree, 0) * y.degree
    highest = np.minimum((node // y.degree + 1) * y.degree, y.nodes.size - 1)
    reach = np.maximum(lowest * size, rows - width), np.minimum((highest + 1) * size, rows + width + 1)
    return kernels.Plane(
        float(lam),
        y.nodes,
        diffusivity * second,
        first,
        *upwind_elements(z),
        *reach,
        width,
    )


class Slices:
    """Arrays of values or weights have shape (slice, y, z), and those on the faces (slice, 2, half of y).

    `twins[i]` is the slice whose mirror image slice i is, or i itself; the mirror images come first.
    Unless `reusable`, the factors are dropped once the corners' responses are known, which is all that a
    stationary law needs.
    """

    def __init__(self, plane: kernels.Plane, drift: Array, twins: Array, reusable: bool) -> None:
        self._plane, self._twins, self._shape = plane, twins, drift.shape
        self.responses = np.zeros((2, *drift.shape))
        """By corner (z = −b, then b), the weights of g in the value there: the time spent after it."""
        self.exits = np.zeros((2, len(drift), 2, plane.y.size // 2))
        """By corner, the weights of the faces' values in the value there: where yielding starts next."""
        self.responses[0, :, plane.y.size // 2, : plane.extract.shape[2]] = plane.extract[0, 1]
        self.responses[1, :, plane.y.size // 2, -plane.extract.shape[2] :] = plane.extract[-1, 0]
        # At α = 0 with a force free of x all slices are alike, and one factorization serves them.
        alike = all(np.array_equal(drift[0], other) for other in drift[1:])
        sources, mirrored = twins * (not alike), (twins != np.arange(twins.size)) & (not alike)
        originals, places = np.unique(sources, return_inverse=True)
        shares = np.array_split(np.arange(originals.size), min(thread_count(), originals.size))
        self._factors = _empty_factors(plane, originals.size if reusable else len(shares))
        # Twins follow each other, so that their factors are read from memory once.
        self._jobs = np.c_[np.arange(twins.size), places, mirrored][places.argsort(kind="stable")]

        def eliminate(worker: int) -> None:
            for done, place in enumerate(shares[worker]):
                report_progress(f"spectral elements, {drift.size:,} unknowns", done / len(shares[worker]))
                index = originals[place]
                factors = kernels.Factors(*(part[place if reusable else worker] for part in self._factors))
                try:
                    kernels.factor(plane, drift[index], factors)
                except np.linalg.LinAlgError as error:
                    raise ConvergenceError(
                        "An elastic slice is singular; the 'force' may be too stiff."
                    ) from error
                for response, exits in zip(self.responses[:, index], self.exits[:, index], strict=True):
                    kernels.solve_slice(plane, factors, response, exits, False, True)

        thread_map(eliminate, range(len(shares)))
        for array in (self.responses, self.exits):
            if alike:
                array[:, 1:] = array[:, :1]
            array[:, mirrored] = array[::-1, twins[mirrored], ::-1, ::-1]

    def solve(self, values: Array, faces: Array) -> None:
        """From g to u in place, given the faces' values. Further entries along z are left alone."""
        self._each(values, faces, transpose=False)

    def solve_transposed(self, weights: Array) -> Array:
        """From a source of mass to the time spent, in place. Returns what reaches the faces."""
        self._each(weights, faces := np.zeros(self.exits.shape[1:]), transpose=True)
        return faces

    def _each(self, arrays: Array, faces: Array, transpose: bool) -> None:
        half, jobs = np.count_nonzero(self._twins != np.arange(self._twins.size)), self._jobs
        pairs = [
            (array[:half], array[self._twins[0] : self._twins[0] - half : -1, ::-1, ::-1])
            for array in (arrays[..., : self._shape[2]], faces)
        ]
        # From a symmetric start everything stays symmetric up to rounding, and half the solves will do.
        symmetric = half and all(_nearly_equal(*pair) for pair in pairs)
        jobs = jobs[self._twins[jobs[:, 0]] == jobs[:, 0]] if symmetric else jobs
        thread_map(
            lambda share: kernels.solve_slices(self._plane, self._factors, arrays, faces, share, transpose),
            np.array_split(jobs, thread_count() if len(jobs) * arrays[0].size > THREADED_SIZE else 1),
        )
        for array, image in pairs if symmetric else ():
            array[:] = image


def _nearly_equal(first: Array, second: Array) -> bool:
    gap = (first - second).ravel()
    return bool(gap @ gap <= 1e-22 * np.einsum("ijk,ijk", first, first))


def _empty_factors(plane: kernels.Plane, slices: int) -> kernels.Factors:
    elements, count = len(plane.inject), plane.y.size // 2
    bands = np.empty((slices, (plane.stop - plane.first).sum(), elements))
    return kernels.Factors(bands, np.empty((slices, elements, 5, count, count)))
