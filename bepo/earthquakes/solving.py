"""From a structure and a ground motion to the demand, by any method."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bepo.accuracy.approximation import Approximation
from bepo.accuracy.estimate import Estimate
from bepo.earthquakes.demand import NO_CURVES, Demand
from bepo.earthquakes.intensity import SIMULATION
from bepo.earthquakes.motion import GroundMotion, converter_for, shaking_at
from bepo.errors import InputError, quote
from bepo.files import Where
from bepo.files.description import read_description
from bepo.laws.demand_law import Focus
from bepo.methods.method import Method
from bepo.methods.registry import as_method, name_of
from bepo.model.oscillator import checked_structure
from bepo.model.structure import Structure
from bepo.model.vocabulary import EARTHQUAKE, MOTION, STRUCTURE
from bepo.runtime import serial_blas, using, warning_listener


def earthquake(
    structure: Structure, motion: GroundMotion, method: str | Method | None = SIMULATION
) -> Demand:
    """What one random earthquake does to a structure that starts at rest and rings down afterwards.

    Parameters
    ----------
    structure : Structure
        What is shaken, in SI units.
    motion : GroundMotion
        What shakes it.
    method : str or Method, default "mc"
        A method's name, or a method object with its options. "spectral" needs ``soil = "white"``, and
        solves for each level of the peak when it is asked.

    Returns
    -------
    Demand
        The probabilities of peak, ductility and residual displacement, down to one in a million, and their
        statistics, each with its error.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or the method is unknown.
    UnsupportedError
        If this method cannot answer for this structure or motion.

    Examples
    --------
    >>> import bepo
    >>> from bepo_mc import MonteCarlo
    >>> frame = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025})
    >>> motion = bepo.GroundMotion.from_dict({"psd_two_sided": 0.01, "soil": "firm", "duration": 10})
    >>> demand = bepo.earthquake(frame, motion, MonteCarlo(rtol=0.3, rarest=1e-3))
    >>> print(f"{demand.statistics['median_peak'].value:.2f}")
    0.05
    """
    solver, structure, motion = (
        as_method(method or SIMULATION),
        checked_structure(structure),
        checked_motion(motion),
    )
    converter, doubts = converter_for(motion, structure, solver), list[str]()
    with using(warning_listener, doubts.append):
        sigma = converter.sigma(motion.measure, motion.intensity)
    with serial_blas():
        answer = solver.earthquake(structure, shaking_at(motion, sigma))
    laws, solve = (answer, None) if isinstance(answer, Approximation) else (NO_CURVES, answer)
    intensities = partial(converter.intensities, motion.measure, motion.intensity, sigma)
    laws = replace(laws, warnings=(*doubts, *laws.warnings))
    return Demand(structure, motion, name_of(solver), laws, intensities, solve)


def focused_demand(
    structure: Structure, motion: GroundMotion, solver: Method, sigma: Estimate, focus: Focus
) -> Demand:
    """At this σ, with no statistics. It keeps its warnings to itself."""
    with serial_blas(), using(warning_listener, lambda text: None):
        answer = solver.focused_earthquake(structure, shaking_at(motion, sigma), focus)
        if isinstance(answer, Approximation):
            curves = answer.map(lambda law: replace(law, statistics={}))
            return Demand(structure, motion, name_of(solver), curves, dict).silent()
        return Demand(structure, motion, name_of(solver), NO_CURVES, dict, answer).silent()


def checked_motion(motion: object) -> GroundMotion:
    if not isinstance(motion, GroundMotion):
        raise InputError(f"'motion' must be a bepo.GroundMotion, not {quote(motion)}.")
    return motion


def read_earthquake(path: Where) -> tuple[Structure, GroundMotion]:
    """Read a structure and its ground motion from one file.

    Parameters
    ----------
    path : str or path-like
        TOML, or plain lines such as ``PGA = 0.3 g``, with the keys of `Structure.from_dict` and of
        `GroundMotion.from_dict`.

    Returns
    -------
    structure : Structure
        What is shaken.
    motion : GroundMotion
        What shakes it. ``bepo.earthquake(*bepo.read_earthquake(path))`` solves the file.

    Raises
    ------
    InputError
        If a line cannot be read, or a quantity is missing, repeated or out of range.
    ResourceError
        If the file is missing or cannot be read.
    """
    return structure_and_motion(read_description(path, EARTHQUAKE))


def structure_and_motion(description: Mapping[str, Any]) -> tuple[Structure, GroundMotion]:
    """From one flat description under its proper keys."""
    return Structure.from_dict(STRUCTURE.own(description)), GroundMotion.from_dict(MOTION.own(description))
