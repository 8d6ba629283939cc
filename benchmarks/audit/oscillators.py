"""The audit's oscillators: some with closed forms, and many without."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

import bepo
from benchmarks.random_oscillators import draw_oscillator

FIRST_SEED = 1000
"""The oscillators of the other benchmarks, on which the methods were tuned, have lower ones."""


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def viscous_damping(oscillator: bepo.Oscillator) -> float:
    """That of a drawn oscillator, whose force starts with it."""
    return -float(str(oscillator.force).partition("*y")[0])


def elastic_deviation(oscillator: bepo.Oscillator) -> float:
    """Of X, if there were only the linear spring and the viscous damping."""
    return math.sqrt(oscillator.diffusivity / (viscous_damping(oscillator) * oscillator.k))


def is_linear(seed: int) -> bool:
    return seed % 3 == 0


def general_oscillator(seed: int) -> bepo.Oscillator:
    """In turn: linear with α = 1, with a cubic spring, and as drawn. A quarter have a load, or drag."""
    drawn, random = draw_oscillator(FIRST_SEED + seed), np.random.default_rng([seed, 1])
    if is_linear(seed):
        load = random.uniform(-0.5, 0.5) * drawn.k * drawn.b * (seed % 2)
        return replace(drawn, alpha=1, force=f"{-viscous_damping(drawn)!r}*y + {load:.6g}")
    if seed % 3 == 1 and "x^3" not in str(drawn.force):
        cubic = log_uniform(random, 0.003, 0.3) * drawn.k / elastic_deviation(drawn) ** 2
        return replace(drawn, force=f"{drawn.force} - {cubic:.6g}*x^3")
    return drawn


@dataclass(frozen=True)
class Boltzmann:
    """α = 1 with the force −h(H)·y − U′(x), where H = y²/2 + kx²/2 + U. The density is exp(−2∫h dH/σ²).

    U has a load, a quartic term, and a stop: a spring that acts beyond x = `gap` only.
    """

    base: bepo.Oscillator
    damping: Polynomial
    load: float
    cubic: float
    stop: float
    gap: float

    @property
    def oscillator(self) -> bepo.Oscillator:
        terms = {
            (f"{self.load!r}", f"{-self.load!r}*x"): self.load,
            (f"{-self.cubic!r}*x^3", f"{self.cubic / 4!r}*x^4"): self.cubic,
            (
                f"{-self.stop!r}*max(x - {self.gap!r}, 0)",
                f"{self.stop / 2!r}*max(x - {self.gap!r}, 0)^2",
            ): self.stop,
        }
        present = [pair for pair, size in terms.items() if size]
        energy = " + ".join([f"y^2/2 + {self.base.k / 2!r}*x^2", *(potential for _, potential in present)])
        constant, slope = self.damping.coef.tolist()
        damping = f"-({constant!r} + {slope!r}*({energy}))*y" if slope else f"{-constant!r}*y"
        return replace(self.base, alpha=1, force=" + ".join([damping, *(force for force, _ in present)]))

    def unnormalized_density(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        potential = self.base.k * x**2 / 2 - self.load * x + self.cubic * x**4 / 4
        energy = y**2 / 2 + potential + self.stop * np.maximum(x - self.gap, 0) ** 2 / 2
        return np.exp(-self.damping.integ()(energy) / self.base.diffusivity)


def boltzmann_oscillator(seed: int) -> Boltzmann:
    """In turn: a cubic spring, a kink, damping that grows with the energy, a limit cycle, and a mixture."""
    base, random, kind = draw_oscillator(FIRST_SEED + seed), np.random.default_rng([seed, 2]), seed % 5
    length, viscous = elastic_deviation(base), viscous_damping(base)
    slope = viscous * log_uniform(random, 0.05, 1) / (base.k * length**2) * (kind >= 2)
    return Boltzmann(
        base,
        Polynomial(
            [-math.sqrt(slope * base.diffusivity) * random.uniform(0.2, 2) if kind == 3 else viscous, slope]
        ),
        load=random.uniform(-1, 1) * base.k * length * (seed % 4 == 0),
        cubic=log_uniform(random, 0.01, 1) * base.k / length**2 * (kind in (0, 4)),
        stop=log_uniform(random, 0.3, 5) * base.k * (kind in (1, 4)),
        gap=random.uniform(0, 1.5) * length,
    )
