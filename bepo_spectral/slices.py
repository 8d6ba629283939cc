"""The elastic slices. Δ is constant in each, and the faces see each through its two corners only."""

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, Axis, report_progress, thread_count, thread_map
from bepo_spectral.factorization import Factors, Plane, factor
from bepo_spectral.operators import upwind_elements, velocity_matrices
from bepo_spectral.substitution import solve_slice, solve_slices

THREADED_SIZE = 5e4
"""With fewer unknowns a solve is over before a sleeping core has woken."""
ASYMMETRY = 1e-22
"""A squared relative distance between mirror images that is put down to rounding. More would lose a real
asymmetry, and less would solve both halves of a symmetric law."""


def shared_plane(y: Axis, z: Axis, diffusivity: float, lam: float) -> Plane:
    """The operators along y and z, and the sparsity pattern of one z-element."""
    second, first = velocity_matrices(y)
    size, rows = z.degree + 1, np.arange(y.nodes.size * (z.degree + 1))
    node, width = rows // size, y.degree * size
    lowest = np.maximum((node - 1) // y.degree, 0) * y.degree
    highest = np.minimum((node // y.degree + 1) * y.degree, y.nodes.size - 1)
    reach = np.maximum(lowest * size, rows - width), np.minimum((highest + 1) * size, rows + width + 1)
    return Plane(float(lam), y.nodes, diffusivity * second, first, *upwind_elements(z), *reach, width)


class Slices:
    """Arrays of values or weights have shape (slice, y, z), and on the faces (slice, 2, half of y).

    `originals[i]` is the slice whose mirror image slice i is, or i itself; the mirror images come first.
    Unless `reusable`, the factors are dropped once the corners' Green's functions are known, which is all
    that a stationary law needs.
    """

    def __init__(self, plane: Plane, drift: Array, originals: Array, reusable: bool) -> None:
        self._plane, self._originals, self._depth = plane, originals, drift.shape[2]
        half, size, slices = plane.y.size // 2, plane.trace.shape[2], np.arange(len(drift))
        self.green = np.zeros((2, *drift.shape))
        """By corner (z = −b, then b), its Green's function: the weights of g in the value there."""
        self.exits = np.zeros((2, len(drift), 2, half))
        """By corner, the weights of the faces' values in the value there: where yielding starts next."""
        self.green[0, :, half, :size] = plane.trace[0, 1]
        self.green[1, :, half, -size:] = plane.trace[-1, 0]
        self._images = np.count_nonzero(originals != slices)
        # At α = 0 with a force free of x all slices are alike, and one factorization serves them.
        alike = all(np.array_equal(drift[0], other) for other in drift[1:])
        sources, mirrored = originals * (not alike), (originals != slices) & (not alike)
        distinct, places = np.unique(sources, return_inverse=True)
        shares = np.array_split(np.arange(distinct.size), min(thread_count(), distinct.size))
        kept, elements = distinct.size if reusable else len(shares), len(plane.lift)
        bands = np.empty((kept, (plane.stop - plane.first).sum(), elements))
        self._factors = Factors(bands, np.empty((kept, elements, 5, half, half)))
        # Mirror images follow each other, so that their factors are read from memory once.
        self._jobs = np.c_[slices, places, mirrored][places.argsort(kind="stable")]

        def eliminate(worker: int) -> None:
            for done, place in enumerate(shares[worker]):
                report_progress(f"spectral elements, {drift.size:,} unknowns", done / len(shares[worker]))
                index = distinct[place]
                factors = Factors(*(part[place if reusable else worker] for part in self._factors))
                try:
                    factor(plane, drift[index], factors)
                except np.linalg.LinAlgError as error:
                    message = "An elastic slice is singular; the 'force' may be too stiff."
                    raise ConvergenceError(message) from error
                for green, exits in zip(self.green[:, index], self.exits[:, index], strict=True):
                    solve_slice(plane, factors, green, exits, False, True)

        thread_map(eliminate, range(len(shares)))
        for array in (self.green, self.exits):
            if alike:
                array[:, 1:] = array[:, :1]
            array[:, mirrored] = array[::-1, originals[mirrored], ::-1, ::-1]

    def solve(self, arrays: Array, faces: Array, transpose: bool) -> None:
        """From g to u in place, given the values on the `faces`. Further entries along z are left alone.

        Transposed, from a source of mass to the time spent. The `faces` must be 0, and get what reaches them.
        """
        half, last, parts = self._images, self._originals[0], (arrays[..., : self._depth], faces)
        pairs = [(array[:half], array[last : last - half : -1, ::-1, ::-1]) for array in parts]
        # From a symmetric start everything stays symmetric up to rounding, and half the solves will do.
        symmetric = half and all(_nearly_equal(*pair) for pair in pairs)
        jobs = self._jobs[half <= self._jobs[:, 0]] if symmetric else self._jobs
        thread_map(
            lambda share: solve_slices(self._plane, self._factors, arrays, faces, share, transpose),
            np.array_split(jobs, thread_count() if len(jobs) * arrays[0].size > THREADED_SIZE else 1),
        )
        for array, image in pairs if symmetric else ():
            array[:] = image


def _nearly_equal(first: Array, second: Array) -> bool:
    gap = (first - second).ravel()
    return bool(gap @ gap <= ASYMMETRY * np.einsum("ijk,ijk", first, first))
