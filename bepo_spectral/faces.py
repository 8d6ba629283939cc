"""The Schur complement of the elastic slices: a small system on the plastic faces.

At each Δ its unknowns are, in order: the lower face (y < 0), the corners at z = −b and z = b, where
y = 0 and the face takes the elastic value, and the upper face (y > 0).
"""

import numpy as np
from scipy import sparse

from bepo.extend import Array, Axis
from bepo_spectral.factorization import Plane
from bepo_spectral.operators import upwind_matrix


def face_matrix(plane: Plane, delta: Axis, drift: Array, exits: Array, absorbing: bool) -> sparse.csr_array:
    """λ − L on the faces, and each corner's value less what its slice makes of the faces' values.

    `drift` is β on these unknowns, of shape (Δ, y + 1).
    """
    half, slices = plane.y.size // 2, delta.nodes.size
    nodes = np.r_[: half + 1, half : plane.y.size]
    y = plane.y[nodes]
    same_face = np.equal.outer(*[np.arange(y.size) > half] * 2) * (y != 0)[:, None]

    def along_y(matrix: Array) -> sparse.csr_array:
        return sparse.kron(sparse.eye_array(slices), matrix[np.ix_(nodes, nodes)] * same_face, "csr")

    matrix = sparse.diags_array(np.tile(np.where(y == 0, 1.0, plane.lam), slices)) - along_y(plane.diffusion)
    matrix -= sparse.diags_array(drift.ravel()) @ along_y(plane.slope)
    for upward, speed in ((False, np.maximum(-y, 0)), (True, np.maximum(y, 0))):
        matrix += sparse.kron(upwind_matrix(delta, upward, absorbing), sparse.diags_array(speed), "csr")
    numbers = np.arange(slices * y.size).reshape(slices, y.size)
    rows, columns = np.broadcast_arrays(numbers[:, y == 0].T[:, :, None], numbers[:, y != 0])
    return matrix - sparse.csr_array((exits.ravel(), (rows.ravel(), columns.ravel())), shape=matrix.shape)
