"""The method's options, their defaults, and the grids that measure its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from scipy import sparse

from bepo import Oscillator
from bepo.extend import (
    MESH,
    RANGE,
    Approximation,
    Array,
    Comparison,
    Discretization,
    Law,
    PdeMethod,
    State,
    Task,
    checks,
    coarsened_shape,
    require_memory,
    richardson_factor,
)
from bepo_fd.scheme import WIDEN_THE_BOX, Scheme

BYTES_PER_NODE = 400
SAFE_ORDER = 1.6
"""The order that errors allow for: the corners y = 0, z = ±b keep some figures below 2."""
FACE_ORDERS = {"plastic_probability": 0.5, "plastic_flow_rate": 1.0}
X_REACH, LEAST_REACH = 4.8, 3.7
"""In deviations of X: the default box, and the least that keeps its cut of E[X²] below the grid's error."""
REFINE = "raise 'shape' or use another method"
REMEDIES = {
    "grid": REFINE,
    MESH: REFINE,
    "box": WIDEN_THE_BOX,
    RANGE: WIDEN_THE_BOX,
    "finite λ": "Δ has not mixed within the time 1/λ, so lower 'lam'",
    "mollifier": "leave 'mollifier' at its default of one cell",
}


@dataclass(frozen=True)
class FiniteDifference(PdeMethod):
    """The paper's scheme on the box |x| ≤ `x_max`, |y| ≤ `y_max`, |z| ≤ b.

    `shape` is one odd number of nodes or three (default: 129, or 65 at finite times). `lam` stands in
    for the limit λ → 0. `mollifier` is the width ε₀, in units of x, of the Gaussian that stands in for
    a level (default: one cell). The box and λ default from the oscillator's scales.
    """

    shape: int | tuple[int, int, int] | None = None
    lam: float | None = None
    x_max: float | None = None
    y_max: float | None = None
    mollifier: float | None = None

    order = 2

    def __post_init__(self) -> None:
        if self.shape is not None:
            checks.node_counts("shape", self.shape, least=3)
        for name in ("lam", "x_max", "y_max", "mollifier"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))

    def matrix(self, oscillator: Oscillator) -> sparse.csr_array:
        """The paper's M_λ, in its ordering and scaling."""
        return self._scheme(Task(oscillator)).matrix()

    def origin(self, task: Task) -> State:
        return 0.0, 0.0, 0.0

    def stationary(self, task: Task) -> Approximation[Law]:
        laws: Any = super().stationary(task)
        scheme = self._scheme(task)
        biased = next(comparison.first for comparison in laws.comparisons if comparison.cause == "box")
        limit = replace(_cheap(scheme), lam=0.0).stationary_law(self.origin(task))
        comparisons = [*laws.comparisons, Comparison("finite λ", biased, limit)]
        best = laws.best
        if self.mollifier is not None:
            best = replace(best, mollifier=self.mollifier)
            comparisons.append(Comparison("mollifier", best, laws.best))
        settings = {**laws.settings, "lam": scheme.lam, "mollifier": float(best.mollifier)}
        return replace(laws, best=best, comparisons=tuple(comparisons), settings=settings)

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        """A Δ that wanders freely can outgrow its rough scale. The box is then sized by the laws found."""
        laws = super().evolve(task, times)
        spreads = [law.spread("x") for law in laws.best]
        least, wanted = (max(abs(mean) + n * std for mean, std in spreads) for n in (LEAST_REACH, X_REACH))
        if self.x_max or not least > self._scheme(task).x_max:
            return laws
        return replace(self, x_max=wanted).evolve(task, times)

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "FiniteDifference":
        return replace(self, shape=coarsened_shape(self._scheme(task).shape, halvings, direction))

    def discretize(self, task: Task) -> Approximation[Discretization]:
        scheme = self._scheme(task)
        halved, cheap = _halved(scheme), _cheap(scheme)
        ratio = 2 if min(scheme.shape) >= 17 else 0.5
        factor = richardson_factor(ratio, SAFE_ORDER)
        slow = {question: richardson_factor(ratio, order) for question, order in FACE_ORDERS.items()}
        comparisons: list[Comparison[Discretization]] = [
            Comparison("grid", scheme, halved, factor, slow),
            Comparison("box", cheap, _widened(cheap)),
        ]
        if min(scheme.shape) >= 65:
            # A second pair of grids guards against a chance agreement of the first. Curves have their
            # neighbouring levels for that, and the coarsest grid says nothing of their tails.
            guard = {"crossing_rate": 0.0, "exceedance": 0.0, "plastic_flow_rate": factor}
            comparisons.append(Comparison("grid", halved, cheap, factor / 4, guard))
        settings = {"shape": list(scheme.shape), "x_max": scheme.x_max, "y_max": scheme.y_max}
        return Approximation(scheme, tuple(comparisons), rounding=1e-9, remedies=REMEDIES, settings=settings)

    def _scheme(self, task: Task) -> Scheme:
        shape = checks.node_counts("shape", self.shape or (65 if task.marching else 129), least=3)
        require_memory(BYTES_PER_NODE * math.prod(shape), "A grid of 'shape' {}×{}×{}".format(*shape))
        x_max = self.x_max or max(map(abs, task.span("x", X_REACH)))
        y_max = self.y_max or task.span("y", 5.0)[1]
        lam = self.lam or 1e-6 / min(task.scales.mixing_time, 1e6 / task.scales.frequency)
        return Scheme(task.oscillator, shape, x_max, y_max, lam)


def _resized(scheme: Scheme, size: Callable[[int], int]) -> Scheme:
    first, second, third = map(size, scheme.shape)
    return replace(scheme, shape=(first, second, third), tolerance=1e-8)


def _halved(scheme: Scheme) -> Scheme:
    """Half as many cells, except that a direction too coarse to halve is doubled."""
    return _resized(scheme, lambda n: n // 2 | 1 if n >= 17 else 2 * n - 1)


def _cheap(scheme: Scheme) -> Scheme:
    """The grid on which the effects of the box and of λ are measured."""
    return _resized(scheme, lambda n: n // 4 | 1 if n >= 65 else min(max(n, 9), 17))


def _widened(scheme: Scheme) -> Scheme:
    """The same cells in a box half as large again."""
    half_x, half_y = (n // 2 for n in scheme.shape[:2])
    wide_x, wide_y = math.ceil(1.5 * half_x), math.ceil(1.5 * half_y)
    return replace(
        scheme,
        shape=(2 * wide_x + 1, 2 * wide_y + 1, scheme.shape[2]),
        x_max=scheme.x_max * wide_x / half_x,
        y_max=scheme.y_max * wide_y / half_y,
    )
