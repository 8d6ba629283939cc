"""The young law: from a point until the first paths turn round on a plastic face.

Until then Z is the clamp of e = X − Δ(0), so (e, Y) is a diffusion of its own in two dimensions. Its law is
too narrow for any fixed mesh, and is followed in a moving frame instead: (e, Y) = mean + factor·ξ, where ξ
has the density of a standard normal times a Hermite series. For a linear force the series is 1.
docs/theory/propagator.md has the equations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.polynomial.hermite_e import hermegauss, hermevander

from bepo.arrays import Array, State
from bepo.model.oscillator import Oscillator

DEGREE, ROUGH_DEGREE, ROUGH_SLACK = 10, 8, 10
"""Of the series; and of the one that measures its error, whose steps are this many times less accurate. A
higher degree keeps a nonlinear law young for longer, and makes each step dearer."""
POINTS_PER_DEGREE = 4
"""Of the Gauss–Hermite rule. One would do for a polynomial force, but kinks need more."""
SEED, SEED_STEPS = 1e-5, 20
"""The frame starts from its leading order in t, at this share of the first time or of 1/ω. Its rates go as
1/t, so the first step is so many times shorter still."""
STEP_TOLERANCE, STEP_RTOL = 1e-2, 1e-13
"""Of one Runge–Kutta step, in deviations and per unit of tolerance, since hundreds add up. The solver's
relative tolerance is all but off, as a mean may lie many deviations from 0."""
ROUNDING = 1e-9
"""A forcing of the series below this share of the frame's rate of rotation is dropped. A series that stays
exactly 1 sets no limit to the step."""
LOOKS = np.linspace(0, 1, 9)[1:]
"""Where within a step the faces are watched. With fewer, a brief contact is more easily missed."""
TURNED = 1e-5
"""The probability of having turned on a face that ends the young law, per unit of tolerance. More would
spoil small tails, and less would hand a narrower law to the mesh."""
RETURN_RATE = 4
"""Per radian: a path that has turned is taken to be back inside the elastic range after a quarter radian."""
FAR, BEYOND, TURNING_POINTS = 9, 4, 48
"""The rule for the probability of turning, in deviations: from the limit out to the first, where a Gaussian
has 10⁻¹⁹ left, or the second beyond the limit if that is further, on so many points."""
TRUNCATION = 0.1
"""Of the series, per unit of tolerance. It is below 1 because far tails magnify it a hundredfold."""
FAST = 4
"""A law whose mean speed is so many deviations is hard for a mesh. Its series may use the whole tolerance,
at the price of wider errors."""
GROWN_AGE, GROWN_SWING = 20, 2
"""After so many radians, a law that swings by fewer deviations than this is as easy for a mesh, which then
costs less than the frame's steps."""
MOST_STEPS, MOST_NARROW_STEPS, NARROW_SWING = 2000, 50_000, 6
"""A mesh takes over after so many, about a second's work; or after the second number, if the law swings by so
many deviations and is therefore a hard one for it."""
MOST_SHEAR = 6
"""Over the frame's thickness. A thinner streak needs ever more points to be laid on a mesh."""


@dataclass(frozen=True, eq=False)
class YoungLaw:
    """The law at an early time, while it is too narrow for a mesh and no path has turned on a plastic face.

    It is a law of (e, Y), where e = X − Δ(0). The state is x = `delta` + e, y and z = clip(e, −b, b). With
    (e, Y) = `mean` + `factor` @ ξ, the density of ξ is a standard normal times a Hermite series.

    A method meets one in `Discretization.weights_of`, and lays it on its mesh with `young_quadrature` or
    `linear_deposit`.

    Parameters
    ----------
    time : float
        Since the start.
    delta : float
        Δ at the start, a length.
    b : float
        The yield limit, a length.
    mean : ndarray, shape (2,)
        The frame's centre in (e, y).
    factor : ndarray, shape (2, 2)
        The lower Cholesky factor of the frame's covariance.
    coefficients : ndarray, shape (degree + 1, degree + 1)
        Entry [i, j] multiplies the orthonormal Hermite polynomials of degree i in ξ₁ and j in ξ₂.
    turned : float, default 0
        The probability of the paths that have turned on a face, and are therefore misplaced.
    """

    time: float
    delta: float
    b: float
    mean: Array
    factor: Array
    coefficients: Array
    turned: float = 0.0

    @property
    def deviations(self) -> Array:
        """The frame's standard deviations of e and of Y, of shape (2,)."""
        return np.linalg.norm(self.factor, axis=1)

    @property
    def truncation(self) -> float:
        """The size of the series' last two degrees, which stands for what it leaves out."""
        return float(np.linalg.norm(self.coefficients[self._is_last]))

    def shortened(self) -> "YoungLaw":
        """The law without the series' last two degrees, to measure their effect.

        Returns
        -------
        YoungLaw
            With those coefficients set to 0.
        """
        return replace(self, coefficients=np.where(self._is_last, 0, self.coefficients))

    @property
    def _is_last(self) -> Array:
        return np.add(*np.indices(self.coefficients.shape)) >= len(self.coefficients) - 2

    def density(self, e: Array, y: Array) -> Array:
        """The joint density of e and Y on the product of two grids.

        Parameters
        ----------
        e : ndarray, shape (m,)
            Values of X − Δ(0), lengths.
        y : ndarray, shape (n,)
            Velocities.

        Returns
        -------
        ndarray, shape (m, n)
            Per length and velocity. A truncated series can be slightly negative far out.
        """
        first = (e - self.mean[0]) / self.factor[0, 0]
        second = (y - self.mean[1] - self.factor[1, 0] * first[:, None]) / self.factor[1, 1]
        along_first, along_second = (_hermite(xi, len(self.coefficients) - 1) for xi in (first, second))
        series = np.einsum("ik,ijk->ij", along_first @ self.coefficients, along_second)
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
    for last in MovingFrame(oscillator, start, DEGREE).while_young(times, tolerance):
        if last.time in times:
            laws.append(last)
    rough = MovingFrame(oscillator, start, ROUGH_DEGREE).laws_at(times[: len(laws)], ROUGH_SLACK * tolerance)
    return Youth(laws, rough, last if len(laws) < times.size else None)


def _hermite(points: Array, degree: int) -> Array:
    """The orthonormal Hermite polynomials at the points, along a new last axis."""
    return hermevander(points, degree) / np.sqrt(scipy.special.factorial(np.arange(degree + 1)))


class MovingFrame:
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

    def laws_at(self, times: Array, tolerance: float) -> list[YoungLaw]:
        """The law at each of the times, whether or not it is still young."""
        steps = self._steps(times, tolerance) if times.size else ()
        return [self._law(time, step(time)) for step, due in steps for time in due]

    def while_young(self, times: Array, tolerance: float) -> Iterator[YoungLaw]:
        """The law at close times, those asked for among them, until a mesh must take over."""
        frequency, turned = math.sqrt(self._oscillator.k), 0.0
        for count, (step, due) in enumerate(self._steps(times, tolerance)):
            looks = step.t_old + (step.t - step.t_old) * LOOKS
            # Under weak noise, all paths may graze a face between two looks.
            if np.prod(self._speed([step.t_old, step.t], step)) < 0:
                looks = np.r_[looks, scipy.optimize.brentq(self._speed, step.t_old, step.t, args=(step,))]
            looks = np.union1d(looks.clip(max=step.t), due)
            unknowns = step(looks)
            chances, lengths = self.turning_probability(unknowns), np.diff(looks, prepend=step.t_old)
            for time, values, chance, length in zip(looks, unknowns.T, chances, lengths, strict=True):
                turned += RETURN_RATE * frequency * chance * length
                law = replace(self._law(time, values), turned=turned + chance)
                if not _is_accurate(law, tolerance):
                    return
                yield law
            if _is_grown(law, frequency, count):
                return

    def _speed(self, time: float | list[float], step: "scipy.integrate.DenseOutput") -> Array:
        return step(time)[1] + self._origin[1]

    def _steps(self, times: Array, tolerance: float) -> Iterator[tuple["scipy.integrate.DenseOutput", Array]]:
        """Each Runge–Kutta step's interpolant, and those of the times that fall within the step."""
        seed, sigma = SEED * min(times[0], self._oscillator.k**-0.5), self._oscillator.sigma
        push = self._drift(self._origin[:1], self._origin[1:]).item()
        shift = [self._origin[1] * seed + push * seed**2 / 2, push * seed]
        # Brownian motion and its integral have the covariance σ²·[[t³/3, t²/2], [t²/2, t]].
        factor = sigma * math.sqrt(seed) * np.array([seed / math.sqrt(3), math.sqrt(3) / 2, 1 / 2])
        unknowns, first = np.r_[shift, factor, 1.0, np.zeros(self._kept.size - 1)], seed / SEED_STEPS
        solver = scipy.integrate.RK45(self.rates, seed, unknowns, times[-1], rtol=STEP_RTOL, first_step=first)
        while solver.status == "running":
            # The solver takes the root mean square over all unknowns, most of which are practically zero.
            sizes = np.r_[solver.y[[2, 4, 2, 4, 4]], np.ones(self._kept.size)] / math.sqrt(unknowns.size)
            solver.atol = STEP_TOLERANCE * tolerance * np.abs(sizes)
            with np.errstate(all="ignore"):
                solver.step()
            if solver.status != "failed":
                yield solver.dense_output(), times[(times > solver.t_old) & (times <= solver.t)]

    def _drift(self, e: Array, y: Array) -> Array:
        oscillator, x = self._oscillator, self._delta + e
        return oscillator.raw_force(x, y) - oscillator.restoring_force(x, e.clip(-oscillator.b, oscillator.b))

    def rates(self, time: float, unknowns: Array) -> Array:
        """The frame follows the force's statistical linearization, and the series takes up the rest."""
        (e, y), (e_spread, shear, y_spread) = self._origin + unknowns[:2], unknowns[2:5]
        series, first, second = unknowns[5:].reshape(self._kept.shape), self._points[:, None], self._points
        drift = self._drift(e + e_spread * first, y + shear * first + y_spread * second) + 0 * second
        (push, by_second), (by_first, _) = self._tests[:2] @ drift @ self._tests[:2].T
        residual, lower = drift - push - by_first * first - by_second * second, self._lowering
        rotation, relaxation = y_spread / e_spread, self._oscillator.diffusivity / y_spread**2
        flux = residual * (self._values @ series @ self._values.T)
        forcing = self._tests @ flux @ self._tests.T @ lower.T / y_spread
        forcing *= np.abs(forcing).max() > ROUNDING * rotation
        mixing = lower @ series @ lower - lower.T @ series @ lower.T
        change = rotation * mixing - relaxation * self._orders * series + forcing
        widening = by_second + relaxation * y_spread - rotation * shear
        frame = y, push, shear, rotation * y_spread + by_first, widening
        return np.concatenate([frame, (change * self._kept).ravel()])

    def turning_probability(self, unknowns: Array) -> Array:
        """By column, the frame's probability of being beyond the yield limit and moving back."""
        (e, y), (e_spread, shear, y_spread) = self._origin[:, None] + unknowns[:2], unknowns[2:5]
        sides = np.array([[-1.0], [1.0]])
        limit = (self._oscillator.b - sides * e) / e_spread
        xi = np.linspace(limit.clip(-FAR, FAR), (limit + BEYOND).clip(FAR, FAR + BEYOND), TURNING_POINTS)
        back = scipy.special.ndtr(-(sides * y + shear * xi) / y_spread)
        return np.trapezoid(np.exp(-(xi**2) / 2) * back, xi, axis=0).sum(axis=0) / math.sqrt(2 * math.pi)

    def _law(self, time: float, unknowns: Array) -> YoungLaw:
        mean, factor = self._origin + unknowns[:2], np.array([[unknowns[2], 0], unknowns[3:5]])
        series = unknowns[5:].reshape(self._kept.shape)
        return YoungLaw(float(time), self._delta, self._oscillator.b, mean, factor, series)


def _is_accurate(law: YoungLaw, tolerance: float) -> bool:
    """Whether few enough paths have turned, and the series leaves out little enough."""
    allowance = 1 if abs(law.mean[1]) > FAST * law.deviations[1] else TRUNCATION
    return law.turned <= TURNED * tolerance and law.truncation <= tolerance * allowance


def _is_grown(law: YoungLaw, frequency: float, steps: int) -> bool:
    """Whether a mesh should take over: the law is as wide as its swing, has cost too much, or is a streak."""
    (shear, thickness), swing = law.factor[1], math.hypot(law.mean[1], frequency * law.mean[0])
    is_wide = law.time * frequency > GROWN_AGE and swing < GROWN_SWING * law.deviations[1]
    is_spent = steps > (MOST_STEPS if swing < NARROW_SWING * law.deviations[1] else MOST_NARROW_STEPS)
    return is_wide or is_spent or abs(shear) > MOST_SHEAR * thickness
