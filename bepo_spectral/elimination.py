"""Solves with λ − L on a spectral mesh, by way of the slices and the faces."""

import numpy as np

from bepo import Oscillator
from bepo.extend import Array, SparseFactors
from bepo_spectral.drift import nodal_drift
from bepo_spectral.faces import face_matrix
from bepo_spectral.kernels import add_multiples
from bepo_spectral.mesh import Mesh
from bepo_spectral.slices import Slices, shared_plane


class Elimination:
    """Arrays have the shape of the mesh's weights. Unless the ends absorb, the diagonal is raised at
    one corner, the anchor, so that the matrix is regular at λ = 0.
    """

    def __init__(self, oscillator: Oscillator, mesh: Mesh, lam: float, reusable: bool) -> None:
        self._mesh, self._half = mesh, mesh.y.nodes.size // 2
        self._count = count = mesh.delta.nodes.size
        drift = nodal_drift(oscillator, mesh)
        twins = np.arange(len(drift))
        if oscillator.traits.odd and mesh.is_symmetric:
            twins[:count] = np.maximum(twins[:count], twins[:count][::-1])
        plane = shared_plane(mesh.y, mesh.z, oscillator.diffusivity, lam)
        self._slices = Slices(plane, np.ascontiguousarray(drift[..., :-2]), twins, reusable)
        matrix = face_matrix(
            plane, mesh.delta, self._on_faces(drift), self._slices.exits[:, :count], mesh.absorbing
        )
        likeliest = int(np.abs(mesh.delta.nodes - mesh.centre).argmin())
        self._anchor = likeliest * (2 * self._half + 2) + self._half + 1
        self._faces = SparseFactors(matrix, None if mesh.absorbing else self._anchor)
        self._moving = np.r_[: self._half, self._half + 2 : 2 * self._half + 2]
        self._corners = slice(self._half, self._half + 2)

    def visits(self) -> Array:
        """The time spent at each point between returns to the anchor."""
        source = np.zeros((self._count, 2 * self._half + 2))
        source.flat[self._anchor] = 1
        return self._finish_transposed(np.zeros(self._mesh.shape), source)

    def solve(self, values: Array) -> Array:
        solution, source = values.copy(), self._on_faces(values)
        source[:, self._corners] = np.einsum("cijk,ijk->ic", self._slices.responses, values[..., :-2])[
            : self._count
        ]
        faces = self._faces.solve(source.ravel()).reshape(source.shape)
        moving = faces[:, self._moving].reshape(self._count, 2, -1)
        at_atoms = np.einsum("ahi,ihj->ahj", self._mesh.atom_traces, moving)
        self._slices.solve(solution, np.concatenate([moving, at_atoms]))
        self._put_faces(solution, faces)
        return solution

    def solve_transposed(self, weights: Array) -> Array:
        solution, source = weights.copy(), self._on_faces(weights)
        reached = self._slices.solve_transposed(solution)
        from_atoms = np.einsum("ahi,ahj->ihj", self._mesh.atom_traces, reached[self._count :])
        source[:, self._moving] += (reached[: self._count] + from_atoms).reshape(self._count, -1)
        return self._finish_transposed(solution, source)

    def _finish_transposed(self, solution: Array, source: Array) -> Array:
        faces = self._faces.solve_transposed(source.ravel()).reshape(source.shape)
        add_multiples(solution, faces[:, self._corners].copy(), self._slices.responses)
        faces[:, self._corners] = 0
        self._put_faces(solution, faces)
        return solution

    def _on_faces(self, array: Array) -> Array:
        return np.hstack([array[: self._count, : self._half + 1, -2], array[: self._count, self._half :, -1]])

    def _put_faces(self, array: Array, faces: Array) -> None:
        array[..., -2:] = 0
        array[: self._count, : self._half + 1, -2] = faces[:, : self._half + 1]
        array[: self._count, self._half :, -1] = faces[:, self._half + 1 :]
