"""The matrices of the volume and the two plastic faces, assembled by scikit-fem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse

from bepo import Oscillator
from bepo.extend import Array, report_progress
from bepo_fem import forms
from bepo_fem.geometry import lattice
from bepo_fem.mesh import Mesh

CHUNK = 4000
"""Cells per basis: a basis is large, and this many stay in the processor's cache."""
GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """One for each node, and a second for each node of a plastic face, where y·z > 0 and |z| = b."""

    mesh: Mesh
    oscillator: Oscillator

    @cached_property
    def face_nodes(self) -> Array:
        return np.flatnonzero(self.oscillator.is_yielding(self.mesh.points[:, 1], self.mesh.points[:, 2]))

    @cached_property
    def on_face(self) -> Array:
        """By node, the unknown that holds the face's value. At y = 0 that is the volume's own."""
        numbers = np.arange(len(self.mesh.points))
        numbers[self.face_nodes] = len(numbers) + np.arange(self.face_nodes.size)
        return numbers

    @cached_property
    def points(self) -> Array:
        return np.vstack([self.mesh.points, self.mesh.points[self.face_nodes]])

    def plastic_facets(self, side: int) -> Array:
        facets = self.mesh.facets_at(side * self.oscillator.b)
        return facets[side * self.mesh.points[facets, 1].sum(axis=1) > 0]


def assemble(unknowns: Unknowns, stabilization: float) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices M and K of (λM + K)u = M·g."""
    mesh, oscillator, nodes = unknowns.mesh, unknowns.oscillator, len(unknowns.mesh.points)

    def coefficients(basis: Any, walls: Array, z: float | None) -> dict[str, Any]:
        x, y, *rest = np.asarray(basis.global_coordinates())
        # A truncated range has no data to offer, so the cells at its ends drop outward transport in x.
        along_x = np.where(walls[:, None] * y > 0, 0, y)
        drift = oscillator.drift(x, y, rest[0] if z is None else np.array(z)) + 0 * y
        velocity = np.array([along_x, drift, y][: len(rest) + 2])
        tau = forms.stabilization_time(velocity, oscillator.diffusivity, basis.mapping.invDF(basis.X))
        return {
            "velocity": velocity,
            "tau": stabilization * tau,
            "diffusivity": oscillator.diffusivity,
            "known": ({},),
        }

    def walls_of(cells: Array, is_face: bool) -> Array:
        if mesh.is_layered and not is_face:
            return np.zeros(len(cells))
        return np.sign(mesh.side_walls[cells].sum(axis=1))

    def matrices(
        chosen: Sequence[Any], cells: Array, z: float | None, layer_size: int
    ) -> list[sparse.csr_array]:
        points = mesh.points if z is None else mesh.points[:, :2]
        return _assemble(
            chosen,
            points,
            cells,
            layer_size,
            lambda basis, chunk: coefficients(basis, walls_of(chunk, z is not None), z),
        )

    mass, generator = matrices((forms.mass, forms.generator), mesh.cells, None, mesh.layer_size)
    size = len(unknowns.points)
    trace = sparse.eye_array(nodes, size, format="csr")
    face = sparse.csr_array((np.ones(nodes), (np.arange(nodes), unknowns.on_face)), shape=(nodes, size))
    # The face's equation has no row at y = 0, where its value is tied to the volume's.
    face_rows = (sparse.diags_array(1.0 * (unknowns.on_face >= nodes)) @ face).T
    mass, generator = trace.T @ mass @ trace, trace.T @ generator @ trace
    for side in (-1, 1):
        chosen = (forms.mass, forms.generator, forms.inflow)
        face_mass, face_generator, inflow = matrices(
            chosen, unknowns.plastic_facets(side), side * oscillator.b, 0
        )
        if mesh.is_layered:
            inflow = sparse.diags_array(inflow.sum(axis=1))
        mass += face_rows @ face_mass @ face
        generator += face_rows @ face_generator @ face + trace.T @ inflow @ (trace - face)
    return sparse.csr_array(mass), sparse.csr_array(generator)


def _assemble(
    chosen: Sequence[Any],
    points: Array,
    cells: Array,
    layer_size: int,
    coefficients: Callable[[Any, Array], dict[str, Any]],
) -> list[sparse.csr_array]:
    """Assemble over hexahedra or quadrilaterals. The trapezoid rule along Δ uncouples layers."""
    dimension = points.shape[1]
    kind, element = (
        (skfem.MeshHex, skfem.ElementHex1()) if dimension == 3 else (skfem.MeshQuad, skfem.ElementQuad1())
    )
    order = (element.doflocs @ 2 ** np.arange(dimension)[::-1]).astype(int)
    rule = lattice(GAUSS, dimension)
    if layer_size:
        rule[:, 0] = rule[:, 0].round()
    pieces: list[list[Any]] = [[] for _ in chosen]
    for first in range(0, len(cells), CHUNK):
        report_progress("assembly", first / len(cells))
        chunk = cells[first : first + CHUNK]
        used, local = np.unique(chunk[:, order], return_inverse=True)
        submesh = kind(points[used].T.copy(), local.reshape(chunk.shape).T.copy(), validate=False)
        quadrature = rule.T.copy(), np.full(len(rule), 1 / len(rule))
        basis = skfem.CellBasis(
            submesh,
            element,
            mapping=FixedRuleMapping(submesh, element),
            quadrature=quadrature,
            disable_doflocs=True,
        )
        fields = coefficients(basis, chunk)
        for form, collected in zip(chosen, pieces, strict=True):
            matrix = form.assemble(basis, **fields).tocoo()
            row, column = used[matrix.row], used[matrix.col]
            # What couples two layers is rounding, and would fill the factors.
            keep = row // layer_size == column // layer_size if layer_size else slice(None)
            collected.append((matrix.data[keep], row[keep], column[keep]))
    triplets = ([np.concatenate(part) for part in zip(*collected, strict=True)] for collected in pieces)
    return [
        sparse.csr_array((data, (row, column)), shape=(len(points),) * 2) for data, row, column in triplets
    ]


class FixedRuleMapping(skfem.MappingIsoparametric):
    """scikit-fem inverts the Jacobian anew for each shape function. With one rule, once is enough."""

    _inverse: Array | None = None

    def invDF(self, X: Array, tind: Array | None = None) -> Array:
        if self._inverse is None:
            self._inverse = super().invDF(X, tind)
        return self._inverse
