"""One direction of a tensor grid: where its weights sit, and the density that they stand for."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.polynomial import legendre

from bepo.arrays import Array

Kind = Literal["linear", "cubic", "gauss", "lobatto"]
Part = Literal["density", "below", "above"]

STEEPEST = 8.0
"""The most e-folds that the weight falls within a discontinuous element. Half as much again would make
upwind transport unstable there."""
PIECES, PIECE_DEGREE = 3, 9
"""Of the plain elements into which a weighted one is cut, enough to follow its Gaussian to about 10⁻⁸."""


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

    With a `gaussian`, a standard deviation, these two are weighted: their nodes are the Gauss or Lobatto
    points of that Gaussian, and a density is the Gaussian times a polynomial.
    """

    edges: Array
    kind: Kind = "linear"
    degree: int = 1
    atoms: tuple[float, ...] = ()
    gaussian: float | None = None
    centre: float = 0.0
    """Of the Gaussian."""

    @cached_property
    def element_nodes(self) -> Array:
        """The indices of each element's nodes."""
        stride = self.degree + (self.kind == "gauss")
        return stride * np.arange(self.edges.size - 1)[:, None] + np.arange(self.degree + 1)

    @cached_property
    def nodes(self) -> Array:
        local = self.local_nodes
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
        local = np.linalg.inv(self.local_nodes[..., None] ** np.arange(self.degree, -1, -1))
        coefficients = np.zeros((self.degree + 1, self.edges.size - 1, self.nodes.size))
        for element, width in enumerate(np.diff(self.edges)):
            scale = width ** np.arange(self.degree, -1, -1)
            coefficients[:, element, self.element_nodes[element]] = local[element] / scale[:, None]
        return scipy.interpolate.PPoly(coefficients, self.edges)

    def shares(self, positions: Array) -> Array:
        """By position and node, where a unit mass goes. Outside the axis it goes nowhere."""
        return (
            self.cardinal(positions) * ((self.edges[0] <= positions) & (positions <= self.edges[-1]))[:, None]
        )

    @cached_property
    def quadrature(self) -> Array:
        """The integral of each cardinal function: a weight over the density at its node."""
        if self.gaussian is None:
            return self._cell_integrals.sum(axis=0)
        (points, shares), at_nodes = self.weighted_rule, np.empty(self.nodes.size)
        at_nodes[self.element_nodes] = self.weight(self.nodes[self.element_nodes])
        return shares @ self.cardinal(points) / at_nodes

    def weight(self, positions: Array) -> Array:
        """The Gaussian at positions that come in a row for each element. On a plain axis it is 1."""

        def depth(places: Array) -> Array:
            return ((places - self.centre) / (self.gaussian or math.inf)) ** 2 / 2

        if self.kind != "gauss":
            return np.exp(-depth(positions))
        # Discontinuous elements share no integrals, so each may scale its weight and flatten it.
        low, high = self.edges[:-1, None], self.edges[1:, None]
        top = depth(np.clip(self.centre, low, high))
        fall = np.maximum(depth(low), depth(high)) - top
        return np.exp((top - depth(positions)) / np.maximum(fall / STEEPEST, 1))

    @cached_property
    def weighted_rule(self) -> tuple[Array, Array]:
        """Points and shares for integrals against `weight`, the same number in each element."""
        # Not from another axis: cached properties that call each other in a circle deadlock in Python 3.11.
        (local, shares), widths = legendre.leggauss(PIECE_DEGREE + 1), np.diff(self._cuts)[:, None] / 2
        points = (self._cuts[:-1, None] + widths * (1 + local)).ravel()
        return points, (widths * shares).ravel() * self.weight(
            points.reshape(self.edges.size - 1, -1)
        ).ravel()

    @property
    def _cuts(self) -> Array:
        places = np.arange(PIECES * (self.edges.size - 1) + 1) / PIECES
        return np.interp(places, np.arange(self.edges.size), self.edges)

    @cached_property
    def local_nodes(self) -> Array:
        """By element, the nodes on [0, 1]."""
        nodes = np.tile(reference_nodes(self.kind, self.degree), (self.edges.size - 1, 1))
        if self.gaussian is not None:
            points, shares = (array.reshape(len(nodes), -1) for array in self.weighted_rule)
            local = (points - self.edges[:-1, None]) / np.diff(self.edges)[:, None]
            # By Golub and Welsch. Lobatto's inner nodes are the Gauss points of the weight times t(1 − t).
            ends = int(self.kind == "lobatto")
            roots = np.sqrt(shares * (local * (1 - local)) ** ends)[..., None]
            orthonormal = np.linalg.qr(roots * legendre.legvander(2 * local - 1, self.degree - 2 * ends)).Q
            nodes[:, ends : self.degree + 1 - ends] = np.linalg.eigvalsh(
                orthonormal.mT @ (local[..., None] * orthonormal)
            )
        return nodes

    @cached_property
    def _cell_integrals(self) -> Array:
        powers = np.arange(len(self.cardinal.c), 0, -1)[:, None]
        return np.einsum("pen,pe->en", self.cardinal.c, np.diff(self.edges) ** powers / powers)

    def basis(self, part: Part) -> "scipy.interpolate.PPoly":
        """For a unit weight at each point: its density, or its mass strictly below or above a position.

        Each tail is summed from its own end, so small ones keep their digits. Atoms have no
        density, and count in a tail only if they lie on an edge.
        """
        if self.gaussian is not None:
            plain = Axis(self._cuts, "gauss", PIECE_DEGREE, self.atoms).basis(part)
            masses = self.weighted_rule[1][:, None] * self.cardinal(self.weighted_rule[0])
            spread = scipy.linalg.block_diag(masses / masses.sum(axis=0), np.eye(len(self.atoms)))
            return scipy.interpolate.PPoly.construct_fast(plain.c @ spread, plain.x)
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
