"""The method's options and their defaults."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bepo import InputError, Oscillator, Path, Structure, UnsupportedError
from bepo.extend import (
    Approximation,
    Array,
    Covariance,
    DemandLaw,
    Focus,
    Law,
    Method,
    Observable,
    Shaking,
    State,
    Task,
    checks,
    require_memory,
)
from bepo_mc.block import Block, Ensemble
from bepo_mc.correlation import stationary_covariance
from bepo_mc.counting import Schedule
from bepo_mc.dynamics import calls_python
from bepo_mc.earthquake import demand, elastic_peaks, focused_demand
from bepo_mc.fields import Field, simulated_field
from bepo_mc.finite_time import laws_at
from bepo_mc.ground import median_ground_peak
from bepo_mc.passage import mean_passage_time, passage_by
from bepo_mc.plan import BURN_IN, FEWEST_STEPS, HEAVY_DAMPING, PYTHON_SLOWDOWN, Plan
from bepo_mc.rare_passage import split_passage, with_rare_times_split
from bepo_mc.splitting.rounds import DEFAULT_RTOL, Effort
from bepo_mc.stationary import ENOUGH_PATHS, stationary_law

DEFAULT_STEPS = 2.5e8
"""Over all paths: about a second of one core, for moments to about 0.2%."""
STEP_PHASE = {"splitting": 0.025, "euler": 0.001}
"""The default ω·dt. Euler's is the paper's step at ω = 1, and splitting is about as accurate with its own."""
STUDY_FACTOR = {"splitting": 6, "euler": 40}
"""A convergence study starts from this many default steps, since the bias of one is lost in the scatter."""
WANTED_LENGTH = 3
"""In burn-ins. The default duration grows until `ENOUGH_PATHS` are this long, and so mostly recorded."""
MOST_GROWTH = 3
"""But by this factor at most. Beyond, a warning that Δ has not mixed is preferred to a longer wait."""
FEWEST_PATHS = 10
"""The duration must pay for this many. Every run has 64 or more, and would overspend a shorter one by far."""
RAREST = {"splitting": 1e-6, "plain": 1e-3}
"""The probability at which the tolerance holds by default. Either takes about a second."""
RAREST_PASSAGE = 1e-8
"""For first passage, where splitting serves to check the far tails of the other methods."""
INTENSITY_SHARE = 1 / 6
"""Of the tolerance, over ln(1/rarest). A Gaussian tail is 2 to 3 times ln(1/p) as sensitive as σ is."""
BYTES_PER_POINT = 100
"""Of a recorded path: both twins' states and the time are 56, and the rest is room for copies."""


@dataclass(frozen=True)
class MonteCarlo(Method):
    """Simulation of many paths side by side, compiled and on all cores.

    Errors include the sampling error and the bias of the time step. A seed gives the same numbers on any
    number of threads or workers with the same kind of processor.

    Parameters
    ----------
    dt : float, optional
        The time step, in the oscillator's unit of time. By default 0.025/ω, or 0.001/ω for Euler, with ω
        the angular frequency; shorter with heavy damping or short times.
    duration : float, optional
        The total simulated time over all paths, burn-in included. By default 2.5·10⁸ steps, or an eighth
        of that for a nonlinear force that is a Python function. For the long run and correlation it is up
        to three times as much if Δ mixes slowly.
    seed : int, default 0
        Fixes all random numbers. At least 0.
    scheme : {"splitting", "euler"}, default "splitting"
        Half a drift, a damped kick and half a drift; or the paper's Euler scheme.
    sampling : {"splitting", "plain"}, optional
        Whether paths that head for a rare event are split, in an earthquake or a first passage. By
        default they are in an earthquake; and in a first passage with no `duration`, at the times by
        which fewer than 400 plain paths have passed.
    rtol : float, optional
        The relative error at which such a run stops, for the probability `rarest`. A larger probability p
        gets ``rtol * ln(p) / ln(rarest)``, and a statistic as much as p = 0.22. The default is 0.08, unless
        a `duration` is given: that is then spent whole. With both, the run stops at the first.
    rarest : float, optional
        The smallest probability of interest: by default 10⁻⁶ in an earthquake, 10⁻⁸ in a first passage, and
        10⁻³ with plain sampling. Curves go on for a decade or two, with growing errors.

    Raises
    ------
    InputError
        If an option is out of its range.

    Examples
    --------
    >>> import bepo
    >>> from bepo_mc import MonteCarlo
    >>> measure = bepo.solve(bepo.PAPER_CASE, MonteCarlo(duration=1e6, seed=1))
    >>> mean_square = measure.statistics["mean_x2"]
    >>> print(f"{mean_square.value:.1f}", mean_square.error < 0.01)
    0.6 True
    """

    dt: float | None = None
    duration: float | None = None
    seed: int = 0
    scheme: str = "splitting"
    sampling: str | None = None
    rtol: float | None = None
    rarest: float | None = None

    declared_limits = ("Δ has not mixed",)

    def __post_init__(self) -> None:
        for name in ("dt", "duration", "rtol", "rarest"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        checks.whole("seed", self.seed, least=0)
        if self.scheme not in ("splitting", "euler"):
            raise InputError(f"'scheme' must be 'splitting' or 'euler', not '{self.scheme}'.")
        if self.sampling not in (None, "splitting", "plain"):
            raise InputError(f"'sampling' must be 'splitting' or 'plain', not '{self.sampling}'.")
        if not 1e-4 <= (self.rtol or DEFAULT_RTOL) < 1:
            raise InputError(f"'rtol' must lie between 1e-4 and 1, not {self.rtol:g}.")
        if not 1e-15 <= (self.rarest or 0.5) <= 0.5:
            raise InputError(f"'rarest' must lie between 1e-15 and 0.5, not {self.rarest:g}.")

    @property
    def order(self) -> float:
        """The order of convergence in the time step: 2 for splitting, and 1 for Euler."""
        return 1 if self.scheme == "euler" else 2

    def coarsened(self, task: Task, halvings: int, direction: str | None = None) -> "MonteCarlo":
        """The method with a longer time step, for a convergence study.

        Without a `dt` of its own, it starts from 6 default steps, or 40 for Euler, so that the bias shows.

        Parameters
        ----------
        task : Task
            From which the defaults follow.
        halvings : int
            The step becomes ``2**halvings`` times as long. The duration does not depend on this.
        direction : None
            Simulation has no directions to choose from.

        Returns
        -------
        MonteCarlo
            With `dt` and `duration` set.

        Raises
        ------
        UnsupportedError
            If a direction is given.

        Examples
        --------
        >>> import bepo
        >>> from bepo.extend import Task
        >>> from bepo_mc import MonteCarlo
        >>> MonteCarlo(dt=0.05, duration=1e4).coarsened(Task(bepo.PAPER_CASE), 2).dt
        0.2
        """
        if direction is not None:
            raise UnsupportedError(f"Simulation has a time step to refine, but no direction '{direction}'.")
        dt = self.dt or self._plan(task).dt * STUDY_FACTOR[self.scheme]
        return replace(self, dt=dt * 2**halvings, duration=replace(self, dt=dt)._plan(task).duration)

    def path(self, oscillator: Oscillator, duration: float, start: State = (0, 0, 0)) -> Path:
        """One path, recorded at every second step.

        Parameters
        ----------
        oscillator : Oscillator
            What is simulated.
        duration : float
            The length of this path in time. The step is shortened to end there.
        start : tuple of float, default (0, 0, 0)
            The state (x, y, z) at time 0, with ``|z| ≤ b``.

        Returns
        -------
        Path
            The times `t`, and `x`, `y` and `z` at them.

        Raises
        ------
        InputError
            If the duration is not positive or too long for the memory, or the start is not a state.
        ConvergenceError
            If the path blows up, because the step is too long or the force is undefined.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> path = MonteCarlo(dt=0.125).path(bepo.PAPER_CASE, 10, start=(0, 5, 0))
        >>> print(path.t.size, path.t[-1], path.z.max())
        41 10.0 1.0
        """
        plan = self._plan(Task(oscillator, checks.positive("duration", duration)))
        legs = math.ceil(duration / (2 * plan.dt))
        require_memory(BYTES_PER_POINT * legs, f"A path of 'duration' {duration:g}")
        block = Block(Ensemble(plan, oscillator.start(start), blocks=1, paths=1, steps=2 * legs), 0)
        fine, _ = block.record(Schedule(interval=2, leg=2, legs=legs), duration / (2 * legs))
        return Path(oscillator, np.linspace(0, duration, legs + 1), *fine.kept[..., 0])

    def stationary(self, task: Task) -> Approximation[Law]:
        """The stationary law, from time averages after a burn-in. `bepo.solve` calls this.

        Parameters
        ----------
        task : Task
            The oscillator, with no horizon.

        Returns
        -------
        Approximation of Law
            With a warning if Δ has not mixed.

        Raises
        ------
        ConvergenceError
            If a path blows up.

        Examples
        --------
        >>> import bepo
        >>> from bepo.extend import Task
        >>> from bepo_mc import MonteCarlo
        >>> laws = MonteCarlo(duration=1e5).stationary(Task(bepo.PAPER_CASE))
        >>> [comparison.cause for comparison in laws.comparisons], len(laws.replicas)
        (['time step', 'burn-in'], 32)
        """
        return stationary_law(self._long_plan(task))

    def correlation(self, task: Task, g: Observable) -> Approximation[Covariance]:
        """The autocovariance of g in the long run. `bepo.correlation` calls this.

        Parameters
        ----------
        task : Task
            The oscillator, with no horizon.
        g : callable
            The observable g(x, y, z), on arrays.

        Returns
        -------
        Approximation of Covariance
            With a warning if the paths were too short for the slowest mode.

        Raises
        ------
        ConvergenceError
            If a path blows up.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> found = bepo.correlation(bepo.PAPER_CASE, "x", MonteCarlo(duration=5e5))
        >>> print(f"{found.autocovariance(0).value:.1f}")
        0.6
        """
        return stationary_covariance(self._long_plan(task), g)

    def discounted(self, task: Task, g: Observable, lam: float) -> Approximation[Field]:
        """λu_λ, the mean of g at an exponential time of rate λ. `bepo.resolvent` calls this.

        Parameters
        ----------
        task : Task
            The oscillator, with the horizon 1/λ.
        g : callable
            The observable g(x, y, z), on arrays.
        lam : float
            The rate λ, per unit of time. With 0, the result is the stationary mean.

        Returns
        -------
        Approximation of callable
            Functions of starts of shape (3, n). Each start is simulated when asked, for the whole duration.

        Raises
        ------
        InputError
            If the duration is less than 10/λ.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> field = bepo.resolvent(bepo.PAPER_CASE, "y^2", 1, MonteCarlo(duration=5e4))
        >>> print(f"{field.at(0, 0, 0).value:.1f}")
        0.3
        """
        if lam == 0:
            means = self.stationary(task).map(lambda law: law.expect(g))
            return means.map(lambda mean: lambda starts: np.full(starts.shape[1], mean))
        return simulated_field(self._plan(task, 1 / lam), g, 1 / lam, exponential=True)

    def expected(self, task: Task, g: Observable, time: float) -> Approximation[Field]:
        """The mean of g at a fixed time, by start. `bepo.expectation` calls this.

        Parameters
        ----------
        task : Task
            The oscillator, with that time as its horizon.
        g : callable
            The observable g(x, y, z), on arrays.
        time : float
            Positive, in the oscillator's unit of time.

        Returns
        -------
        Approximation of callable
            Functions of starts of shape (3, n). Each start is simulated when asked, for the whole duration.

        Raises
        ------
        InputError
            If the duration is less than ten times `time`.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> field = bepo.expectation(bepo.PAPER_CASE, "x^2", 2, MonteCarlo(duration=5e4))
        >>> print(f"{field.at(0, 0, 0).value:.1f}")
        0.4
        """
        return simulated_field(self._plan(task, time), g, time, exponential=False)

    def evolve(self, task: Task, times: Array) -> Approximation[list[Law]]:
        """The law at fixed times, from independent paths. `bepo.transient` calls this.

        Parameters
        ----------
        task : Task
            The oscillator and its start.
        times : ndarray
            Positive and increasing.

        Returns
        -------
        Approximation of list of Law
            A law for each time.

        Raises
        ------
        InputError
            If the duration is less than ten times the last time, or the laws would not fit in memory.
        ConvergenceError
            If a path blows up.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> history = bepo.transient(bepo.PAPER_CASE, [2], method=MonteCarlo(duration=5e4))
        >>> print(f"{history[0].statistics['mean_x2'].value:.1f}")
        0.4
        """
        return laws_at(self._plan(task, times[-1]), times)

    def passage(self, task: Task, times: Array) -> Approximation[Array]:
        """The probability that ``|Δ|`` has passed the barrier. `bepo.first_passage` calls this.

        Parameters
        ----------
        task : Task
            The oscillator, its start and the barrier, which is a length.
        times : ndarray
            Positive and increasing.

        Returns
        -------
        Approximation of ndarray
            The probability by each time.

        Raises
        ------
        InputError
            If the duration is less than ten times the last time.
        ConvergenceError
            If a path blows up.

        Examples
        --------
        >>> import bepo
        >>> from bepo_mc import MonteCarlo
        >>> passage = bepo.first_passage(bepo.PAPER_CASE, 0.5, [5, 20], method=MonteCarlo(duration=5e5))
        >>> print(passage.probability.value.round(1))
        [0.1 0.5]
        """
        rarest = RAREST_PASSAGE if self.sampling != "plain" else None
        if self.sampling == "splitting" or self.rtol or self.rarest:
            return split_passage(task, times, self._effort(rarest), self.seed)
        plain = passage_by(self._plan(task, times[-1]), times)
        if self.sampling or self.duration or self.scheme == "euler":
            return plain
        return with_rare_times_split(plain, task, times, self._effort(rarest), self.seed)

    def mean_passage(self, task: Task) -> Approximation[float]:
        """The mean time until ``|Δ|`` first passes the barrier, which `Passage.mean_time` reads.

        Parameters
        ----------
        task : Task
            The oscillator, its start and the barrier, which is a length.

        Returns
        -------
        Approximation of float
            With a warning if too few paths passed, so that it is extrapolated or only a lower bound.

        Raises
        ------
        ConvergenceError
            If a path blows up.

        Examples
        --------
        >>> import bepo
        >>> from bepo.extend import Task
        >>> from bepo_mc import MonteCarlo
        >>> task = Task(bepo.PAPER_CASE, start=(0, 0, 0), barrier=0.5)
        >>> print(round(MonteCarlo(duration=5e5).mean_passage(task).best, -1))
        30.0
        """
        return mean_passage_time(self._plan(task))

    def earthquake(self, structure: Structure, shaking: Shaking) -> Approximation[DemandLaw]:
        """The curves of the peak and the residual, and the statistics. `bepo.earthquake` calls this.

        Parameters
        ----------
        structure : Structure
            It starts at rest, and rings down afterwards.
        shaking : Shaking
            The ground's acceleration.

        Returns
        -------
        Approximation of DemandLaw
            With a warning if some paths collapse or never come to rest.

        Raises
        ------
        UnsupportedError
            With the Euler scheme.
        ConvergenceError
            If the force is undefined where a path goes.
        """
        return demand(structure, shaking, self._effort(), self.seed)

    def focused_earthquake(
        self, structure: Structure, shaking: Shaking, focus: Focus
    ) -> Approximation[DemandLaw]:
        """A few figures, at a fraction of the cost. `bepo.fragility` and `bepo.design` call this.

        Parameters
        ----------
        structure : Structure
            It starts at rest, and rings down afterwards.
        shaking : Shaking
            The ground's acceleration.
        focus : Focus
            Paths are split only as far as these figures need.

        Returns
        -------
        Approximation of DemandLaw
            In which no probability is held to less than a quarter of `rtol`.
        """
        return focused_demand(structure, shaking, focus, self._effort(), self.seed)

    def elastic_peaks(
        self, shaking: Shaking, period: float, damping_ratio: float, rtol: float
    ) -> Approximation[DemandLaw]:
        """The law of a linear structure's peak, for a response spectrum. Only the option `seed` counts.

        Parameters
        ----------
        shaking : Shaking
            The ground's acceleration.
        period, damping_ratio : float
            The structure's, in s and as a share of critical damping.
        rtol : float
            The relative error wanted of "median_peak".

        Returns
        -------
        Approximation of DemandLaw
            By plain simulation, with other random numbers than `earthquake` takes.
        """
        omega = 2 * math.pi / period
        structure = Structure(omega**2, 1.0, shaking.sigma, f"{-2 * damping_ratio * omega:.17g}*y")
        return elastic_peaks(structure, shaking, rtol, self.seed + 2**64)

    def ground_peak(self, shaking: Shaking, rtol: float) -> Approximation[float]:
        """The median peak of the ground's acceleration, sampled every 0.01 s. Only `seed` counts.

        Parameters
        ----------
        shaking : Shaking
            With a soil.
        rtol : float
            The relative error wanted.

        Returns
        -------
        Approximation of float
            In m/s².
        """
        return median_ground_peak(shaking, rtol, self.seed)

    @property
    def intensity_rtol(self) -> float:
        """The relative error in an earthquake's σ that takes about a third of the tolerance."""
        rarest = self.rarest or RAREST[self.sampling or "splitting"]
        return INTENSITY_SHARE * (self.rtol or DEFAULT_RTOL) / max(-math.log(rarest), 1)

    def _effort(self, rarest: float | None = None) -> Effort:
        if self.scheme == "euler":
            raise UnsupportedError("The 'scheme' 'euler' serves neither for earthquakes nor for rare events.")
        sampling = self.sampling or "splitting"
        rarest = self.rarest or rarest or RAREST[sampling]
        return Effort(self.rtol, rarest, self.duration, self.dt, sampling != "plain")

    def _long_plan(self, task: Task) -> Plan:
        """A plan whose default duration grows if Δ mixes slowly."""
        if self.rtol or self.rarest or self.sampling == "splitting":
            raise InputError(
                "'rtol', 'rarest' and splitting serve for earthquakes and first passage; in the long run, "
                "set the 'duration'."
            )
        plan, needed = self._plan(task), WANTED_LENGTH * ENOUGH_PATHS * BURN_IN * task.scales.mixing_time
        duration = self.duration or min(max(plan.duration, needed), MOST_GROWTH * plan.duration)
        return replace(plan, duration=duration)

    def _plan(self, task: Task, path_time: float = math.inf) -> Plan:
        """The options with their defaults, for paths that last about `path_time`."""
        rate = max(task.scales.frequency, task.scales.damping / HEAVY_DAMPING)
        dt = self.dt or min(STEP_PHASE[self.scheme] / rate, path_time / FEWEST_STEPS)
        steps = DEFAULT_STEPS / (PYTHON_SLOWDOWN if calls_python(task.oscillator) else 1)
        duration = self.duration or steps * dt
        if duration < FEWEST_PATHS * path_time < math.inf:
            raise InputError(
                f"A 'duration' of {duration:.3g} is too short for paths that last {path_time:.3g}; raise it."
            )
        return Plan(task, dt, duration, self.seed, self.scheme)
