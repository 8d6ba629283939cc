"""Finite times and correlation, with no options

A law is that at t = 10 from rest, with its statistics and both curves at 25 levels. A passage curve has ten
times up to 10, and for the random oscillators the level that the law exceeds with probability 10⁻⁵. These are
the first 40 of those in the last section, every fifth with α = 0; the product is measured afresh around each.
The command is `bepo transient examples/steel_frame.toml --times 5,10,30 --first-passage 0.1`, with
start-up and mean time.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import bepo
from benchmarks.commands import command_seconds
from benchmarks.harness import DOCS, Figure, fresh_process, peak_gigabytes, product_clock, seconds
from benchmarks.random_oscillators import draw_oscillator
from bepo.runtime import quietly

FRAME_FILE = DOCS.parent / "examples" / "steel_frame.toml"
COUNT, MOST_PRODUCTS = 40, 250
RAREST, PASSED = 1e-6, 1e-5
TIMES = np.arange(1.0, 11)
RELEASED_COMMAND = 4400
"""In products: what the command took with time steps in place of the propagator."""


def law(oscillator: bepo.Oscillator) -> tuple[bepo.Measure, bepo.Estimate]:
    with quietly():
        measure = bepo.transient(oscillator, TIMES[-1])[0]
        measure.crossing_rate(measure.typical_levels("crossing_rate", 25))
        reach = max(map(abs, measure.approximation.best.reach("delta")))
        return measure, measure.exceedance(np.linspace(0.02, 0.9, 25) * reach)


def passage(oscillator: bepo.Oscillator, level: float) -> bepo.Estimate:
    with quietly():
        return bepo.first_passage(oscillator, level, TIMES).probability


def largest_error(*curves: bepo.Estimate) -> float:
    return max(
        np.max(c.error / np.maximum(c.value, RAREST), where=c.value >= RAREST, initial=0) for c in curves
    )


def trial(seed: int) -> tuple[float, float, float]:
    """The seconds of the law and of the passage curve, and the largest relative error in either."""
    oscillator = replace(draw_oscillator(seed), alpha=0) if seed % 5 == 4 else draw_oscillator(seed)
    began = time.perf_counter()
    measure, tails = law(oscillator)
    for_law, found = time.perf_counter() - began, measure.approximation.best
    levels = np.linspace(0, max(map(abs, found.reach("delta"))), 200)[1:]
    level, began = levels[np.argmax(found.exceedance(levels) < PASSED)], time.perf_counter()
    chances = passage(oscillator, level)
    return for_law, time.perf_counter() - began, largest_error(tails, chances)


def all_trials(clock: Callable[[], float]) -> tuple[np.ndarray, float]:
    """The trials with their costs in products, and the peak gigabytes."""
    with fresh_process() as process:
        process.submit(passage, bepo.PAPER_CASE, 1).result()  # Loads the compiled code.
        rows, after = [], clock()
        for seed in range(COUNT):
            before, (*elapsed, error), after = after, process.submit(trial, seed).result(), clock()
            rows.append([*np.divide(elapsed, (before + after) / 2), error])
        return np.array(rows), process.submit(peak_gigabytes).result()


def figures() -> Iterator[Figure]:
    from bepo.plots.style import save  # Matplotlib has no place in the process whose memory is measured.

    frame, clock = bepo.read_oscillator(FRAME_FILE), product_clock()
    product = clock()
    yield Figure("One product, milliseconds", 1e3 * product)
    error = largest_error(law(frame)[1], passage(frame, 0.1))
    yield Figure(
        "Steel frame: the law, products", seconds(lambda: law(frame)) / product, at_most=MOST_PRODUCTS
    )
    elapsed = seconds(lambda: passage(frame, 0.1))
    yield Figure("Steel frame: passage over 0.1, products", elapsed / product, at_most=MOST_PRODUCTS)
    yield Figure("Steel frame: largest relative error of a probability above 10⁻⁶", error, at_most=0.05)
    yield Figure("Steel frame: correlation, products", seconds(lambda: bepo.correlation(frame)) / product)
    save(bepo.correlation(frame).plot(), DOCS / "images" / "correlation.png")
    arguments = "transient", str(FRAME_FILE), "--times", "5,10,30", "--first-passage", "0.1"
    yield Figure("The command, seconds", elapsed := command_seconds(*arguments, repeats=3))
    yield Figure("The command, products", elapsed / product, at_most=RELEASED_COMMAND / 10)
    trials, memory = all_trials(clock)
    costs, errors = trials[:, :2], trials[:, 2]
    for name, column in zip(("law", "passage curve"), costs.T, strict=True):
        yield Figure(f"Random oscillators: the median {name}, products", np.median(column))
        yield Figure(f"Random oscillators: the slowest {name}, products", column.max())
        share = np.mean(column <= MOST_PRODUCTS)
        yield Figure(f"Random oscillators: share of {name}s within {MOST_PRODUCTS} products", share)
    share = np.mean(costs.max(axis=1) <= MOST_PRODUCTS)
    yield Figure(f"Random oscillators: share with both within {MOST_PRODUCTS} products", share, at_least=0.9)
    yield Figure("Random oscillators: largest relative error above 10⁻⁶", errors.max(), at_most=0.05)
    yield Figure("Random oscillators: peak GB", memory, at_most=1)
