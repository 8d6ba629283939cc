"""The elastic slices. Δ is constant in each, and the faces see each through its two corners only."""

from collections.abc import Callable

import numpy as np

from bepo import ConvergenceError
from bepo.extend import Array, Axis, report_progress, thread_count, thread_map
from bepo_spectral import kernels
from bepo_spectral.operators import upwind_element, velocity_matrices

THREADED_SIZE = 3e5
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
        np.diff(z.edges),
        diffusivity * second,
        first,
        *upwind_element(z.degree),
        *reach,
        width,
    )


class Slices:
    """Arrays of values or weights have shape (slice, y, z), and those on the faces (slice, 2, half of y).

    `twins[i]` is the slice whose mirror image slice i is, or i itself. Unless `reusable`, the factors
    are dropped once the corners' responses are known, which is all that a stationary law needs.
    """

    def __init__(self, plane: kernels.Plane, drift: Array, twins: Array, reusable: bool) -> None:
        self._plane, self._twins, self._shape = plane, twins, drift.shape
        self._factors: dict[int, kernels.Factors] = {}
        self.responses = np.zeros((2, *drift.shape))
        """By corner (z = −b, then b), the weights of g in the value there: the time spent after it."""
        self.exits = np.zeros((2, len(drift), 2, plane.y.size // 2))
        """By corner, the weights of the faces' values in the value there: where yielding starts next."""
        self.responses[0, :, plane.y.size // 2, : plane.extract.shape[1]] = plane.extract[1]
        self.responses[1, :, plane.y.size // 2, -plane.extract.shape[1] :] = plane.extract[0]
        originals = np.unique(twins)

        def eliminate(share: Array) -> None:
            factors = self._empty_factors()
            for done, index in enumerate(share):
                report_progress(f"spectral elements, {drift.size:,} unknowns", done / len(share))
                if reusable:
                    factors = self._factors[index] = self._empty_factors()
                try:
                    kernels.factor(plane, drift[index], factors)
                except np.linalg.LinAlgError as error:
                    raise ConvergenceError(
                        "An elastic slice is singular; the 'force' may be too stiff."
                    ) from error
                for corner in range(2):
                    self._apply(
                        kernels.solve_transposed,
                        factors,
                        self.responses[corner, index],
                        self.exits[corner, index],
                    )

        thread_map(eliminate, np.array_split(originals, min(thread_count(), originals.size)))
        mirrored = twins != np.arange(twins.size)
        self.responses[:, mirrored] = self.responses[::-1, twins[mirrored], ::-1, ::-1]
        self.exits[:, mirrored] = self.exits[::-1, twins[mirrored], ::-1, ::-1]

    def solve(self, values: Array, faces: Array) -> None:
        """From g to u in place, given the faces' values."""
        self._each(kernels.solve, values, faces)

    def solve_transposed(self, weights: Array) -> Array:
        """From a source of mass to the time spent, in place. Returns what reaches the faces."""
        self._each(kernels.solve_transposed, weights, faces := np.zeros(self.exits.shape[1:]))
        return faces

    def _each(self, kernel: Callable[..., None], arrays: Array, faces: Array) -> None:
        def work(share: Array) -> None:
            for index in share:
                step = 1 if self._twins[index] == index else -1
                views = arrays[index, ::step, ::step], faces[index, ::step, ::step]
                self._apply(kernel, self._factors[self._twins[index]], *views)

        # Twins follow each other, so that their factors are read from memory once.
        order, mirrored = np.argsort(self._twins, kind="stable"), self._twins != np.arange(self._twins.size)
        images = [(array, array[self._twins[mirrored], ::-1, ::-1]) for array in (arrays, faces)]
        # From a symmetric start everything stays symmetric up to rounding, and half the solves will do.
        symmetric = all(
            np.abs(a[mirrored] - image).max(initial=0) <= 1e-11 * np.abs(a).max() for a, image in images
        )
        order = order[~mirrored[order]] if symmetric else order
        thread_map(
            work, np.array_split(order, thread_count() if order.size * arrays[0].size > THREADED_SIZE else 1)
        )
        for array in (arrays, faces) if symmetric else ():
            array[mirrored] = array[self._twins[mirrored], ::-1, ::-1]

    def _apply(
        self, kernel: Callable[..., None], factors: kernels.Factors, array: Array, faces: Array
    ) -> None:
        """Run a kernel in place, on copies in the layout that it needs."""
        nodes, elements = self._shape[1], self._plane.widths.size
        vectors, ports = array.reshape(nodes, elements, -1).swapaxes(0, 1).copy(), faces.copy()
        kernel(self._plane, factors, vectors.reshape(elements, -1), ports)
        array[:], faces[:] = vectors.swapaxes(0, 1).reshape(nodes, -1), ports

    def _empty_factors(self) -> kernels.Factors:
        plane, count = self._plane, self._plane.y.size // 2
        bands = np.empty((plane.widths.size, plane.first.size, 2 * plane.bandwidth + 1))
        return kernels.Factors(bands, np.empty((plane.widths.size, 5, count, count)))
