"""The peak displacement in an earthquake. From rest, max|X| = b + max|Δ|, so it is a first passage of Δ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bepo import Structure, UnsupportedError
from bepo.extend import INTENSITY, RANGE, Approximation, Comparison, Shaking, Trajectory, checks, tail_size
from bepo_spectral.envelope import Envelope
from bepo_spectral.functionals import DEEPEST, TIME_SLACK
from bepo_spectral.layout import FIRST_YIELD, Layout, Levels
from bepo_spectral.marching import Passage, passage
from bepo_spectral.mesh import DELTA, Y
from bepo_spectral.moments import simulate_moments
from bepo_spectral.stairs import Staircase
from bepo_spectral.system import System
from bepo_spectral.tails import LEAK
from bepo_spectral.transient_layout import TransientLayout

STAIRS = "steps in time"
RESTLESS = (
    "The structure still moves outward long after the motion, so the peak may be exceeded more often "
    "than this says; check that the 'force' lets it come to rest."
)
IMPULSIVE = (
    "The motion is a pulse far shorter than the period, whose law is too thin a streak for a mesh, so the "
    "probability may be further off than its error says; use the method 'mc'."
)
HALVING_FACTOR = 1 / 3
"""Richardson's, for the stairs' order 2. It extrapolates the last halving, and that much counts as error."""
MOST_HALVINGS, MOST_STEPS = 4, 1500
"""Of the stairs. No halving but the first starts from more steps than the second."""
ALIKE = 0.25
"""A coarse mesh whose probability is within this share of the best one also tells how that would change."""
NUDGE, NEGLIGIBLE_NUDGE = 0.01, 1e-6
"""The relative change of σ that measures its effect, and an error of σ that is not worth the solve."""
Y_REACH, HEAVINESS = 6.3, 0.75
"""In deviations, for a Gaussian tail. If Y grows faster than σ, the range grows with this power of the
excess, which suits the exponential tail of dry friction."""
RARE_PASSAGE = 6
"""In deviations of Δ. One further out takes the far tail of Y, whose mesh then starts a level higher."""


class EarthquakeLayout(TransientLayout):
    """The meshes for the height of the motion."""

    def first_levels(self, is_exacting: bool) -> Levels:
        is_rare = self.delta_range[1] > RARE_PASSAGE * self.moments.deviations[DELTA].max()
        return 0, int(is_exacting and is_rare and not self.stops_at_first_yield), 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Marched(Trajectory[float]):
    """The probability on one mesh, in the form that refinement controls."""

    system: System
    passage: Passage


Refiner = Callable[[Layout, Callable[[System], Marched]], Approximation[Marched]]


def peak_exceedance(
    structure: Structure, shaking: Shaking, refined: Refiner, rtol: float, atol: float, level: float
) -> Approximation[float]:
    """P(max|X| > level). All meshes climb the same first staircase, and a coarse one corrects for it."""
    level = checks.non_negative("level", level)
    if structure.alpha < 1 and level < structure.b * (1 - FIRST_YIELD):
        raise UnsupportedError(
            f"The method 'spectral' follows yielding, but the peak {level:g} lies below the yield limit "
            f"'b' = {structure.b:g}; use the method 'mc', or 'alpha' = 1, which is the same up to that limit."
        )
    if level == 0:
        return Approximation(1.0)
    # At α = 1 the motion does not depend on b, and passage is cheapest as the first yield.
    envelope = Envelope(replace(structure, b=level) if structure.alpha == 1 else structure, shaking, level)
    if not envelope.supplied[-1]:
        raise UnsupportedError("The 'envelope' is zero wherever it was sampled; shorten the 'duration'.")
    b, staircase = envelope.structure.b, Staircase.under(envelope)
    layout = _layout(envelope, max(level - b, FIRST_YIELD * b))
    meshes = refined(layout, partial(_marched, staircase))
    best = meshes.best.passage
    gaps = {each: abs(each.passage.probability - best.probability) for each in meshes.answers}
    alike = [each for each, gap in gaps.items() if gap <= ALIKE * max(abs(best.probability), DEEPEST)]
    coarse = min(alike, key=lambda each: each.system.mesh.size)
    first = coarse.passage.probability
    scale = best.probability / first if min(first, best.probability) > DEEPEST else 1.0
    tolerance = max(TIME_SLACK * rtol * float(tail_size(best.probability, DEEPEST)), atol / 2)
    finest, last, change = _halved_until(tolerance, staircase, coarse)
    value = best.probability + scale * (last + HALVING_FACTOR * change - first)
    leak = LEAK * shaking.duration * envelope.frequency
    errors = {
        STAIRS: HALVING_FACTOR * scale * change,
        RANGE: best.cut_off + meshes.rounding,
    }
    if envelope.sigma_error > NEGLIGIBLE_NUDGE:
        nudged = passage(staircase, coarse.system, 1 + NUDGE).probability
        errors[INTENSITY] = scale * (nudged - first) * envelope.sigma_error / NUDGE
    found = meshes.map(lambda each: each.passage.probability)
    others = (Comparison(cause, value, value + error) for cause, error in errors.items())
    return replace(
        found,
        best=value,
        comparisons=(*found.comparisons, *others),
        rounding=leak,
        remedies={
            **found.remedies,
            STAIRS: "lower 'rtol', or use the method 'mc'",
            INTENSITY: "give the intensity as 'sigma' or as a spectral density",
        },
        settings={**found.settings, "stairs": len(finest.stairs), "steps": finest.steps},
        warnings=found.warnings
        + (RESTLESS,) * envelope.vigour.is_restless
        + (IMPULSIVE,) * envelope.is_impulsive,
    )


def _layout(envelope: Envelope, barrier: float) -> EarthquakeLayout:
    task = replace(envelope.box, barrier=barrier)
    moments, (speed, in_tail) = simulate_moments(task), envelope.vigour.speeds
    y_max = (
        max(*map(abs, moments.interval(Y, Y_REACH)), Y_REACH * speed) * max(1, in_tail / speed) ** HEAVINESS
    )
    return EarthquakeLayout(task, (-barrier, barrier), float(y_max), moments)


def _marched(staircase: Staircase, system: System) -> Marched:
    found = passage(staircase, system)
    return Marched(system, [found.probability], system=system, passage=found)


def _halved_until(tolerance: float, staircase: Staircase, start: Marched) -> tuple[Staircase, float, float]:
    """The finest staircase, its probability, and the change that its halving made."""
    latest = start.passage.probability
    while True:
        staircase = staircase.halved()
        before, latest = latest, passage(staircase, start.system).probability
        is_spent = staircase.halvings == MOST_HALVINGS or staircase.steps > MOST_STEPS
        if is_spent or HALVING_FACTOR * abs(latest - before) <= tolerance:
            return staircase, latest, latest - before
