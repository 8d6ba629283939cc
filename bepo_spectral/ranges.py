"""Ranges in Δ and y that hold all but a negligible probability, found by coarse solves."""

import math

import numpy as np

from bepo.extend import Array, Axis, GridLaw, Task, laws_in_time
from bepo_spectral.frozen import RAREST_SHARE
from bepo_spectral.layout import Layout, Levels
from bepo_spectral.survey import DELTA, X, Y, survey
from bepo_spectral.system import System
from bepo_spectral.transient_layout import TransientLayout

Interval = tuple[float, float]

NEGLIGIBLE = 2e-11
RESOLVED_DEPTH = 13.0
"""A coarse mesh should resolve a tail down to e⁻¹³, about 10⁻⁶."""
RARE_START = 2.0
"""The depth at a tail's centre is log 2 for any law without an atom."""
ROUNDS = 6
TRANSIENT_PILOT, PILOT_TOLERANCE = (0, -1, -2), 2e-2
"""The levels and the tolerance in time that still show a tail's slope, at a tenth of an answer's cost."""
TRUSTED = 0.3, 1.7
"""A pilot that changes a range by a factor outside these saw too little of the tail, and is repeated."""
LEAKY = 1e-3
"""A loss of mass through open ends that no error of the propagation explains."""
OUTERMOST = 0.04
"""A share of a tail's range, over which it should fall by about half."""
WAITING_PILOT = (-1, 0, -1)


def find_layout(task: Task, single_slice: bool) -> Layout:
    """Start from the rough scales, and correct them until a pilot solve confirms the ranges."""
    layout = Layout(
        task, None if single_slice else _delta_range(task, task.span("delta", 8)), task.span("y", 7)[1]
    )
    levels = (0, 1, -2) if task.is_stationary else (-2, 0, -2)
    for _ in range(ROUNDS):
        law = _pilot_law(layout, levels)
        measured = (
            layout.task.rescaled(law.spread, trust=2.5) if task.is_stationary and not single_slice else task
        )
        speeds, _ = _tail_ends(law.y, law.weights.sum(axis=(0, 2)), (0, 0), task.span("y", 4.5))
        ends, noisy = None, False
        if not single_slice:
            masses, least = law.weights.sum(axis=(1, 2)), measured.span("delta", 4.5)
            ends, noisy = _tail_ends(law.u, masses, (measured.scales.delta_mean,) * 2, least)
            ends = _delta_range(measured, ends)
        if not task.is_stationary:
            # A law that is still narrow is noisy on a coarse mesh, so here the rough scales set the limits.
            speeds = _between(speeds, task.span("y", 6), task.span("y", 12))
            ends = ends and _delta_range(task, _between(ends, task.span("delta", 6), task.span("delta", 25)))
        previous, layout = layout, Layout(measured, ends, max(map(abs, speeds)))
        if noisy and task.is_stationary and levels[1] < 2:
            levels = (1, 2, 0)
        elif _agree(layout, previous):
            break
    return layout


def find_field_layout(task: Task) -> Layout:
    """A field is read at any likely start, also at those that the law itself would never reach."""
    if task.scales.yield_share < RAREST_SHARE:  # A pilot would show nothing but its own noise.
        return Layout(task, _delta_range(task, task.span("delta", 6)), task.span("y", 7)[1])
    found = find_layout(task, single_slice=False)
    ends = _hull(found.delta_range or (0, 0), task.span("delta", 4))
    return Layout(found.task, _delta_range(task, ends), max(found.y_max, task.span("y", 4.5)[1]))


def find_transient_layout(task: Task) -> TransientLayout:
    """Start from the survey, which sees the bulk, and let pilot solves find how far the tails reach."""
    seen, atom = survey(task), task.first_state[0] - task.first_state[2]
    core, fastest = seen.interval(DELTA, 0), max(map(abs, seen.interval(Y, 0)))
    # Yielding that is too rare for the survey to see takes Δ about as far as the elastic motion spreads.
    overshoot = min(seen.deviations[X].max(), 2 * seen.deviations[Y].max() / task.scales.frequency)
    least = _hull(seen.interval(DELTA, 5.5), (atom - overshoot, atom + overshoot))
    ends = _hull(least, seen.interval(DELTA, 8), (core[0] - 4 * overshoot, core[1] + 4 * overshoot))
    layout = TransientLayout(task, _delta_range(task, ends), max(map(abs, seen.interval(Y, 7))), seen)
    slowest = seen.interval(Y, 6.3)
    # For passage only the range in y is sought, and the last time reaches furthest.
    times = np.unique(np.linspace(task.horizon, task.times[0], 4 if task.barrier is None else 1))
    for _ in range(ROUNDS):
        mesh = layout.mesh(TRANSIENT_PILOT)
        laws = laws_in_time(times, PILOT_TOLERANCE, task, System(task.oscillator, mesh)).answers
        weights = np.mean([law.weights for law in laws], axis=0)
        speeds, _ = _tail_ends(mesh.y, weights.sum(axis=(0, 2)), (-fastest, fastest), slowest)
        if layout.reached_faces and task.barrier is None:
            found, noisy = _tail_ends(mesh.delta, weights.sum(axis=(1, 2)), core, least)
            ends = _hull(found, ends) if noisy else found
            if 1 - laws[-1].weights.sum() > LEAKY:
                ends = _hull(ends, tuple(atom + 3 * (mesh.delta.edges[[0, -1]] - atom)))
        previous, layout = (
            layout,
            TransientLayout(task, _delta_range(task, ends), max(map(abs, speeds)), seen),
        )
        before, after = (
            np.r_[np.subtract(each.delta_range, atom), each.y_max] for each in (previous, layout)
        )
        if np.all((TRUSTED[0] < (growth := after / before)) & (growth < TRUSTED[1])):
            break
        # A tail that was seen to reach an end may not be cut short by the noise of the next pilot.
        least = _hull(least, tuple(np.where(growth[:2] > 1, previous.delta_range, least)))
    return layout


def find_waiting_layout(task: Task, longest: float) -> tuple[Layout, float]:
    """For the mean passage time, with a rough value of it. The ranges are those of the whole wait."""
    layout = Layout(task, _delta_range(task, (0, 0)), task.span("y", 7)[1])
    for _ in range(2 * ROUNDS):
        system, lam = System(task.oscillator, layout.mesh(WAITING_PILOT)), 1 / (10 * longest)
        visits = system.resolvent(lam).forward(system.point_mass(task.first_state))
        wait, law = float(visits.sum() / lam), system.law(visits / visits.sum())
        measured = layout.task.rescaled(law.spread, trust=2.5)
        # The passage itself comes once in the wait, and so may the speed that it takes.
        negligible = min(NEGLIGIBLE, 1e-5 / min(abs(wait), longest) / task.scales.frequency)
        masses = law.weights.sum(axis=(0, 2))
        speeds, _ = _tail_ends(law.y, masses, (0, 0), measured.span("y", 4.5), negligible)
        previous, layout = layout, Layout(measured, layout.delta_range, max(map(abs, speeds)))
        if _agree(layout, previous):
            break
    return layout, wait


def mass_at_the_ends(law: GridLaw, open_ends: bool = False) -> float:
    """What the ranges cut off: the mass on the walls in y, and in the end elements of Δ, where it piles up.

    At open ends the tail is continued as a geometric series. That is sharper than the mass that has gone,
    which carries the propagation's error.
    """
    along_delta, along_y = law.weights.sum(axis=(1, 2)), law.weights.sum(axis=(0, 2))
    piled = along_delta[law.u.element_nodes[[0, -1]]].sum(axis=1) if along_delta.size > 1 else 0
    if open_ends:
        ends, atom = law.u.edges[[0, -1]], law.u.atoms[0]
        low, high = (end + OUTERMOST * np.array([1, 2]) * (atom - end) for end in ends)
        outer, both = np.abs(law.u.basis("below")(low) @ along_delta) + np.abs(
            law.u.basis("above")(high) @ along_delta
        )
        beyond = outer**2 / max(both - 2 * outer, 1e-3 * outer, 1e-300)
        lost = abs(1 - along_y.sum())
        piled = np.array(lost if lost > LEAKY else max(outer, min(beyond, lost)))
    return float(np.abs(piled).sum() + np.abs(along_y[[0, -1]]).sum())


def _hull(*intervals: Interval) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)


def _between(ends: Interval, inner: Interval, outer: Interval) -> Interval:
    return max(min(ends[0], inner[0]), outer[0]), min(max(ends[1], inner[1]), outer[1])


def _agree(first: Layout, second: Layout) -> bool:
    extents = [
        [np.ptp(layout.delta_range or (0, 1)), layout.y_max, layout.task.scales.delta_deviation or 1]
        for layout in (first, second)
    ]
    return bool(np.all(np.abs(np.log(np.divide(extents[0], extents[1]))) < 0.45))


def _delta_range(task: Task, ends: Interval) -> Interval:
    if task.barrier is not None:
        return -task.barrier, task.barrier
    if task.oscillator.traits.odd and sum(task.span("delta", 0)) == 0 and not any(task.first_state):
        return -(extent := max(-ends[0], ends[1])), extent
    return ends


def _pilot_law(layout: Layout, levels: Levels) -> GridLaw:
    """The stationary law, or the law at a random time about as long as the horizon."""
    task = layout.task
    system = System(task.oscillator, layout.mesh(levels))
    start = task.first_state
    if task.is_stationary:
        return system.stationary_law(start)
    resolvent, weights = system.resolvent(8 / task.horizon), system.point_mass(start)
    total = np.zeros_like(weights)
    for _ in range(8):
        total += (weights := resolvent.forward(weights))
    return system.law(total / total.sum())


def _tail_ends(
    axis: Axis, masses: Array, centres: Interval, least: Interval, negligible: float = NEGLIGIBLE
) -> tuple[Interval, bool]:
    """Where the two tails become negligible, at least as far out as `least`, and whether noise hid them.

    From as far as the pilot resolves it, −log(tail) is continued as a power of the distance from its centre.
    """
    ends, noisy = [], False
    for side, centre, edge in zip((-1, 1), centres, axis.edges[[0, -1]], strict=True):
        distances = np.linspace(0, 0.9 * abs(edge - centre), 120)[1:]
        tail = axis.basis("below" if side < 0 else "above")(centre + side * distances) @ masses
        # Where the tail stops falling, or falls through zero, it has met the mesh's noise.
        sound = np.logical_and.accumulate((tail > 0) & (np.diff(tail, prepend=1) < 1e-3 * tail))
        if sound.sum() < 2:
            ends.append(centre)
            continue
        distances, depth = distances[sound], np.maximum.accumulate(-np.log(tail[sound].clip(max=0.99)))
        # If few paths have yielded at all, the tail of Δ starts deep, and only its fall says anything.
        rarity = depth[0] if depth[0] > RARE_START else 0.0
        depth, wanted = depth - rarity, max(-math.log(negligible) - rarity, RESOLVED_DEPTH / 2)
        resolvable = max(RESOLVED_DEPTH - rarity, RESOLVED_DEPTH / 3)
        deepest = min(depth[-1] if sound.all() else 0.7 * depth[-1], resolvable) + 1e-9
        noisy |= not sound.all() and deepest < 0.6 * resolvable
        near, far = np.interp([deepest / 2, deepest], depth, distances)
        power = np.clip(np.log(2) / max(np.log(far / near), 1e-9), 1, 4)
        reach = far * (wanted / deepest) ** (1 / power)
        ends.append(centre + side * min(reach, 2.5 * abs(edge - centre)))
    return (min(ends[0], least[0]), max(ends[1], least[1])), noisy
