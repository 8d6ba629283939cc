"""Rough sizes of the response, from an energy balance. Every default of every method starts here.

The response is taken as a fast Gaussian vibration about a slowly diffusing Δ. The sizes are good to a factor
of about 1.5, and times to a factor of a few. docs/theory/scales.md derives each estimate.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial.hermite_e import hermegauss

from bepo.arrays import Array
from bepo.errors import InputError, quote
from bepo.model.oscillator import Oscillator
from bepo.model.stability import obstacle

NORMAL, WEIGHTS = hermegauss(12)
"""The rule for means over a standard normal. It is exact to degree 23, and rough at a kink in the force."""
WEIGHTS /= WEIGHTS.sum()
ITERATIONS = 4
"""Between the vibration and Δ, which depend on each other. Each about halves the stiffness's error."""
LEAST_STIFFNESS = 0.25
"""A guard, as a share of k: a softening force could make the linearized stiffness zero or negative."""
TEMPERATURES = np.geomspace(1e-10, 1e10, 161)
"""Where the energy balance is sought, in units of σ²/2√k, in which the answer is 1/2ζ for a ratio ζ."""
TERMINAL_SPEEDS = np.geomspace(1e-2, 1e8, 1001)
"""Where the speed of steady sliding is sought, in deviations of Y. Neighbours are 2% apart."""
RARE_MOBILITY, RARE_COOLING = 1.6, 2
"""Of Δ's mobility and temperature under rare yielding. Their ratio, about √(2/π), is derived from the
diffusivity of Δ. The common factor 2 is empirical; a larger one narrows the law of Δ."""
VISCOUS_EXPONENT = 3
"""Empirical: the viscous mobility fades as this power of the share of yielding. With 1 it would, under
light damping, never give way to the mobility of rare yielding."""
LEAST_MOBILITY = 0.05
"""A guard, in units of b/√E[Y²]: at a finite time Δ keeps a range for a mesh, however rare yielding is."""
FIRST_GRID = np.sinh(np.linspace(-22, 22, 221))
"""Where the potential of Δ is first sampled, in units of √(Θ/k): 0.2 apart at 0, and out to 2·10⁹."""
ZOOMS, ZOOM_NODES, RESOLVED_NODES = 5, 121, 30
"""At most so many grids, the later ones even and of so many nodes, until more than the last are in the well.
Fewer would misjudge a narrow well far from 0."""
WELL_DEPTH, WALL_HEIGHT = 30, 40
"""In units of Θ. The well ends where the density is e⁻³⁰ of its peak. A wall that confines Δ for a finite
time must be higher than that, or the well would seem to have no end."""
TINY, HUGE = 1e-100, 1e200
"""Guards of floating point: the mobility is divided by, and the force on Δ is integrated."""


@dataclass(frozen=True)
class Scales:
    """Rough sizes of an oscillator's response, from which a method sets its ranges and steps.

    A method reads them from ``task.scales``. Lengths are good to a factor of about 1.5, and times to a
    factor of a few. All are in the oscillator's own units.

    Parameters
    ----------
    frequency : float
        The angular frequency of elastic vibration, in radians per time.
    damping : float
        The viscous coefficient that would dissipate as much as force and yielding do, per time. At a finite
        horizon, energy that has had no time to build up counts as dissipated.
    y_mean : float
        The mean velocity. It is zero, unless a load above the yield force drives Δ along for ever.
    y_deviation : float
        The standard deviation of Y, a length per time.
    delta_mean : float
        The mean of Δ, a length.
    delta_deviation : float
        The standard deviation of Δ, a length. In the long run of an oscillator that drifts freely, Δ has no
        law, and this and `delta_mean` are 0.
    x_deviation : float
        The standard deviation of X, a length.
    yield_share : float
        The share of the motion of X that is plastic, from 0 to 1.
    mixing_time : float
        How long the oscillator takes to forget its start, which Δ usually decides.
    """

    frequency: float
    damping: float
    y_mean: float
    y_deviation: float
    delta_mean: float
    delta_deviation: float
    x_deviation: float
    yield_share: float
    mixing_time: float


@np.errstate(all="ignore")  # The force is tried far beyond its useful range, and each result is checked.
def estimate_scales(oscillator: Oscillator, horizon: float = math.inf) -> Scales:
    """The scales of the stationary response, or of the response from rest up to a time."""
    b, stiffness = oscillator.b, oscillator.k
    mean = variance = delta_time = 0.0
    # Where nothing else resists a steady load, the elastic part carries it.
    load = oscillator.force_at(np.zeros(1), np.zeros(1)).item() if oscillator.drifts_freely else 0.0
    for _ in range(ITERATIONS):
        temperature = balance_energy(oscillator, stiffness, mean, variance, horizon)
        speed, swing = math.sqrt(temperature), math.sqrt(temperature / stiffness)
        share, damping = yield_share(b, load / oscillator.k, swing), oscillator.diffusivity / temperature
        if oscillator.drifts_freely and math.isinf(horizon):
            break
        mobility, theta = delta_mobility(share, b, speed, damping), plastic_temperature(temperature, swing, b)
        # An implicit Euler step over the horizon acts on Δ like a spring toward its start.
        tether = 1 / (max(mobility, LEAST_MOBILITY * b / speed) * horizon)
        mean, variance = boltzmann_moments(oscillator, speed, min(swing, b), theta, tether)
        delta_time = variance / (mobility * theta)
        stiffness = math.sqrt(stiffness * equivalent_stiffness(oscillator, mean, swing**2 + variance, speed))
    return Scales(
        frequency=math.sqrt(stiffness),
        damping=damping,
        y_mean=terminal_speed(oscillator, load, speed),
        y_deviation=speed,
        delta_mean=0.0 if oscillator.traits.odd else mean,
        delta_deviation=math.sqrt(variance),
        x_deviation=math.sqrt(variance + min(swing, b) ** 2),
        yield_share=share,
        mixing_time=mixing_time(delta_time, damping, stiffness),
    )


def net_power(oscillator: Oscillator, stiffness: float, mean: float, variance: float, T: Array) -> Array:
    """By temperature T = E[Y²], what the noise feeds in less what a Gaussian response dissipates.

    That is σ²/2 + E[Y·force] − k(1−α)b·E|dΔ/dt|, where Δ moves with Y whenever the vibration is beyond b.
    """
    speed = np.sqrt(T)
    x = mean + np.sqrt(T / stiffness + variance)[:, None, None] * NORMAL[:, None]
    y = speed[:, None, None] * NORMAL[NORMAL > 0]
    # Pairing y with −y cancels the conservative part of the force before it can drown the rest in rounding.
    work = y * (oscillator.raw_force(x, -y) - oscillator.raw_force(x, y)) + 0 * x
    share = scipy.special.erfc(oscillator.b * math.sqrt(stiffness / 2) / speed)
    plastic = oscillator.yield_resistance * (speed * math.sqrt(2 / math.pi) * share)
    return oscillator.diffusivity - work @ WEIGHTS[NORMAL > 0] @ WEIGHTS - plastic


def balance_energy(
    oscillator: Oscillator, stiffness: float, mean: float, variance: float, horizon: float
) -> float:
    """The temperature at which the net power first vanishes, or that reached at the horizon."""
    temperature = oscillator.diffusivity / math.sqrt(oscillator.k) * TEMPERATURES
    gain = net_power(oscillator, stiffness, mean, variance, temperature)
    rising = np.logical_and.accumulate(gain > 0).sum()
    passed = np.r_[0, temperature[:rising]]
    # dT/dt is twice the net power while all the energy is kinetic, and less once the spring takes its half.
    clock = np.r_[0, np.cumsum(np.diff(passed) / (2 * gain[:rising]))]
    if rising and horizon <= clock[-1]:
        return float(np.interp(horizon, clock, passed))
    if not 0 < rising < gain.size or not np.isfinite(gain[rising]):
        raise _unbounded(oscillator)
    bracket = [rising - 1, rising]
    return float(np.interp(0, -gain[bracket], temperature[bracket]))


def yield_share(b: float, offset: float, swing: float) -> float:
    """The probability that a Gaussian of mean `offset` and deviation `swing` is beyond ±b."""
    return sum(math.erfc(gap / swing / math.sqrt(2)) for gap in (b - offset, b + offset)) / 2


def delta_mobility(share: float, b: float, speed: float, damping: float) -> float:
    """The mean speed of Δ per unit force: from the imbalance of rare slides, or 1/damping at b = 0."""
    return max(RARE_MOBILITY * share * b / speed, share**VISCOUS_EXPONENT / damping, TINY / damping)


def plastic_temperature(temperature: float, swing: float, b: float) -> float:
    """Θ, the diffusivity of Δ over its mobility (Einstein's relation). It is T at b = 0, and then falls."""
    return temperature * swing**2 / (swing**2 + RARE_COOLING * b**2)


def delta_potential(
    oscillator: Oscillator, delta: Array, speed: float, swing: float, tether: float
) -> tuple[Array, Array]:
    """The usable nodes, and on them U = ∫[(kα + tether)·Δ − force], with X a `swing` either side of Δ."""
    force = _mean_force(oscillator, delta[:, None] + [-swing, swing], speed).mean(axis=1)
    pull = (oscillator.k * oscillator.alpha + tether) * delta - force
    delta, pull = delta[usable := np.abs(pull) < HUGE], pull[usable]
    if delta.size < 3:
        raise _unbounded(oscillator)
    # Summing outward from the middle keeps the far ends from drowning the well in rounding.
    steps, middle = np.diff(delta) * (pull[1:] + pull[:-1]) / 2, np.abs(delta).argmin()
    return delta, np.r_[-steps[:middle][::-1].cumsum()[::-1], 0, steps[middle:].cumsum()]


def boltzmann_moments(
    oscillator: Oscillator, speed: float, swing: float, theta: float, tether: float
) -> tuple[float, float]:
    """The mean and variance of Δ under the density exp(−U/Θ), on grids that close in on the well of U."""
    delta = math.sqrt(theta / oscillator.k) * FIRST_GRID
    for zoom in range(ZOOMS):
        delta, energy = delta_potential(oscillator, delta, speed, swing, tether)
        if tether and zoom == 0:
            # In a short time the way out of a well is not found, even if the force leads to a deeper one.
            walls = delta[energy > WALL_HEIGHT * theta]
            low, high = walls[walls < 0].max(initial=-HUGE), walls[walls > 0].min(initial=HUGE)
            delta, energy = delta[within := (low <= delta) & (delta <= high)], energy[within]
        energy = (energy - energy.min()) / theta
        well = np.flatnonzero(energy < WELL_DEPTH)
        if zoom == 0 and (well[0] == 0 or well[-1] == delta.size - 1):
            raise _unbounded(oscillator)
        if zoom > 0 and well.size > RESOLVED_NODES:
            break
        low, high = delta.take([well[0] - 1, well[-1] + 1], mode="clip")
        nodes = np.linspace(low, high, ZOOM_NODES)
        delta, energy = nodes, np.interp(nodes, delta, energy)
    weights = np.exp(energy.min() - energy)
    mean = np.average(delta, weights=weights)
    return float(mean), float(np.average((delta - mean) ** 2, weights=weights))


def equivalent_stiffness(oscillator: Oscillator, mean: float, variance: float, speed: float) -> float:
    """k − Cov(X, force)/Var X for a Gaussian X: the force's statistical linearization."""
    offsets = math.sqrt(variance) * NORMAL
    slope = float(WEIGHTS @ (offsets * _mean_force(oscillator, mean + offsets, speed)) / variance)
    if not math.isfinite(slope):
        raise _unbounded(oscillator)
    return max(oscillator.k - slope, LEAST_STIFFNESS * oscillator.k)


def mixing_time(delta_time: float, damping: float, stiffness: float) -> float:
    """The relaxation time of Δ, plus those of the vibration when it is underdamped and when overdamped."""
    return delta_time + 2 / damping + damping / stiffness


def terminal_speed(oscillator: Oscillator, load: float, speed: float) -> float:
    """The velocity at which the force has fallen to the yield force, or 0 if the load is below that."""
    if abs(load) <= oscillator.yield_resistance:
        return 0.0
    y = math.copysign(speed, load) * TERMINAL_SPEEDS
    balanced = np.sign(load) * oscillator.raw_force(0 * y, y) <= oscillator.yield_resistance
    return float(y[balanced.argmax()])


def _mean_force(oscillator: Oscillator, x: Array, speed: float) -> Array:
    """At each x, over a Gaussian Y of this deviation."""
    return (oscillator.raw_force(x[..., None], speed * NORMAL) + np.zeros(x.shape + NORMAL.shape)) @ WEIGHTS


def _unbounded(oscillator: Oscillator) -> InputError:
    reason = obstacle(oscillator) or "it confines the response too weakly, or overflows within its range"
    force = quote(oscillator.to_dict()["force"])
    return InputError(f"The response to the 'force' {force} has no scale: {reason}.")
