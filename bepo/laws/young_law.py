"""A young law on points: as a law of its own, and as the start of a mesh."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bepo.arrays import Array
from bepo.laws.axis import Axis, Kind
from bepo.laws.grid_law import GridLaw
from bepo.model.young import YoungLaw

REACH = 8.0
"""In deviations. A Gaussian has 10⁻¹⁵ beyond."""
DEGREE, ELEMENT = 8, 2.8
"""Elements of this degree and this many conditional deviations follow the density to about 10⁻⁷."""


class Quadrature(NamedTuple):
    """`masses[i, j]` sits at (x[i], y[j], z[i])."""

    x: Array
    y: Array
    z: Array
    masses: Array

    def tested(self, along_u: Array, along_y: Array, along_z: Array) -> Array:
        """The weights on a product grid, from its basis functions' values at the points, one row each."""
        return np.tensordot(along_u, (self.masses @ along_y)[:, :, None] * along_z[:, None, :], (0, 0))

    def scattered(self, least: float) -> tuple[Array, Array]:
        """States of shape (3, n) and their masses, for those with at least so much."""
        i, j = np.nonzero(np.abs(self.masses) >= least)
        return np.array([self.x[i], self.y[j], self.z[i]]), self.masses[i, j]


def young_quadrature(
    law: YoungLaw, x_cuts: ArrayLike = (), y_cuts: ArrayLike = (), degree: int = DEGREE
) -> Quadrature:
    """A rule for the law's means, also of functions that jump or bend at the cuts."""
    e = _axis(law, 0, np.r_[np.subtract(x_cuts, law.delta), -law.b, law.b], "gauss", degree)
    y = _axis(law, 1, np.r_[y_cuts, 0], "gauss", degree)
    return Quadrature(law.delta + e.nodes, y.nodes, e.nodes.clip(-law.b, law.b), _masses(law, e, y))


def linear_deposit(law: YoungLaw, nodes: Sequence[Array], sheared: bool) -> tuple[Array, Array]:
    """The law's elastic and plastic weights on a grid in (Δ or x, y, z) with multilinear interpolation."""
    u, y, z = nodes
    # The rule is cut at every node, or it would beat against the grid and leave ripples.
    rule = young_quadrature(
        law, np.r_[law.delta + z, *((u - law.b, u + law.b) if sheared else (u,))], y, degree=4
    )
    places = rule.x - sheared * rule.z, rule.y, rule.z
    along_u, along_y, along_z = (Axis(axis).shares(at) for axis, at in zip(nodes, places, strict=True))
    on_face = np.abs(rule.z[:, None]) >= law.b
    return rule.tested(along_u, along_y, along_z * ~on_face), rule.tested(along_u, along_y, along_z * on_face)


def young_grid_law(law: YoungLaw, degree: int = DEGREE) -> GridLaw:
    """The elastic paths sit at the atom of Δ, and the others on the faces."""
    b, e, y = law.b, _axis(law, 0, [-law.b, law.b], "gauss", degree), _axis(law, 1, [0], "lobatto", degree)
    masses, inside = _masses(law, e, y), e.edges[np.abs(e.edges) <= b]
    slid = np.union1d(e.edges - e.edges.clip(-b, b), 0)
    # An axis that holds nothing gets the fewest nodes.
    z = (
        Axis(inside, "gauss", degree, (-b, b))
        if inside.size > 1
        else Axis(np.array([-b, b]), "gauss", 0, (-b, b))
    )
    spare = np.ptp(slid) or b
    edges = law.delta + np.r_[slid[0] - spare, slid, slid[-1] + spare]
    delta = Axis(edges, "gauss", degree * (slid.size > 1), (law.delta,))
    weights = np.zeros((delta.points.size, y.nodes.size, z.points.size))
    if inside.size > 1:
        weights[-1, :, :-2] = masses[np.abs(e.nodes) < b].T
    # The faces' nodes run to the spare elements at the ends.
    lower, upper, end = masses[e.nodes < -b], masses[e.nodes > b], delta.nodes.size - delta.degree - 1
    weights[delta.degree + 1 : delta.degree + 1 + len(lower), :, -2] = lower
    weights[end - len(upper) : end, :, -1] = upper
    return GridLaw(delta, y, z, weights, sheared=True)


def _axis(law: YoungLaw, variable: int, cuts: ArrayLike, kind: Kind, degree: int) -> Axis:
    mean, deviation = law.mean[variable], law.deviations[variable]
    # Given the other variable, each is narrower by the same share.
    thickness = min(law.factor[1, 1] / law.deviations[1], 0.5)
    count = 2 * math.ceil(REACH / (ELEMENT * thickness))
    edges, cuts = mean + deviation * np.linspace(-REACH, REACH, count + 1), np.unique(cuts)
    cuts = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
    # An edge gives way to a cut that would leave a sliver.
    clear = np.abs(edges[:, None] - cuts).min(axis=1, initial=np.inf) > 1e-2 * deviation
    return Axis(np.union1d(edges[clear], cuts), kind, degree)


def _masses(law: YoungLaw, e: Axis, y: Axis) -> Array:
    return law.density(e.nodes, y.nodes) * np.outer(e.quadrature, y.quadrature)
