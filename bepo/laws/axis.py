"""One direction of a tensor grid: where its weights sit, and the density that they stand for."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.polynomial import legendre

from bepo.arrays import Array

Kind = Literal["linear", "cubic", "gauss", "lobatto"]
Part = Literal["density", "below", "above"]


@cache
def reference_nodes(kind: Kind, degree: int) -> Array:
    """The nodes of one element, on [0, 1]."""
    if kind == "gauss":
        return (legendre.leggauss(degree + 1)[0] + 1) / 2
    inner: Array = legendre.Legendre.basis(degree).deriv().roots()
    return (np.r_[-1, (inner - inner[::-1]) / 2, 1] + 1) / 2


@dataclass(frozen=True, eq=False)
class Axis:
    """Piecewise polynomials between `edges`, followed by point masses at `atoms`.

    A "linear" or "cubic" axis has its nodes at the edges and interpolates with a spline. "gauss" is
    discontinuous and "lobatto" continuous, with polynomials of `degree` through those points.
    """

    edges: Array
    kind: Kind = "linear"
    degree: int = 1
    atoms: tuple[float, ...] = ()

    @cached_property
    def element_nodes(self) -> Array:
        """The indices of each element's nodes."""
        stride = self.degree + (self.kind == "gauss")
        return stride * np.arange(self.edges.size - 1)[:, None] + np.arange(self.degree + 1)

    @cached_property
    def nodes(self) -> Array:
        local = reference_nodes(self.kind, self.degree)
        nodes = np.empty(self.element_nodes.max() + 1)
        nodes[self.element_nodes] = self.edges[:-1, None] * (1 - local) + self.edges[1:, None] * local
        return nodes

    @cached_property
    def points(self) -> Array:
        """Where the weights sit: the nodes, then the atoms."""
        return np.r_[self.nodes, self.atoms]

    @cached_property
    def cardinal(self) -> "scipy.interpolate.PPoly":
        """The functions that are 1 at one node and 0 at the others."""
        if self.kind == "cubic":
            return scipy.interpolate.CubicSpline(self.edges, np.eye(self.edges.size), bc_type="natural")
        local = np.linalg.inv(np.vander(reference_nodes(self.kind, self.degree)))
        coefficients = np.zeros((self.degree + 1, self.edges.size - 1, self.nodes.size))
        for element, width in enumerate(np.diff(self.edges)):
            scale = width ** np.arange(self.degree, -1, -1)
            coefficients[:, element, self.element_nodes[element]] = local / scale[:, None]
        return scipy.interpolate.PPoly(coefficients, self.edges)

    @cached_property
    def quadrature(self) -> Array:
        """The integral of each cardinal function."""
        return self._cell_integrals.sum(axis=0)

    @cached_property
    def _cell_integrals(self) -> Array:
        powers = np.arange(len(self.cardinal.c), 0, -1)[:, None]
        return np.einsum("pen,pe->en", self.cardinal.c, np.diff(self.edges) ** powers / powers)

    def basis(self, part: Part) -> "scipy.interpolate.PPoly":
        """For a unit weight at each point: its density, or its mass strictly below or above a position.

        Each tail is summed from its own end, so small ones keep their digits. Atoms have no
        density, and count in a tail only if they lie on an edge.
        """
        inner = self.cardinal.c / self.quadrature
        masses = self._cell_integrals / self.quadrature
        width = self.edges[-1] - self.edges[0]
        edges = np.r_[self.edges[0] - width, self.edges, self.edges[-1] + width]
        coefficients = np.zeros((len(inner) + (part != "density"), edges.size - 1, self.points.size))
        smooth, atomic = coefficients[..., : self.nodes.size], coefficients[-1, :, self.nodes.size :]
        integrated = inner / np.arange(len(inner), 0, -1)[:, None, None]
        if part == "density":
            smooth[:, 1:-1] = inner
        elif part == "below":
            smooth[:-1, 1:-1], smooth[-1, 2:] = integrated, np.cumsum(masses, axis=0)
            atomic[:] = edges[:-1, None] >= self.atoms
        else:
            smooth[:-1, 1:-1], smooth[-1, 0] = -integrated, 1
            smooth[-1, 1:-1] = np.cumsum(masses[::-1], axis=0)[::-1]
            atomic[:] = edges[1:, None] <= self.atoms
        return scipy.interpolate.PPoly.construct_fast(coefficients, edges)
