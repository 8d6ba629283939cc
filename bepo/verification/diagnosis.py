"""Which term of a method's generator is wrong.

At a large λ, λ·(λu_λ − φ) for a manufactured φ is the method's Lφ less the true one, near the start. Each φ
isolates one term. Only values are read, so neither wide errors nor warnings hide anything.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from bepo.arrays import Array
from bepo.methods.method import Method
from bepo.verification.manufactured import PROBE, Manufactured

LAM = 40.0
"""Twenty-five times the frequency, so that a path stays near its start."""
NOTICEABLE = 0.08
"""A relative change of a term. It is read only after a check has failed, so it can misname but not fail."""
SPEED, OFFSET, B = 1.0, 0.8, PROBE.b
"""The y and Δ of the starts, about one deviation each."""
BETWEEN = np.array([0, SPEED, 0])
ON_FACE = np.array([(B, 2 * SPEED, B), (B, 0.15 * SPEED, B)])
"""Two starts on the upper face: one that goes on yielding, and one about to turn at the corner."""
SLIP_MATCH = 0.06
"""How nearly the noise must match a known slip to be named as one. More would name slips by chance."""
FACES = {"upper plastic face (z = b, y > 0)": 1, "lower plastic face (z = −b, y < 0)": -1}


def diagnose(method: Method) -> str | None:
    """The first mistake found, as the object of "Suspect". It would spoil the later terms too."""
    with suppress(Exception):  # A method that cannot even be asked has failed its checks for that reason.
        return next(_mistakes(method), None)
    return None


def _defect(method: Method, **terms: float) -> Callable[..., Array]:
    """By start, the method's Lφ less the true one, for the φ with these terms."""
    phi = Manufactured(PROBE, **terms)
    field = phi.solved(LAM, method)
    return lambda *starts: LAM * (field.at(*np.transpose(starts)).value - phi(*np.transpose(starts)))


def _mistakes(method: Method) -> Iterator[str]:
    (noise,) = _defect(method, squared=1)((0.1, 0, 0.1)) + PROBE.sigma**2
    drift = _defect(method, along_y=1)
    if abs((ratio := noise / PROBE.sigma**2) - 1) > 2 * NOTICEABLE:
        slips = {"σ for σ²": 1 / PROBE.sigma, "a missing factor 1/2": 2, "σ⁴ for σ²": PROBE.sigma**2}
        slip = "".join(f" ({name}?)" for name in slips if abs(ratio / slips[name] - 1) < SLIP_MATCH)
        yield f"the noise term: it acts as if σ² were {noise:.2g}, not {PROBE.sigma**2:g}{slip}"
    yield from _of_drift(drift)
    yield from _of_transport(method)
    for face, side in FACES.items():
        far, near = drift(*side * ON_FACE)
        if abs(far) > NOTICEABLE * PROBE.k * B:
            yield f"the drift β on the {face}"
        if abs(near) > 2 * NOTICEABLE * PROBE.k * B:
            yield f"the coupling at the corner y = 0 of the {face}, where yielding ends"


def _of_drift(defect: Callable[..., Array]) -> Iterator[str]:
    """β is affine in the probe, so differences across the origin give its coefficients."""
    steps = np.array([(OFFSET, 0, 0), (0, SPEED, 0), (0, 0, B / 2)])
    ahead, behind = defect(*steps), defect(*-steps)
    in_x, in_y, in_z = (ahead - behind) / (2 * steps.sum(axis=1))
    k, alpha, (load, _, slope) = PROBE.k, PROBE.alpha, PROBE.traits.affine or (0, 0, 0)
    springs = k * alpha - in_x, k * (1 - alpha) - in_z
    if abs(in_x) > NOTICEABLE * k * alpha or abs(in_z) > NOTICEABLE * k * (1 - alpha):
        if abs(in_x + in_z) < NOTICEABLE * k:
            yield f"the post-yield ratio: it acts as if α were {springs[0] / k:.2g}, not {alpha:g}"
        yield (
            f"the restoring force in the drift β: it acts as {springs[0]:.2g}·x + {springs[1]:.2g}·z, "
            f"not kα·x + k(1−α)·z = {k * alpha:g}·x + {k * (1 - alpha):g}·z"
        )
    if abs(in_y) > NOTICEABLE * -slope:
        yield f"the force in the drift β: its damping acts as {-slope - in_y:.2g}, not {-slope:g}"
    if abs(shift := (ahead[0] + behind[0]) / 2) > 2 * NOTICEABLE * load:
        yield f"the force in the drift β: its load acts as {load + shift:z.2f}, not {load:g}"


def _of_transport(method: Method) -> Iterator[str]:
    along_x = _defect(method, along_x=1)
    if abs(share := along_x(BETWEEN)[0] / SPEED) > NOTICEABLE:
        yield f"the transport in the elastic phase: X moves at {1 + share:z.1f}·y, not y"
    for face, side in FACES.items():
        if abs(share := along_x(side * ON_FACE[0])[0] / (2 * side * SPEED)) > NOTICEABLE:
            # A reversed transport gives −2, and a missing one −1.
            what = "sign" if share < -1.5 else "speed"
            yield f"the {what} of the transport on the {face}: X moves at {1 + share:z.1f}·y there, not y"
    true = Manufactured(PROBE, along_z=1).generated(*BETWEEN)
    if abs(share := _defect(method, along_z=1)(BETWEEN)[0] / true) > 2 * NOTICEABLE:
        yield f"the transport in the elastic phase: Z moves at {1 + share:z.1f}·y, not y"
