"""Statistics of the white-noise-driven bilinear elasto-plastic oscillator.

The names listed here, in `bepo.extend` and in each method's package are the public surface.
"""

from bepo.accuracy.estimate import Estimate
from bepo.earthquakes.demand import Demand
from bepo.earthquakes.design import design
from bepo.earthquakes.designed import Design
from bepo.earthquakes.fragility import fragility
from bepo.earthquakes.fragility_curves import Fragility, FragilityCurve
from bepo.earthquakes.motion import GroundMotion
from bepo.earthquakes.solving import earthquake, read_earthquake
from bepo.errors import (
    AccuracyWarning,
    ClusterError,
    ConvergenceError,
    InputError,
    ResourceError,
    UnsupportedError,
)
from bepo.files.description import read_oscillator
from bepo.laws.generator import Generator
from bepo.methods.correlation import correlation
from bepo.methods.finite_time import expectation, first_passage, transient
from bepo.methods.generator import generator
from bepo.methods.registry import method_names
from bepo.methods.solving import resolvent, solve
from bepo.model.lyapunov import Lyapunov, lyapunov
from bepo.model.oscillator import PAPER_CASE, Oscillator
from bepo.model.structure import Structure
from bepo.pools.cluster import cluster
from bepo.records.reading import read_record
from bepo.records.record import Record
from bepo.records.response import Response, respond
from bepo.reports.loading import load
from bepo.results.correlation import Correlation
from bepo.results.density import Density
from bepo.results.field import Field
from bepo.results.history import History
from bepo.results.measure import Measure
from bepo.results.passage import FirstPassage
from bepo.results.path import Path
from bepo.studies.comparison import CrossCheck, compare, compare_passages, compare_resolvents
from bepo.studies.convergence import Convergence, convergence_study
from bepo.studies.cost import CostStudy, cost_study
from bepo.studies.flattening import Flattening, lambda_study
from bepo.studies.sweep import sweep
from bepo.studies.sweep_results import Sweep
from bepo.verification.check import Check, Verification
from bepo.verification.suite import verify

__all__ = [
    "PAPER_CASE",
    "AccuracyWarning",
    "Check",
    "ClusterError",
    "Convergence",
    "ConvergenceError",
    "Correlation",
    "CostStudy",
    "CrossCheck",
    "Demand",
    "Density",
    "Design",
    "Estimate",
    "Field",
    "FirstPassage",
    "Flattening",
    "Fragility",
    "FragilityCurve",
    "Generator",
    "GroundMotion",
    "History",
    "InputError",
    "Lyapunov",
    "Measure",
    "Oscillator",
    "Path",
    "Record",
    "ResourceError",
    "Response",
    "Structure",
    "Sweep",
    "UnsupportedError",
    "Verification",
    "cluster",
    "compare",
    "compare_passages",
    "compare_resolvents",
    "convergence_study",
    "correlation",
    "cost_study",
    "design",
    "earthquake",
    "expectation",
    "first_passage",
    "fragility",
    "generator",
    "lambda_study",
    "load",
    "lyapunov",
    "method_names",
    "read_earthquake",
    "read_oscillator",
    "read_record",
    "resolvent",
    "respond",
    "solve",
    "sweep",
    "transient",
    "verify",
]
