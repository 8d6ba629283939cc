"""Exact facts at α < 1 that a wrong plastic face breaks."""

from collections.abc import Iterator
from dataclasses import replace
from operator import methodcaller

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.verification.check import Check
from bepo.verification.exact import dissipation, mean_by_phase
from bepo.verification.manufactured import PROBE, Manufactured
from bepo.verification.subject import Subject

SUSPECT = "the transport on a plastic face, its coupling at the corner y = 0, or the restoring force"
LAM = 1.5
"""About the frequency: a path then has time to end its yielding, and to begin the next."""
SHARPEST = 1e-3
"""Most schemes are exact for so simple a φ, and state errors near rounding. Less than this is no mistake."""
SIZE = 0.25
"""Stands in for φ, which is near 0 at some starts, when an error is judged too wide."""
STARTS = {
    "on the upper face": (0.1, 1.2, PROBE.b),
    "on the lower face": (0.2, -1.0, -PROBE.b),
    "between the faces": (-0.5, 0.3, 0.2),
}


def manufactured_solution(subject: Subject) -> Iterator[Check]:
    """A known λu_λ, on and between the faces."""
    for alpha in (PROBE.alpha, 1 - PROBE.alpha):
        phi = Manufactured(replace(PROBE, alpha=alpha), along_x=1, along_y=0.6)
        field = phi.solved(LAM, subject.method)
        figures = {
            f"λu_λ {place}": (field.examine(methodcaller("at", *at)), Estimate(phi(*np.array(at)), SHARPEST))
            for place, at in STARTS.items()
        }
        name = f"manufactured solution, α = {alpha:g}"
        yield subject.meets(name, f"φ = x + 0.6y at α = {alpha:g}", figures, SUSPECT, SIZE)


def plastic_flow(subject: Subject) -> Iterator[Check]:
    """In the long run Δ slides up as far as down, past every level, and the energy is in balance."""
    measure = subject.solve(PROBE)
    mean, deviation = measure.approximation.best.spread("delta")
    weights = {
        "net flow": lambda delta: 1,
        "net flow weighted by Δ": lambda delta: np.tanh((delta - mean) / (deviation + 1e-100)),
    }
    figures = {
        name: (mean_by_phase(measure, lambda x, y, z, yielding, f=f: f(x - z) * y * yielding), 0.0)
        for name, f in weights.items()
    }
    case = f"a loaded oscillator with α = {PROBE.alpha:g}"
    judgements = [*subject.judge(figures, size=abs(measure.statistics["plastic_flow_rate"].value))]
    judgements += subject.judge({"dissipation": (dissipation(measure), PROBE.diffusivity)})
    yield subject.check("plastic flow", case, judgements, SUSPECT)
