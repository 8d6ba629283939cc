"""The whole generator as one sparse matrix. Solves never form it."""

import numpy as np
from scipy import sparse

from bepo import Oscillator
from bepo.extend import Array, Generator, require_memory
from bepo_spectral.drift import nodal_drift
from bepo_spectral.mesh import Mesh
from bepo_spectral.operators import upwind_elements, upwind_matrix, velocity_matrices

BYTES_PER_UNKNOWN = 2000
"""About twenty entries, and the copies that the sums make."""


def assemble(oscillator: Oscillator, mesh: Mesh, points: Array) -> Generator:
    """On a mesh without atoms in Δ. The unknowns are the elastic nodes, and those of the faces that move."""
    require_memory(BYTES_PER_UNKNOWN * points[0].size, "The generator of this mesh")
    (slices, speeds, depth), y = mesh.shape, mesh.y.nodes
    elements, count = upwind_elements(mesh.z), mesh.z.nodes.size
    each_slice = np.eye(slices)
    second, first = (_product(each_slice, matrix, np.eye(depth)) for matrix in velocity_matrices(mesh.y))
    drift = sparse.diags_array(nodal_drift(oscillator, mesh).ravel())
    matrix = oscillator.diffusivity * second + drift @ first
    is_unknown = np.tile(np.arange(depth) < count, (speeds, 1))
    corners = sparse.csr_array(matrix.shape)
    for upward, face, end in ((0, count, 0), (1, count + 1, -1)):
        speed, nearest = np.maximum(y if upward else -y, 0), mesh.z.element_nodes[end]
        along_z, on_face, to_corner = np.zeros((3, depth, depth))
        along_z[:count, :count] = -upwind_matrix(mesh.z, bool(upward), absorbing=True).toarray()
        along_z[nearest, face], on_face[face, face] = elements.lift[end, upward], 1
        matrix += _product(each_slice, np.diag(speed), along_z)
        matrix -= _product(upwind_matrix(mesh.delta, bool(upward), mesh.absorbing), np.diag(speed), on_face)
        # At y = 0 a face takes the elastic value.
        to_corner[face, nearest] = elements.trace[end, 1 - upward]
        corners += _product(each_slice, np.diag(1.0 * (y == 0)), to_corner)
        is_unknown[:, face] = speed > 0
    kept = np.flatnonzero(np.tile(is_unknown.ravel(), slices))
    values = (sparse.eye_array(matrix.shape[0], format="csr") + corners)[:, kept]
    return Generator(matrix[kept] @ values, sparse.eye_array(kept.size, format="csr"), points[:, kept])


def _product(*factors: Array) -> sparse.csr_array:
    """The Kronecker product of operators along Δ, y and z."""
    along_delta, along_y, along_z = map(sparse.csr_array, factors)
    return sparse.kron(along_delta, sparse.kron(along_y, along_z), "csr")
