"""A law on a tensor grid, read through the polynomials of its axes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from bepo.arrays import Array, Observable
from bepo.laws.axis import Axis, Part, reference_nodes
from bepo.laws.law import Law, Phase


@dataclass(frozen=True, eq=False)
class GridLaw(Law):
    """Weights of shape (u, y, z), where u is Δ if `sheared` and x if not.

    The atoms of the z axis are the two plastic faces, −b and then b. With a `mollifier`, crossing
    rates smooth the weights along x with a Gaussian of that width, as the paper does.
    """

    u: Axis
    y: Axis
    z: Axis
    weights: Array
    sheared: bool
    mollifier: float = 0.0
    known: Mapping[str, float] = field(default_factory=dict)

    @property
    def support(self) -> tuple[Array, Array, Array, Array]:
        u, y, z = np.ix_(self.u.points, self.y.points, self.z.points)
        yielding = np.arange(z.size).reshape(z.shape) >= self.z.nodes.size
        return u + z if self.sheared else u, y, z, yielding

    def reach(self, variable: str) -> tuple[float, float]:
        low, high = (self.y if variable == "y" else self.u).edges[[0, -1]]
        b = self.z.atoms[1]
        margin = {("x", True): b, ("delta", False): -b}.get((variable, self.sheared), 0.0)
        return low - margin, high + margin

    def unyielded(self) -> float:
        return float(self.weights[self.u.nodes.size :].sum())

    def mass_at_jumps(self, g: Observable) -> float:
        axes = (self.u, self.y, self.z)

        def shifted(direction: int, step: int) -> Array:
            """g with the nodes of one axis moved halfway to their neighbours."""
            points, nodes = [axis.points.copy() for axis in axes], axes[direction].nodes
            neighbours = nodes[np.clip(np.arange(nodes.size) + step, 0, nodes.size - 1)]
            points[direction][: nodes.size] = (nodes + neighbours) / 2
            u, y, z = np.ix_(*points)
            return g(u + z if self.sheared else u, y, z)

        centre = shifted(0, 0)
        bends = np.broadcast_arrays(*(np.abs(shifted(d, 1) - 2 * centre + shifted(d, -1)) for d in range(3)))
        return abs(self._sum(np.max(bends, axis=0))) / 2

    def crossing_rate(self, levels: Array) -> Array:
        if self.mollifier:
            distance = (levels[:, None] - self.u.points) / self.mollifier
            return (
                np.exp(-(distance**2) / 2) @ self._speed.sum(axis=1) / (self.mollifier * np.sqrt(2 * np.pi))
            )
        return self._marginal(self._speed, "x", levels, "density")

    def exceedance(self, levels: Array) -> Array:
        # The nudge keeps an atom that sits exactly on a level out of the tail.
        below = self._marginal(self._mass, "delta", np.nextafter(-levels, -np.inf), "below")
        return below + self._marginal(self._mass, "delta", levels, "above")

    def density(self, grids: Mapping[str, Array], phase: Phase) -> Array:
        in_phase = np.array(["elastic"] * self.z.nodes.size + ["lower", "upper"]) == phase
        along_y = self.y.basis("density")(grids["y"]).T if "y" in grids else np.ones(self.y.points.size)
        plane = np.tensordot(self.weights * in_phase, along_y, (1, 0))
        others = [name for name in grids if name != "y"]
        if len(others) == 2:
            at = dict(zip(others, np.meshgrid(*(grids[name] for name in others), indexing="ij"), strict=True))
            z = at["z"] if "z" in at else at["x"] - at["delta"]
            name = "x" if "x" in at else "delta"
            return self._surface(plane, "density")((at[name] + self._slope(name) * z, z))
        if not others:
            return plane.sum(axis=(0, 1))
        if others == ["z"]:
            values = self.z.basis("density")(grids["z"]) @ plane.sum(axis=0)
        else:
            values = self._marginal(plane, others[0], grids[others[0]], "density")
        return values.T if next(iter(grids)) == "y" else values

    @cached_property
    def _mass(self) -> Array:
        return self.weights.sum(axis=1)

    @cached_property
    def _speed(self) -> Array:
        return np.abs(self.y.points) @ self.weights

    def _slope(self, variable: str) -> int:
        """du/dz along the lines on which "x" or "delta" is constant."""
        return int(variable == "delta") - int(self.sheared)

    def _surface(self, plane: Array, part: Part) -> "scipy.interpolate.NdPPoly":
        """The elastic part of weights on (u, z, ...) as a piecewise polynomial."""
        along_u, along_z = self.u.basis(part), self.z.basis("density")
        coefficients = np.tensordot(along_u.c, np.tensordot(along_z.c, plane, (2, 1)), (2, 2))
        order = (0, 2, 1, 3, *range(4, coefficients.ndim))
        return scipy.interpolate.NdPPoly(coefficients.transpose(order), (along_u.x, along_z.x))

    def _marginal(self, plane: Array, variable: str, levels: Array, part: Part) -> Array:
        """The density or a tail of "x" or "delta", from weights on (u, z, ...)."""
        along_u, slope = self.u.basis(part), self._slope(variable)
        if slope == 0:
            return along_u(levels) @ plane.sum(axis=1)
        if not self.sheared:
            # Along x the law is smooth at the scale of the grid in z, whose nodes then make a good rule.
            return _shifted_sum(along_u, plane, levels[:, None] + slope * self.z.points)
        total = self._line_integrals(self._surface(plane, part), levels, slope)
        total += _shifted_sum(along_u, plane[:, -2:], levels[:, None] + slope * self.z.points[-2:])
        if part == "density" and len(self.u.atoms):
            # At a face an atom's share ends where the face's begins, so both must treat the jump alike.
            on_atoms = plane[self.u.nodes.size :].swapaxes(0, 1)
            positions = slope * (np.asarray(self.u.atoms) - levels[:, None])
            total += _shifted_sum(self.z.basis("density"), on_atoms, positions)
        return total

    def _line_integrals(self, surface: "scipy.interpolate.NdPPoly", levels: Array, slope: int) -> Array:
        """Integrate along u = level + slope·z, exactly: the lines are cut at every edge that they meet."""
        degree = (sum(surface.c.shape[:2]) - 1) // 2
        local = reference_nodes("gauss", degree)
        shares = np.polynomial.legendre.leggauss(degree + 1)[1] / 2
        z_edges = surface.x[1][1:-1]
        met = np.clip(slope * (self.u.edges - levels[:, None]), *z_edges[[0, -1]])
        cuts = np.sort(np.hstack([met, np.tile(z_edges, (levels.size, 1))]), axis=1)
        line, piece = np.nonzero(widths := np.diff(cuts, axis=1))
        z = cuts[line, piece, None] + widths[line, piece, None] * local
        values = np.moveaxis(surface((levels[line, None] + slope * z, z)), 1, -1) @ shares
        summation = scipy.sparse.csr_array(
            (widths[line, piece], (line, np.arange(line.size))), shape=(levels.size, line.size)
        )
        return summation @ values


def _shifted_sum(basis: "scipy.interpolate.PPoly", columns: Array, positions: Array) -> Array:
    """Σₖ of the function with weights columns[:, k] at positions[:, k]. At a jump, the mean of both sides."""
    positions = np.clip(positions, basis.x[:2].mean(), basis.x[-2:].mean())
    cells = np.array([np.searchsorted(basis.x, positions, side) - 1 for side in ("left", "right")])
    offsets = (positions - basis.x[cells]).reshape(cells.shape + (1,) * (columns.ndim - 2))
    values = np.zeros(())
    for coefficients in np.tensordot(basis.c, columns, 1):
        values = values * offsets + coefficients[cells, np.arange(columns.shape[1])]
    return values.mean(axis=0).sum(axis=1)


def split_faces(weights: Array, y: Array) -> Array:
    """Move the weights of the end nodes in z that yield (y·z > 0) to the two face entries."""
    split = np.concatenate([weights, np.zeros((*weights.shape[:2], 2))], axis=2)
    for end, face, yielding in ((0, -2, y < 0), (-3, -1, y > 0)):
        split[:, yielding, face] = split[:, yielding, end]
        split[:, yielding, end] = 0
    return split
