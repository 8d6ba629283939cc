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
DEPOSIT_DEGREE = 4
"""Of the rule for a linear grid. That is cut at every node, so its elements are short and many."""
THICKEST = 0.5
"""A cap on the conditional deviation, as a share of the whole. It keeps twelve elements on a round law."""
SLIVER = 1e-2
"""In deviations. An edge gives way to a cut that is nearer, since the element between would be wasted."""


class Quadrature(NamedTuple):
    """`masses[i, j]` sits at (x[i], y[j], z[i])."""

    x: Array
    y: Array
    z: Array
    masses: Array

    def tested(self, along_u: Array, along_y: Array, along_z: Array) -> Array:
        """The weights on a product grid.

        Parameters
        ----------
        along_u, along_y, along_z : ndarray
            The grid's basis functions at the rule's points, a row for each point, as from `Axis.shares`. The
            first and last have a row for each x, and the second for each y.

        Returns
        -------
        ndarray
            With an axis for the columns of each.
        """
        return np.tensordot(along_u, (self.masses @ along_y)[:, :, None] * along_z[:, None, :], (0, 0))

    def scattered(self, least: float) -> tuple[Array, Array]:
        """The rule as a list of points.

        Parameters
        ----------
        least : float
            Points with less probability are dropped.

        Returns
        -------
        states : ndarray, shape (3, n)
            Rows of x, y and z.
        masses : ndarray, shape (n,)
            Their probabilities.
        """
        i, j = np.nonzero(np.abs(self.masses) >= least)
        return np.array([self.x[i], self.y[j], self.z[i]]), self.masses[i, j]


def young_quadrature(
    law: YoungLaw, x_cuts: ArrayLike = (), y_cuts: ArrayLike = (), degree: int = DEGREE
) -> Quadrature:
    """A composite Gauss rule for means over a young law, from which to write `Discretization.weights_of`.

    Parameters
    ----------
    law : YoungLaw
        The rule covers eight of its deviations either way.
    x_cuts, y_cuts : array_like, default ()
        Values of x and of y at which the integrands jump or bend, such as a mesh's edges. The rule is always
        cut at the yield limits and at y = 0.
    degree : int, default 8
        Each element has one point more than this along each direction.

    Returns
    -------
    Quadrature
        A named tuple of ``x``, ``y``, ``z`` and ``masses``, where ``masses[i, j]`` is the probability at
        ``(x[i], y[j], z[i])``. Its ``scattered(least)`` gives the states of shape (3, n) that have at least
        so much, and their masses. Its ``tested(along_u, along_y, along_z)`` gives the weights on a product
        grid, from the basis functions at these points, a row for each point.
    """
    e = _axis(law, 0, np.r_[np.subtract(x_cuts, law.delta), -law.b, law.b], "gauss", degree)
    y = _axis(law, 1, np.r_[y_cuts, 0], "gauss", degree)
    return Quadrature(law.delta + e.nodes, y.nodes, e.nodes.clip(-law.b, law.b), _masses(law, e, y))


def linear_deposit(law: YoungLaw, nodes: Sequence[Array], sheared: bool) -> tuple[Array, Array]:
    """A young law's weights on a grid with multilinear interpolation.

    Parameters
    ----------
    law : YoungLaw
        What lies outside the grid is left out.
    nodes : sequence of three ndarrays
        The increasing nodes along u, y and z, the last from −b to b.
    sheared : bool
        Whether u is Δ = x − z, and not x.

    Returns
    -------
    elastic, plastic : ndarray
        The weights of the paths in the elastic region and of those on the faces, each with an axis for u, y
        and z. Add them if the grid's end nodes in z serve both.
    """
    u, y, z = nodes
    # The rule is cut at every node, or it would beat against the grid and leave ripples.
    x_cuts = np.r_[law.delta + z, *((u - law.b, u + law.b) if sheared else (u,))]
    rule = young_quadrature(law, x_cuts, y, DEPOSIT_DEGREE)
    places = rule.x - sheared * rule.z, rule.y, rule.z
    along_u, along_y, along_z = map(Axis.shares, map(Axis, nodes), places)
    on_face = np.abs(rule.z[:, None]) >= law.b
    return rule.tested(along_u, along_y, along_z * ~on_face), rule.tested(along_u, along_y, along_z * on_face)


def young_grid_law(law: YoungLaw, degree: int = DEGREE) -> GridLaw:
    """The elastic paths sit at the atom of Δ, and the others on the faces."""
    b, e, y = law.b, _axis(law, 0, [-law.b, law.b], "gauss", degree), _axis(law, 1, [0], "lobatto", degree)
    masses, inside = _masses(law, e, y), e.edges[np.abs(e.edges) <= b]
    slid = np.union1d(e.edges - e.edges.clip(-b, b), 0)
    # An axis that holds nothing gets the fewest nodes.
    is_elastic = inside.size > 1
    z = Axis(inside if is_elastic else np.array([-b, b]), "gauss", degree * is_elastic, (-b, b))
    spare = np.ptp(slid) or b
    edges = law.delta + np.r_[slid[0] - spare, slid, slid[-1] + spare]
    delta = Axis(edges, "gauss", degree * (slid.size > 1), (law.delta,))
    weights = np.zeros((delta.points.size, y.nodes.size, z.points.size))
    if is_elastic:
        weights[-1, :, :-2] = masses[np.abs(e.nodes) < b].T
    # The faces' nodes run to the spare elements at the ends, the second of which the atom follows.
    lower, upper, first = masses[e.nodes < -b], masses[e.nodes > b], delta.degree + 1
    weights[first : first + len(lower), :, -2] = lower
    weights[-1 - first - len(upper) : -1 - first, :, -1] = upper
    return GridLaw(delta, y, z, weights, sheared=True)


def _axis(law: YoungLaw, variable: int, cuts: ArrayLike, kind: Kind, degree: int) -> Axis:
    mean, deviation = law.mean[variable], law.deviations[variable]
    # Given the other variable, each is narrower by the same share.
    thickness = min(law.factor[1, 1] / law.deviations[1], THICKEST)
    count = 2 * math.ceil(REACH / (ELEMENT * thickness))
    edges, cuts = mean + deviation * np.linspace(-REACH, REACH, count + 1), np.unique(cuts)
    cuts = cuts[(cuts > edges[0]) & (cuts < edges[-1])]
    clear = np.abs(edges[:, None] - cuts).min(axis=1, initial=np.inf) > SLIVER * deviation
    return Axis(np.union1d(edges[clear], cuts), kind, degree)


def _masses(law: YoungLaw, e: Axis, y: Axis) -> Array:
    return law.density(e.nodes, y.nodes) * np.outer(e.quadrature, y.quadrature)
