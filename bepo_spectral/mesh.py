"""A product of three axes of spectral elements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bepo.extend import Array, Axis


@dataclass(frozen=True, eq=False)
class Mesh:
    """`y` is symmetric about 0. An atom of `delta` holds the paths that have not yielded."""

    delta: Axis
    y: Axis
    z: Axis
    centre: float
    """A well-visited Δ."""
    absorbing: bool = False
    """Whether paths that reach an end of the range of Δ are removed."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.delta.points.size, self.y.points.size, self.z.points.size

    @property
    def is_symmetric(self) -> bool:
        return all(np.array_equal(a.edges, -a.edges[::-1]) and not a.centre for a in (self.delta, self.z))

    @cached_property
    def atom_traces(self) -> Array:
        """Shape (atom, face, node): a face's value at an atom, from the side that yielding moves toward."""
        traces = [self.delta.cardinal([np.nextafter(atom, -np.inf), atom]) for atom in self.delta.atoms]
        return np.reshape(traces, (-1, 2, self.delta.nodes.size))


def spaced_edges(start: float, stop: float, size: Callable[[Array], Array]) -> Array:
    """Edges from start to stop, in either order, whose elements have about the size asked for locally."""
    toward_an_end = np.geomspace(1e-14, 0.5, 600)
    shares = np.unique(np.r_[np.linspace(0, 1, 401), toward_an_end, 1 - toward_an_end])
    points = start * (1 - shares) + stop * shares
    counts = np.r_[0, np.cumsum(np.abs(np.diff(points)) / size((points[1:] + points[:-1]) / 2))]
    edges = np.interp(np.linspace(0, counts[-1], max(1, round(counts[-1])) + 1), counts, points)
    edges[[0, -1]] = start, stop
    return edges


def mirrored(edges: Array) -> Array:
    """Edges from 0 upward, completed symmetrically."""
    return np.r_[-edges[:0:-1], edges]
