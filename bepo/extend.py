"""What the author of a method needs. The four methods that ship with bepo use nothing else."""

from bepo import checks
from bepo.accuracy.approximation import INTENSITY, MESH, RANGE, SAMPLING, Approximation, Comparison, tail_size
from bepo.arrays import Array, Observable, State
from bepo.compiling import cached_njit
from bepo.laws.axis import Axis
from bepo.laws.cells import VTK_ORDER, tensor_cells
from bepo.laws.covariance import Covariance, SampledCovariance
from bepo.laws.demand_law import DemandLaw, Focus
from bepo.laws.discretization import Discretization, Resolvent, require_within
from bepo.laws.generator import Generator
from bepo.laws.grid_law import GridLaw, split_faces
from bepo.laws.law import STATISTICS, Law
from bepo.laws.mesh_law import MeshLaw
from bepo.laws.sampled_law import SampledLaw
from bepo.laws.young_law import linear_deposit, young_quadrature
from bepo.methods.direct import AnchoredResolvent, SparseFactors, direct_resolvent
from bepo.methods.evolution import Trajectory, laws_in_time
from bepo.methods.grid import (
    GridDiscretization,
    GridMethod,
    coarsened_shape,
    richardson_factor,
    uniform_nodes,
    widened,
)
from bepo.methods.method import Method
from bepo.methods.passage import mean_passage_time
from bepo.methods.pde_method import PdeMethod
from bepo.methods.spectrum import Spectrum, covariances, spectrum_on
from bepo.model.scales import Scales
from bepo.model.shaking import Shaking, Soil
from bepo.model.task import Task
from bepo.model.young import YoungLaw
from bepo.results.field import NodalValues
from bepo.runtime import interruptibly, remote_map, report_progress, require_memory, thread_count, thread_map

__all__ = [
    "INTENSITY",
    "MESH",
    "RANGE",
    "SAMPLING",
    "STATISTICS",
    "VTK_ORDER",
    "AnchoredResolvent",
    "Approximation",
    "Array",
    "Axis",
    "Comparison",
    "Covariance",
    "DemandLaw",
    "Discretization",
    "Focus",
    "Generator",
    "GridDiscretization",
    "GridLaw",
    "GridMethod",
    "Law",
    "MeshLaw",
    "Method",
    "NodalValues",
    "Observable",
    "PdeMethod",
    "Resolvent",
    "SampledCovariance",
    "SampledLaw",
    "Scales",
    "Shaking",
    "Soil",
    "SparseFactors",
    "Spectrum",
    "State",
    "Task",
    "Trajectory",
    "YoungLaw",
    "cached_njit",
    "checks",
    "coarsened_shape",
    "covariances",
    "direct_resolvent",
    "interruptibly",
    "laws_in_time",
    "linear_deposit",
    "mean_passage_time",
    "remote_map",
    "report_progress",
    "require_memory",
    "require_within",
    "richardson_factor",
    "spectrum_on",
    "split_faces",
    "tail_size",
    "tensor_cells",
    "thread_count",
    "thread_map",
    "uniform_nodes",
    "widened",
    "young_quadrature",
]
