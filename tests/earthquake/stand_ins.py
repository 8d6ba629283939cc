"""Methods whose answers are closed forms, so that what surrounds a solve is tested without one."""

from dataclasses import dataclass, field

import numpy as np

from bepo import UnsupportedError
from bepo.extend import INTENSITY, MESH, SAMPLING, Approximation, Comparison, DemandLaw, Method

FRAME = {"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025}
MOTION = {"sigma": 0.25, "soil": "firm", "duration": 10}
PGA_PER_SIGMA, PEAK_PER_SIGMA = 12.0, 0.2
LEVELS = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Exponential(Method):
    """The peak is exponential with the mean σ/5, and the residual with the mean σ/10."""

    seed: int = 0
    intensity_rtol = 1e-3
    order = coarsened = stationary = discounted = None

    def earthquake(self, structure, shaking):
        def law(sigma):
            means = {"peak": PEAK_PER_SIGMA * sigma, "residual": PEAK_PER_SIGMA * sigma / 2}
            statistics = {f"mean_{name}": mean for name, mean in means.items()}
            statistics |= {"median_peak": means["peak"] * np.log(2), "mean_energy": 1.0 + self.seed}
            return DemandLaw(LEVELS, {name: np.exp(-LEVELS / means[name]) for name in means}, statistics)

        best, stronger = law(shaking.sigma), law(shaking.sigma * (1 + shaking.sigma_error))
        return Approximation(
            best,
            (Comparison(INTENSITY, best, stronger),),
            (law(shaking.sigma * 0.999), law(shaking.sigma * 1.001)),
            {"peak": 1e-8, "residual": 1e-8},
            remedies={SAMPLING: "sample more"},
        )

    def ground_peak(self, shaking, rtol):
        peak = PGA_PER_SIGMA * shaking.sigma
        return Approximation(peak, replicas=(peak * (1 - rtol), peak * (1 + rtol)))

    def elastic_peaks(self, shaking, period, damping_ratio, rtol):
        return self.earthquake(None, shaking)


@dataclass(frozen=True)
class ByLevel(Exponential):
    """The same peak, one level at a time, and only beyond yield."""

    asked: list = field(default_factory=list)

    def earthquake(self, structure, shaking):
        def solve(level):
            if level < structure.b:
                raise UnsupportedError("A level below 'b' is not a first passage.")
            self.asked.append(level)
            chance = float(np.exp(-level / (PEAK_PER_SIGMA * shaking.sigma)))
            coarse = Comparison(MESH, chance, chance * (1 + level))
            return Approximation(chance, (coarse,), remedies={MESH: "refine"}, settings={"nodes": 7})

        return solve

    def elastic_peaks(self, shaking, period, damping_ratio, rtol):
        return Exponential().elastic_peaks(shaking, period, damping_ratio, rtol)
