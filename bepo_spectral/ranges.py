"""Ranges in Δ and y that hold all but a negligible probability, found by coarse solves."""

import numpy as np

from bepo.extend import Array, Axis, GridLaw, Task
from bepo_spectral.layout import Layout, Levels
from bepo_spectral.system import System

NEGLIGIBLE = 2e-11
RESOLVED_DEPTH = 13.0
"""A coarse mesh should resolve a tail down to e⁻¹³, about 10⁻⁶."""
ROUNDS = 6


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
        speeds, _ = _tail_ends(law.y, law.weights.sum(axis=(0, 2)), 0.0, task.span("y", 4.5))
        ends, noisy = None, False
        if not single_slice:
            masses, least = law.weights.sum(axis=(1, 2)), measured.span("delta", 4.5)
            ends, noisy = _tail_ends(law.u, masses, measured.scales.delta_mean, least)
            ends = _delta_range(measured, ends)
        if not task.is_stationary:
            # A law that is still narrow is noisy on a coarse mesh, so here the rough scales set the limits.
            speeds = _between(speeds, task.span("y", 6), task.span("y", 12))
            ends = ends and _delta_range(task, _between(ends, task.span("delta", 6), task.span("delta", 25)))
        previous, layout = layout, Layout(measured, ends, max(map(abs, speeds)))
        if noisy and task.is_stationary and levels[1] < 2:
            levels = (1, 2, 0)
        elif np.all(np.abs(np.log(_extents(layout) / _extents(previous))) < 0.45):
            break
    return layout


def mass_at_the_ends(law: GridLaw) -> float:
    """What the ranges cut off: the mass that piles up in the end elements of Δ and on the walls in y."""
    along_delta, along_y = law.weights.sum(axis=(1, 2)), law.weights.sum(axis=(0, 2))
    piled = along_delta[law.u.element_nodes[[0, -1]]].sum(axis=1) if along_delta.size > 1 else 0
    return float(np.abs(piled).sum() + np.abs(along_y[[0, -1]]).sum())


def _between(
    ends: tuple[float, float], inner: tuple[float, float], outer: tuple[float, float]
) -> tuple[float, float]:
    return max(min(ends[0], inner[0]), outer[0]), min(max(ends[1], inner[1]), outer[1])


def _extents(layout: Layout) -> Array:
    low, high = layout.delta_range or (0, 1)
    return np.array([high - low, layout.y_max, layout.task.scales.delta_deviation or 1])


def _delta_range(task: Task, ends: tuple[float, float]) -> tuple[float, float]:
    if task.barrier is not None:
        return -task.barrier, task.barrier
    if task.oscillator.traits.odd and sum(task.span("delta", 0)) == 0:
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
    axis: Axis, masses: Array, centre: float, least: tuple[float, float]
) -> tuple[tuple[float, float], bool]:
    """Where the two tails become negligible, at least as far out as `least`, and whether noise hid them.

    From as far as the pilot resolves it, −log(tail) is continued as a power of the distance.
    """
    ends, noisy = [], False
    for side, edge in ((-1, axis.edges[0]), (1, axis.edges[-1])):
        distances = np.linspace(0, 0.9 * abs(edge - centre), 120)[1:]
        tail = axis.basis("below" if side < 0 else "above")(centre + side * distances) @ masses
        # Where the tail stops falling, or falls through zero, it has met the mesh's noise.
        sound = np.logical_and.accumulate((tail > 0) & (np.diff(tail, prepend=1) < 1e-3 * tail))
        if sound.sum() < 2:
            ends.append(centre)
            continue
        distances, depth = distances[sound], np.maximum.accumulate(-np.log(tail[sound].clip(max=0.99)))
        deepest = min(depth[-1] if sound.all() else 0.7 * depth[-1], RESOLVED_DEPTH)
        noisy |= not sound.all() and deepest < 0.6 * RESOLVED_DEPTH
        near, far = np.interp([deepest / 2, deepest], depth, distances)
        power = np.clip(np.log(2) / max(np.log(far / near), 1e-9), 1, 4)
        ends.append(
            centre
            + side * min(far * (-np.log(NEGLIGIBLE) / deepest) ** (1 / power), 2.5 * abs(edge - centre))
        )
    return (min(ends[0], least[0]), max(ends[1], least[1])), noisy
