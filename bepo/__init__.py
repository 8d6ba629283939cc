"""Statistics of the white-noise-driven bilinear elasto-plastic oscillator.

The names listed here, in `bepo.extend` and in each method's package are the public surface.
"""

from bepo.errors import AccuracyWarning, ConvergenceError, InputError, UnsupportedError
from bepo.methods.registry import method_names
from bepo.methods.solving import resolvent, solve
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.results.density import Density
from bepo.results.estimate import Estimate
from bepo.results.field import Field
from bepo.results.measure import Measure
from bepo.results.path import Path

__all__ = [
    "PAPER_CASE",
    "AccuracyWarning",
    "ConvergenceError",
    "Density",
    "Estimate",
    "Field",
    "InputError",
    "Measure",
    "Oscillator",
    "Path",
    "UnsupportedError",
    "method_names",
    "resolvent",
    "solve",
]
