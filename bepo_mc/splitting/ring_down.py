"""Free vibration after the shaking, and where it leaves the mass."""

import math

import numpy as np

from bepo.extend import Array
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.legs import free_vibration
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.steps import CREEP, DELTA, FLOW, PEAK, Y, Z

SPAN = 1.3
"""In periods, between two looks: a whole cycle, and then not at the same phase again."""
MOST_SPANS = 150
"""An undamped spring that hardens may need a few dozen to stop yielding. A sliding mass never stops."""
SETTLED = 1e-4
"""Of a typical peak. Without damping, yielding only approaches its end."""
FIRST_STRIDE, STRIDES, GROWTH = 2.0**-4, 48, 1.2
"""The search for an equilibrium halves its stride at each overshoot, and so ends within about 10⁻⁶ of it."""


def ring_down(population: Population) -> tuple[Array, float]:
    """By twin and path the displacement at rest, 0 after a collapse; and the weight that would not rest."""
    course = population.course
    legs, tolerance = free_vibration(course, SPAN * course.period), SETTLED * course.unit

    def outcome() -> Array:
        peaks = np.nan_to_num(population.field(PEAK), posinf=0)
        # A collapsed path has been put back at rest, and is of no more interest.
        flows = population.field(FLOW) * bool(course.oscillator.yield_resistance)
        return np.array([peaks, flows, at_rest(population)]) * (peaks > 0)

    after = outcome()
    for _ in range(MOST_SPANS):
        population.run(legs)
        before, after = after, outcome()
        # Steps miss the top of a swing by a little, which a later swing of the same size can make up.
        before[0] = np.minimum(after[0], before[0] * (1 + (math.pi * course.dt / course.period) ** 2 * 2))
        moving = (np.abs(after - before) > tolerance).any(axis=0)
        if course.friction:
            moving |= np.abs(population.field(Y)) * course.period > tolerance
        if not moving.any():
            break
    return after[2], population.weights @ moving[0]


def at_rest(population: Population) -> Array:
    """The equilibrium that each path would reach without yielding again."""
    oscillator, delta = population.course.oscillator, population.field(DELTA)
    if affine := oscillator.traits.affine:
        load, slope, _ = affine
        if slope < oscillator.k:
            return (load + oscillator.k * (1 - oscillator.alpha) * delta) / (oscillator.k - slope)
    return delta + _downhill(population.course, delta, population.field(Z))


def _downhill(course: Course, delta: Array, z: Array) -> Array:
    """Follow the static force to where it vanishes, or to where dry friction holds it."""
    oscillator, stride = course.oscillator, np.full(z.shape, FIRST_STRIDE * course.unit)
    heading = np.zeros(z.shape)
    for _ in range(STRIDES):
        x = delta + z
        force = (
            oscillator.raw_force(x, np.full(1, CREEP)) + course.friction - oscillator.restoring_force(x, z)
        )
        turned = np.sign(force) * (np.abs(force) > course.friction)
        stride *= np.where(turned * heading < 0, 0.5, GROWTH)
        z, heading = np.clip(z + stride * np.nan_to_num(turned), -oscillator.b, oscillator.b), turned
    return z
