"""The young law: from a point until the first paths turn round on a plastic face.

Until then Z is the clamp of e = X − Δ(0), so (e, Y) is a diffusion of its own in two dimensions. Its law is
too narrow for any fixed mesh, and is followed in a moving frame instead: (e, Y) = mean + factor·ξ, where ξ
has the density of a standard normal times a Hermite series. For a linear force the series is 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.polynomial.hermite_e import hermegauss, hermevander

from bepo.arrays import Array, State
from bepo.model.oscillator import Oscillator

DEGREE, ROUGH_DEGREE = 10, 8
"""Of the series, and of the one that measures its error."""
POINTS_PER_DEGREE = 4
"""Of the Gauss–Hermite rule. One would do for a polynomial force, but kinks need more."""
SEED = 1e-5
"""The frame starts from its leading order in t, at this share of the first time or of 1/ω."""
TURNED = 1e-5
"""The probability of having turned on a face that ends the young law, per unit of tolerance."""
STEP_TOLERANCE = 1e-2
"""Of one Runge–Kutta step, in deviations and per unit of tolerance, since hundreds add up."""
MOST_STEPS, MOST_NARROW_STEPS = 2000, 50_000
"""A mesh takes over after so many, about a second's work, or after more if the law is a hard one for it."""
LOOKS = np.linspace(0, 1, 9)[1:]
"""Where within a step the faces are watched."""


@dataclass(frozen=True, eq=False)
class YoungLaw:
    """The law of (e, Y) at one `time`. `coefficients` multiply orthonormal Hermite polynomials of ξ."""

    time: float
    delta: float
    """Δ at the start."""
    b: float
    mean: Array
    factor: Array
    """The lower Cholesky factor of the frame's covariance."""
    coefficients: Array
    turned: float = 0.0
    """The probability of the paths that have turned on a face, and are therefore misplaced."""

    @property
    def deviations(self) -> Array:
        return np.linalg.norm(self.factor, axis=1)

    @property
    def truncation(self) -> float:
        """The size of the series' last two degrees, which stands for what it leaves out."""
        return float(np.linalg.norm(self.coefficients[self._is_last]))

    def shortened(self) -> "YoungLaw":
        """Without the series' last two degrees."""
        return replace(self, coefficients=np.where(self._is_last, 0, self.coefficients))

    @property
    def _is_last(self) -> Array:
        orders = np.arange(len(self.coefficients))
        return np.add.outer(orders, orders) >= orders.size - 2

    def density(self, e: Array, y: Array) -> Array:
        """On the product of the two arrays."""
        first = (e - self.mean[0]) / self.factor[0, 0]
        second = (y - self.mean[1] - self.factor[1, 0] * first[:, None]) / self.factor[1, 1]
        degree = len(self.coefficients) - 1
        series = np.einsum(
            "ik,ijk->ij", _hermite(first, degree) @ self.coefficients, _hermite(second, degree)
        )
        normal = np.exp(-(first[:, None] ** 2 + second**2) / 2) / (2 * math.pi)
        return series * normal / np.diag(self.factor).prod()


@dataclass(frozen=True)
class Youth:
    """The young law at those of the times that it reaches, and where a mesh is to take over."""

    laws: list[YoungLaw]
    rough_laws: list[YoungLaw]
    """The same from a shorter series and longer steps."""
    last: YoungLaw | None
    """None if all times were reached, or if paths turn on a face from the very start."""


def follow_youth(oscillator: Oscillator, start: State, times: Array, tolerance: float) -> Youth:
    """Follow the law toward increasing, positive times for as long as it is young."""
    laws, last = [], None
    for last in _Frame(oscillator, start, DEGREE).while_young(times, tolerance):
        if last.time in times:
            laws.append(last)
    rough = _Frame(oscillator, start, ROUGH_DEGREE).laws_at(times[: len(laws)], 10 * tolerance)
    return Youth(laws, list(rough), last if len(laws) < times.size else None)


def _hermite(points: Array, degree: int) -> Array:
    return hermevander(points, degree) / np.sqrt(scipy.special.factorial(np.arange(degree + 1)))


class _Frame:
    """The unknowns are the mean's shift from the start, the factor's three entries, and the coefficients."""

    def __init__(self, oscillator: Oscillator, start: State, degree: int) -> None:
        self._oscillator, self._delta = oscillator, start[0] - start[2]
        self._origin = np.array([start[2], start[1]])
        self._points, shares = hermegauss(POINTS_PER_DEGREE * degree)
        self._values = _hermite(self._points, degree)
        self._tests = self._values.T * shares / shares.sum()
        self._orders = np.arange(degree + 1)
        self._kept = np.add.outer(self._orders, self._orders) <= degree
        self._lowering = np.diag(np.sqrt(self._orders[1:]), -1)

    def laws_at(self, times: Array, tolerance: float) -> Iterator[YoungLaw]:
        for step in self._steps(times, tolerance) if times.size else ():
            yield from (
                self._law(time, step(time)) for time in times[(times > step.t_old) & (times <= step.t)]
            )

    def while_young(self, times: Array, tolerance: float) -> Iterator[YoungLaw]:
        """The law at close times, those asked for among them."""
        frequency, turned = math.sqrt(self._oscillator.k), 0.0
        for count, step in enumerate(self._steps(times, tolerance)):
            looks = step.t_old + (step.t - step.t_old) * LOOKS
            # Under weak noise, all paths may graze a face between two looks.
            before, after = step([step.t_old, step.t])[1] + self._origin[1]
            if before * after < 0:
                looks = np.r_[looks, scipy.optimize.brentq(self._speed, step.t_old, step.t, args=(step,))]
            looks = np.union1d(looks.clip(max=step.t), times[(times > step.t_old) & (times <= step.t)])
            unknowns = step(looks)
            chances, lengths = self._turning(unknowns), np.diff(looks, prepend=step.t_old)
            for time, values, chance, length in zip(looks, unknowns.T, chances, lengths, strict=True):
                # A path that has turned is back inside the elastic range after about a quarter radian.
                turned += 4 * frequency * chance * length
                law = replace(self._law(time, values), turned=turned + chance)
                if not (law.turned <= TURNED * tolerance and law.truncation <= tolerance * _allowance(law)):
                    return
                yield law
            if _is_grown(law, frequency, count):
                return

    def _speed(self, time: float, step: "scipy.integrate.DenseOutput") -> float:
        return step(time)[1] + self._origin[1]

    def _steps(self, times: Array, tolerance: float) -> Iterator["scipy.integrate.DenseOutput"]:
        seed, sigma = SEED * min(times[0], self._oscillator.k**-0.5), self._oscillator.sigma
        push = float(self._drift(self._origin[:1], self._origin[1:])[0])
        shift = [self._origin[1] * seed + push * seed**2 / 2, push * seed]
        factor = sigma * math.sqrt(seed) * np.array([seed / math.sqrt(3), math.sqrt(3) / 2, 1 / 2])
        unknowns = np.r_[shift, factor, 1.0, np.zeros(self._kept.size - 1)]
        solver = scipy.integrate.RK45(
            self._rates, seed, unknowns, times[-1], rtol=1e-13, first_step=seed / 20
        )
        while solver.status == "running":
            # The solver takes the root mean square over all unknowns, most of which are practically zero.
            sizes = np.r_[solver.y[[2, 4, 2, 4, 4]], np.ones(self._kept.size)] / math.sqrt(unknowns.size)
            solver.atol = STEP_TOLERANCE * tolerance * np.abs(sizes)
            with np.errstate(all="ignore"):
                solver.step()
            if solver.status != "failed":
                yield solver.dense_output()

    def _drift(self, e: Array, y: Array) -> Array:
        oscillator, x = self._oscillator, self._delta + e
        return oscillator.raw_force(x, y) - oscillator.restoring_force(x, e.clip(-oscillator.b, oscillator.b))

    def _rates(self, time: float, unknowns: Array) -> Array:
        """The frame follows the force's statistical linearization, and the series takes up the rest."""
        (e, y), (e_spread, shear, y_spread) = self._origin + unknowns[:2], unknowns[2:5]
        series, first, second = unknowns[5:].reshape(self._kept.shape), self._points[:, None], self._points
        drift = self._drift(e + e_spread * first, y + shear * first + y_spread * second) + 0 * second
        (push, by_second), (by_first, _) = self._tests[:2] @ drift @ self._tests[:2].T
        rest = (drift - push - by_first * first - by_second * second) * (
            self._values @ series @ self._values.T
        )
        turning, relaxing = y_spread / e_spread, self._oscillator.diffusivity / y_spread**2
        lower = self._lowering
        forcing = self._tests @ rest @ self._tests.T @ lower.T / y_spread
        # A series that stays exactly 1 sets no limit to the step, so rounding must not wake it.
        forcing *= np.abs(forcing).max() > 1e-9 * turning
        change = (
            turning * (lower @ series @ lower - lower.T @ series @ lower.T)
            - relaxing * self._orders * series
            + forcing
        )
        frame = (
            y,
            push,
            shear,
            turning * y_spread + by_first,
            by_second + relaxing * y_spread - turning * shear,
        )
        return np.concatenate([frame, (change * self._kept).ravel()])

    def _turning(self, unknowns: Array) -> Array:
        """By column, the frame's probability of being beyond the yield limit and moving back."""
        (e, y), (e_spread, shear, y_spread) = self._origin[:, None] + unknowns[:2], unknowns[2:5]
        sides = np.array([[-1.0], [1.0]])
        limit = (self._oscillator.b - sides * e) / e_spread
        # Nothing counts beyond nine deviations.
        beyond = np.linspace(limit.clip(-9, 9), (limit + 4).clip(9, 13), 48)
        back = scipy.special.ndtr(-(sides * y + shear * beyond) / y_spread)
        return np.trapezoid(np.exp(-(beyond**2) / 2) * back, beyond, axis=0).sum(axis=0) / math.sqrt(
            2 * math.pi
        )

    def _law(self, time: float, unknowns: Array) -> YoungLaw:
        factor = np.array([[unknowns[2], 0], unknowns[3:5]])
        series = unknowns[5:].reshape(self._kept.shape)
        return YoungLaw(
            float(time), self._delta, self._oscillator.b, self._origin + unknowns[:2], factor, series
        )


def _allowance(law: YoungLaw) -> float:
    """Of the series' truncation, per unit of tolerance. Far tails magnify it a hundredfold.

    A law that moves many of its widths is hard for a mesh, and gets more, at the price of wider errors.
    """
    return 1.0 if abs(law.mean[1]) > 4 * law.deviations[1] else 0.1


def _is_grown(law: YoungLaw, frequency: float, steps: int) -> bool:
    """Whether a mesh now does as well, because the law is as wide as its swing; or if it is a thin streak."""
    (shear, thickness), swing = law.factor[1], math.hypot(law.mean[1], frequency * law.mean[0])
    is_wide = law.time * frequency > 20 and swing < 2 * law.deviations[1]
    is_spent = steps > (MOST_STEPS if swing < 6 * law.deviations[1] else MOST_NARROW_STEPS)
    return is_wide or is_spent or abs(shear) > 6 * thickness
