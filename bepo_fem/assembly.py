"""The matrices of the volume and the two plastic faces, assembled by scikit-fem."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import skfem
from scipy import sparse

from bepo import Oscillator
from bepo.extend import Array, report_progress
from bepo_fem import forms
from bepo_fem.geometry import lattice
from bepo_fem.mesh import Mesh

Forms = tuple[skfem.BilinearForm, ...]

CHUNK = 4000
"""Cells per basis: a basis is large, and this many stay in the processor's cache."""
GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
"""The two-point Gauss rule on [0, 1]. scikit-fem's default has four points along each direction."""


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
        """The facets of the plastic face at z = side·b."""
        facets = self.mesh.facets_at(side * self.oscillator.b)
        return facets[side * self.mesh.points[facets, 1].sum(axis=1) > 0]


def assemble(unknowns: Unknowns, stabilization: float) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices M and K of (λM + K)u = M·g."""
    mesh, nodes, size = unknowns.mesh, len(unknowns.mesh.points), len(unknowns.points)
    matrices = partial(_matrices, mesh, unknowns.oscillator, stabilization)
    trace = sparse.eye_array(nodes, size, format="csr")
    face = sparse.csr_array((np.ones(nodes), (np.arange(nodes), unknowns.on_face)), shape=(nodes, size))
    # The face's equation has no row at y = 0, where its value is tied to the volume's.
    face_rows = (sparse.diags_array(1.0 * (unknowns.on_face >= nodes)) @ face).T
    mass, generator = (trace.T @ part @ trace for part in matrices((forms.mass, forms.generator), mesh.cells))
    for side in (-1, 1):
        face_mass, face_generator, inflow = matrices(
            (forms.mass, forms.generator, forms.inflow), unknowns.plastic_facets(side), side
        )
        if mesh.is_layered:
            inflow = sparse.diags_array(inflow.sum(axis=1))
        mass += face_rows @ face_mass @ face
        generator += face_rows @ face_generator @ face + trace.T @ inflow @ (trace - face)
    return sparse.csr_array(mass), sparse.csr_array(generator)


def _matrices(
    mesh: Mesh, oscillator: Oscillator, stabilization: float, chosen: Forms, cells: Array, side: int = 0
) -> list[sparse.csr_array]:
    """The chosen forms over the volume's hexahedra, or over the quadrilaterals of the face z = side·b."""
    points, layer_size = (mesh.points[:, :2], 0) if side else (mesh.points, mesh.layer_size)
    pieces: list[list[tuple[Array, Array, Array]]] = [[] for _ in chosen]
    for first in range(0, len(cells), CHUNK):
        report_progress("assembly", first / len(cells))
        chunk = cells[first : first + CHUNK]
        basis, used = _basis(points, chunk, layer_size > 0)
        walls = np.zeros(len(chunk)) if layer_size else np.sign(mesh.side_walls[chunk].sum(axis=1))
        velocity = forms.velocity(oscillator, np.asarray(basis.global_coordinates()), walls, side)
        tau = stabilization * forms.tau(velocity, oscillator.diffusivity, basis.mapping.invDF(basis.X))
        fields = {"velocity": velocity, "tau": tau, "diffusivity": oscillator.diffusivity, "known": ({},)}
        for form, collected in zip(chosen, pieces, strict=True):
            matrix = form.assemble(basis, **fields).tocoo()
            row, column = used[matrix.row], used[matrix.col]
            # What couples two layers is rounding, and would fill the factors.
            keep = row // layer_size == column // layer_size if layer_size else slice(None)
            collected.append((matrix.data[keep], row[keep], column[keep]))
    triplets = (map(np.concatenate, zip(*collected, strict=True)) for collected in pieces)
    return [sparse.csr_array((data, indices), (len(points),) * 2) for data, *indices in triplets]


def _basis(points: Array, cells: Array, is_layered: bool) -> tuple[skfem.CellBasis, Array]:
    """A basis on these cells, and the nodes that it uses. The trapezoid rule along Δ uncouples layers."""
    dimension = points.shape[1]
    kind = skfem.MeshHex if dimension == 3 else skfem.MeshQuad
    element, rule = kind.elem(), lattice(GAUSS, dimension).T.copy()
    if is_layered:
        rule[0] = rule[0].round()
    order = (element.doflocs @ 2 ** np.arange(dimension)[::-1]).astype(int)
    used, local = np.unique(cells[:, order], return_inverse=True)
    submesh = kind(points[used].T.copy(), local.reshape(cells.shape).T.copy(), validate=False)
    mapping, quadrature = FixedRuleMapping(submesh, element), (rule, np.full(2**dimension, 0.5**dimension))
    return skfem.CellBasis(submesh, element, mapping, quadrature=quadrature, disable_doflocs=True), used


class FixedRuleMapping(skfem.MappingIsoparametric):
    """scikit-fem inverts the Jacobian anew for each shape function. With one rule, once is enough."""

    _inverse: Array | None = None

    def invDF(self, X: Array, tind: Array | None = None) -> Array:
        if self._inverse is None:
            self._inverse = super().invDF(X, tind)
        return self._inverse
