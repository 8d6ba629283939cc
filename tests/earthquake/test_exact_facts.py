"""What holds exactly in any earthquake, path by path where it can be seen so."""

import math
from dataclasses import replace

import numpy as np
import pytest

import bepo
from bepo.extend import Shaking, Soil
from bepo_mc import MonteCarlo
from bepo_mc.splitting.course import Course
from bepo_mc.splitting.legs import free_vibration, legs_between, whole_motion
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.ring_down import ring_down
from bepo_mc.splitting.steps import DELTA, FLOW, PEAK, Y, Z

pytestmark = pytest.mark.slow

FRAME = bepo.Oscillator(k=100, alpha=0.3, b=0.02, sigma=1, force="-y")
COURSE = Course(FRAME, Shaking(0.3, 4, soil=Soil(15, 0.6, 1.5, 0.6)), dt=0.005, seed=0, unit=0.02)


def after_shaking(course):
    population = Population(course, (0,))
    for legs in whole_motion(course):
        population.run(legs)
    return population


def test_the_peak_is_the_yield_limit_plus_the_largest_permanent_deformation():
    population, deformations = Population(COURSE, (0,)), 0
    for begin in np.arange(0, 4, 0.04):  # Δ rests for longer than this after each of its peaks.
        population.run(legs_between(COURSE, begin, min(begin + 0.04, 4)))
        deformations = np.maximum(deformations, np.abs(population.field(DELTA)))
    peaks = population.field(PEAK)
    assert (yields := deformations > 0).mean() > 0.5
    assert peaks[yields] == pytest.approx(FRAME.b + deformations[yields], rel=1e-12)
    assert np.all(peaks[~yields] <= FRAME.b)


def test_the_mass_comes_to_rest_at_a_share_of_the_permanent_deformation_and_within_a_bound():
    population = after_shaking(replace(COURSE, shaking=replace(COURSE.shaking, sigma=1.5)))
    residuals, restless = ring_down(population)
    population.run(free_vibration(COURSE, 40))
    delta = population.field(DELTA)
    assert not restless
    assert residuals == pytest.approx(delta + population.field(Z), abs=1e-8)
    assert residuals == pytest.approx((1 - FRAME.alpha) * delta, abs=1e-12)
    assert 0.3 < np.abs(residuals).max() / ((1 - FRAME.alpha) * FRAME.b / FRAME.alpha) <= 1


def test_ductility_depends_on_the_ratio_of_the_motion_to_the_yield_limit_only():
    def demand(scale):
        structure = bepo.Structure(100, 0.3, 0.02 * scale, "-y")
        motion = bepo.GroundMotion("sigma", 0.3 * scale, "medium", 2)
        return bepo.earthquake(structure, motion, MonteCarlo(sampling="plain", duration=4e4))

    first, second = demand(1), demand(3.7)
    assert second.ductility([1, 2, 3]).value == pytest.approx(first.ductility([1, 2, 3]).value, rel=1e-9)
    for name, figure in first.statistics.items():
        power = 2 if name == "mean_energy" else 1
        assert second.statistics[name].value == pytest.approx(figure.value * 3.7**power, rel=1e-9)


def test_without_damping_yielding_takes_the_energy_that_is_supplied_and_not_stored():
    sigma, duration, k, alpha = 0.3, 4, FRAME.k, FRAME.alpha
    course = replace(
        COURSE, oscillator=replace(FRAME, force="0"), shaking=Shaking(sigma, duration), paths=2**15
    )
    delta, y, z, flow = (after_shaking(course).field(row)[0] for row in (DELTA, Y, Z, FLOW))
    dissipated = k * (1 - alpha) * FRAME.b * flow
    total = dissipated + (y**2 + k * alpha * (delta + z) ** 2 + k * (1 - alpha) * z**2) / 2
    error = total.std() / math.sqrt(total.size)
    assert total.mean() == pytest.approx(sigma**2 * duration / 2, abs=3 * error)
    assert error < 0.005 * total.mean() < 0.01 * dissipated.mean()
