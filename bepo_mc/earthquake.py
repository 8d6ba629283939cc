"""One earthquake: the curves of the peak and the residual, and the statistics, from one run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bepo import Oscillator, Structure
from bepo.extend import INTENSITY, Approximation, Array, Comparison, DemandLaw, Focus, Shaking
from bepo_mc.splitting.course import STRONGER, Course
from bepo_mc.splitting.errors import REMEDIES, passed_share, time_step, unseen
from bepo_mc.splitting.legs import Legs, whole_motion
from bepo_mc.splitting.levels import HIGHEST, LEVELS, beyond, histogram
from bepo_mc.splitting.pilot import piloted
from bepo_mc.splitting.population import Population
from bepo_mc.splitting.ring_down import MOST_SPANS, SPAN, ring_down
from bepo_mc.splitting.rounds import DEFAULT_RTOL, Effort, Study, converged
from bepo_mc.splitting.steps import FLOW

PASSED, BELOW, RESIDUAL, SCALARS = range(4)
"""The rows of a twin's tallies. The last begins with the energy and the weight that did not come to rest."""
SPACING, SPACING_FACTOR = "spacing of the levels", 2 / 3
"""Of a curve's distance from its chords. Three errors then cover even a jump between two levels."""
PEAK_SCATTER = 0.25
"""The relative error of the median of n elastic peaks is at least about this over √n."""
STEEP = 0.7
"""The share of the tolerance that the spacing must take for a probe to be given up."""
FOCUSED_BULK, ROUGH = 1 / 4, 3
"""The least tolerance of a focused run as a share of `rtol`, 2% by default; and a rough run's factor."""
UNFOLLOWED = 0.1
"""Of the probability to which scores are followed. Rarer figures are skewed, so their scatter misleads."""
PROBES = 12
"""Probabilities at which each curve is held to its tolerance: about two to a decade."""


def demand(structure: Structure, shaking: Shaking, effort: Effort, seed: int) -> Approximation[DemandLaw]:
    return converged(_course(structure, shaking, effort, seed), effort, _study(partial(_excess, effort)))


def focused_demand(
    structure: Structure, shaking: Shaking, focus: Focus, effort: Effort, seed: int
) -> Approximation[DemandLaw]:
    effort = replace(effort, rarest=min(effort.rarest, focus.probability or 1))
    tops = {name: np.inf if focus.probability else levels.max() for name, levels in focus.levels.items()}
    delta = tops.get("residual", 0.0) / (1 - structure.alpha or 1)
    course = _course(structure, shaking, effort, seed)
    rarest = min(focus.probability or effort.rarest, 1 / 2)
    course = replace(course, rarest=rarest, ceilings=(tops.get("peak", delta + structure.b), delta))
    return converged(course, effort, _study(partial(_focused_excess, effort, focus)))


def elastic_peaks(structure: Structure, shaking: Shaking, rtol: float, seed: int) -> Approximation[DemandLaw]:
    """Plain simulation, until the median peak is within the tolerance."""

    def excess(found: Approximation[DemandLaw]) -> dict[str, Array]:
        median = found.budget(lambda law: [law.statistics["median_peak"]])
        return {cause: size / (rtol * median.value) for cause, size in median.causes.items()}

    # The step's phase is set for a tail, which is about 50 times as sensitive as the median.
    effort = Effort(rtol * 50, 0.5, duration=None, dt=None, is_split=False, paths=(PEAK_SCATTER / rtol) ** 2)
    return converged(_course(structure, shaking, effort, seed), effort, _study(excess))


def _course(structure: Structure, shaking: Shaking, effort: Effort, seed: int) -> Course:
    oscillator = Oscillator(structure.k, structure.alpha, structure.b, shaking.sigma, structure.force)
    return piloted(Course(oscillator, shaking, effort.dt or 0.0, seed, rarest=effort.rarest), effort.phase)


def _study(excess: Callable[[Approximation[DemandLaw]], dict[str, Array]]) -> Study[DemandLaw]:
    return Study(lambda course: partial(_follow, whole_motion(course)), _summary, excess)


def _follow(stretches: list[Legs], population: Population) -> Array:
    """The tallies by twin, row and level."""
    course = population.course
    for legs in stretches:
        population.run(legs)
    rest, restless = ring_down(population)
    passed, below = population.peak_counts()
    # Collapse is counted when it happens, since such paths are not favoured afterwards.
    residuals = beyond(histogram(np.abs(rest) / course.unit, population.weights)) + passed[:, -1:]
    scalars = np.zeros_like(residuals)
    scalars[:, 0] = course.oscillator.yield_resistance * population.field(FLOW) @ population.weights
    scalars[:, 1] = restless
    return np.stack([passed, below, residuals, scalars], axis=1)


def _summary(course: Course, batches: Array, populations: int) -> Approximation[DemandLaw]:
    """`batches` has the tallies by batch."""
    pooled = batches.mean(axis=0)
    # Levels beyond the highest that was passed are left out, but for two, which show the last bend.
    seen = np.flatnonzero(pooled[:, [PASSED, RESIDUAL]].any(axis=(0, 1))).max(initial=0)
    levels, collapse = course.unit * LEVELS[: seen + 3], pooled[0, PASSED, -1]
    law = partial(_law, levels, collapse)
    best, coarse, *stronger = map(law, pooled)
    comparisons = [
        time_step(best, coarse),
        Comparison(SPACING, best, law(pooled[0], is_bent=True), SPACING_FACTOR),
        *(
            Comparison(INTENSITY, coarse, law, course.shaking.sigma_error / (STRONGER - 1))
            for law in stronger
        ),
    ]
    replicas, one = tuple(map(law, batches[:, 0])), 1 / (populations * course.paths)
    resolution = {name: unseen([each.curves[name] for each in replicas], one) for name in best.curves}
    if course.spread:
        resolution = {name: max(size, UNFOLLOWED * course.lightest) for name, size in resolution.items()}
    if not best.curves["residual"].any():
        resolution["residual"] = resolution["peak"]
    if course.oscillator.yield_resistance:
        mean = resolution["peak"] * course.unit
        resolution |= {"mean_residual": mean, "mean_energy": mean * course.oscillator.yield_resistance}
    return Approximation(
        best,
        tuple(comparisons),
        replicas,
        resolution,
        floor=one,  # So that a probability of which no exception was seen is not 1 ± 0.
        remedies=REMEDIES | {SPACING: "the demand is all but certain, so ask for its statistics"},
        warnings=_warnings(course, collapse, pooled[0, SCALARS, 1]),
    )


def _law(levels: Array, collapse: float, tallies: Array, is_bent: bool = False) -> DemandLaw:
    """From one twin's tallies. Where some paths collapse, the means do not exist."""
    tallies = tallies[:, : levels.size]
    curves = {"peak": passed_share(*tallies[[PASSED, BELOW]]), "residual": tallies[RESIDUAL].copy()}
    if is_bent:
        curves = {name: curve + _off_chords(levels, curve) for name, curve in curves.items()}
    law = DemandLaw(levels, curves, statistics := {})
    if collapse < 1 / 2:
        statistics["median_peak"] = float(law.level("peak", 1 / 2))
    if not collapse:
        statistics |= {f"mean_{name}": float(np.trapezoid(curves[name], law.levels)) for name in curves}
        statistics["mean_energy"] = float(tallies[SCALARS, 0])
    return law


def _off_chords(levels: Array, curve: Array) -> Array:
    """How far a curve lies, at each level, from the straight line between its neighbours."""
    before, after = np.diff(levels)[:-1], np.diff(levels)[1:]
    chords = (after * curve[:-2] + before * curve[2:]) / (before + after)
    return np.r_[0, np.abs(curve[1:-1] - chords), 0]


def _warnings(course: Course, collapse: float, restless: float) -> tuple[str, ...]:
    collapses = (
        f"The structure collapses with a probability of about {collapse:.2g}: its displacement runs away, "
        f"past {HIGHEST * course.unit:.2g}. That counts as exceeding every level, and the means are left out."
    )
    moves_on = (
        f"With a probability of about {restless:.2g} the structure still moves {SPAN * MOST_SPANS:.0f} "
        "periods after the motion, and the figures describe that moment; check its damping and its load."
    )
    return (collapses,) * bool(collapse) + (moves_on,) * bool(restless)


def _excess(effort: Effort, found: Approximation[DemandLaw]) -> dict[str, Array]:
    """Means of what yielding leaves behind count as being as rare as yielding."""
    best, probes = found.best, np.geomspace(1 / 2, min(effort.rarest, 1 / 2), PROBES)
    levels = {name: best.level(name, probes[probes < curve[0]]) for name, curve in best.curves.items()}

    def figures(law: DemandLaw) -> Array:
        return np.r_[*(law.exceedance(*each) for each in levels.items()), [*law.statistics.values()]]

    budget = found.budget(figures)
    means = [1 if name.endswith("peak") else best.curves["residual"][0] for name in best.statistics]
    chances = np.r_[*(probes[probes < curve[0]] for curve in best.curves.values()), means]
    return _in_units_of(np.maximum(budget.value, 1e-300) * effort.tolerance(chances), budget.causes)


def _focused_excess(effort: Effort, focus: Focus, found: Approximation[DemandLaw]) -> dict[str, Array]:
    """Below the rarest probability, the tolerance is absolute."""
    levels = {
        name: found.best.level(name, [focus.probability]) if focus.probability else asked
        for name, asked in focus.levels.items()
    }
    budget = found.budget(lambda law: np.concatenate([law.exceedance(*each) for each in levels.items()]))
    chances = np.maximum(budget.value, focus.probability or effort.rarest)
    tolerance = np.maximum(effort.tolerance(chances), FOCUSED_BULK * (effort.rtol or DEFAULT_RTOL))
    return _in_units_of(chances * tolerance * (ROUGH if focus.is_rough else 1), budget.causes)


def _in_units_of(allowed: Array, causes: Mapping[str, Array]) -> dict[str, Array]:
    # Where a curve jumps or ends, as at the largest possible residual, no effort helps.
    is_smooth = causes[SPACING] < allowed * STEEP
    return {cause: size / allowed * is_smooth for cause, size in causes.items()}
