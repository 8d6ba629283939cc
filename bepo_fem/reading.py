"""The error of reading a level between the nodes."""

from dataclasses import replace

from scipy import ndimage

from bepo.extend import MESH, Approximation, Comparison, GridLaw, Law

SPREAD = (0.25, 0.5, 0.25)
"""The binomial filter. It adds a quarter of the second difference to each weight."""
FACTOR = 1 / 12
"""Of the change that the spread makes, h²·f″/4. In the tails of three frames the error was about h²·f″/50."""


def with_reading_error(laws: Approximation[Law]) -> Approximation[Law]:
    """Two meshes can agree over a wide stretch of a tail. Its curvature, which both misread, stays."""
    if not isinstance(best := laws.best, GridLaw) or best.unyielded():  # A young law has no mesh.
        return laws
    spread = replace(best, weights=ndimage.convolve1d(best.weights, SPREAD, axis=0))
    reading = Comparison[Law](MESH, best, spread, 0.0, {"crossing_rate": FACTOR, "exceedance": FACTOR})
    return replace(laws, comparisons=(*laws.comparisons, reading))
