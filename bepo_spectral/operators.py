"""One-dimensional operators: continuous Galerkin along y, and upwind discontinuous Galerkin along z and Δ."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bepo.extend import Array, Axis


class Upwind(NamedTuple):
    """On the unit element, for motion downward (index 0) and upward (index 1) at unit speed:

    −(the transport of u) = transport·u − inject·(the value beyond the end that the motion leads to),
    and extract·u is the value at the other end, which the next element takes in turn.
    """

    transport: Array
    inject: Array
    extract: Array


@cache
def upwind_element(degree: int) -> Upwind:
    element = Axis(np.array([0.0, 1.0]), "gauss", degree)
    ends, slope = element.cardinal([0.0, 1.0]), element.cardinal(element.nodes, 1)
    inject = ends / element.quadrature
    transport = np.array([slope, -slope]) + inject[:, :, None] * ends[:, None, :]
    return Upwind(transport, inject, ends[::-1].copy())


def upwind_matrix(axis: Axis, upward: bool, absorbing: bool) -> sparse.csr_array:
    """−(transport at unit speed) along a whole axis. The last element stops the motion, or lets it out."""
    transport, inject, extract = (part[int(upward)] for part in upwind_element(axis.degree))
    rates = 1 / np.diff(axis.edges)
    rates[-1 if upward else 0] *= absorbing
    neighbour = sparse.diags_array(rates) @ sparse.csr_array(np.eye(rates.size, k=1 if upward else -1))
    return sparse.csr_array(
        sparse.kron(sparse.diags_array(rates), transport) - sparse.kron(neighbour, np.outer(inject, extract))
    )


def velocity_matrices(axis: Axis) -> tuple[Array, Array]:
    """∂²/∂y² and ∂/∂y, with the mass lumped by the Lobatto rule and no flux through the walls."""
    element = Axis(np.array([0.0, 1.0]), "lobatto", axis.degree)
    slope = element.cardinal(element.nodes, 1)
    weighted = element.quadrature[:, None] * slope
    matrices = np.zeros((2, axis.nodes.size, axis.nodes.size))
    for nodes, width in zip(axis.element_nodes, np.diff(axis.edges), strict=True):
        matrices[:, nodes[:, None], nodes] += [-slope.T @ weighted / width, weighted]
    # Constants must be annihilated to the last bit that we can manage: rare yielding amplifies any leak.
    diagonal = np.arange(axis.nodes.size)
    matrices /= axis.quadrature[:, None]
    matrices[:, diagonal, diagonal] -= matrices.sum(axis=2)
    return matrices[0], matrices[1]
