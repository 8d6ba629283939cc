"""What one recorded earthquake does to a structure."""

import math
from functools import cached_property, partial

import numpy as np

from bepo.accuracy.estimate import Estimate
from bepo.frames import Frame
from bepo.model.oscillator import checked_structure
from bepo.model.structure import Structure
from bepo.pickling import HoldsFunctions
from bepo.plots import records as plots
from bepo.plots.layout import Choice, Target, drawn
from bepo.plots.names import subject_of
from bepo.plots.style import Figure, Titled
from bepo.records.integrators import Exact, integrator_for
from bepo.records.record import Record, checked_record
from bepo.records.runs import fewest_substeps, measured, run
from bepo.results.path import Path
from bepo.results.tables import Displayed, echoed, figure_rows, figures_frame
from bepo.runtime import require_memory, warn

UNITS = {"peak": "m", "ductility": "", "residual": "m", "energy": "m²/s²"}
DOUBTFUL = 0.01
"""Of the peak. A response is deterministic, so an error above this means that something is amiss."""
POINTS_PER_PERIOD, MOST_POINTS = 40, 500_000
"""Of a path: enough for a smooth curve, unless that makes too many."""
PATH_SPANS = 2, 6
"""A path shows at least 4 periods of free vibration, and at most 82."""
SHOWN_RUNAWAY = 3
"""A collapse is shown to so many times the furthest turning point, or the yield limit."""


class Response(HoldsFunctions, Displayed):
    """The response of a structure to one record. `respond` makes it.

    Parameters
    ----------
    structure : Structure
        What is shaken.
    record : Record
        What shakes it.

    Attributes
    ----------
    peak : Estimate
        The largest ``|x|``, between the samples and after the record too, in m.
    ductility : Estimate
        The peak over the yield displacement b.
    residual : Estimate
        The displacement at rest afterwards, with its sign, in m.
    energy : Estimate
        What yielding dissipates, per unit mass, in m²/s².
    collapsed : bool
        Whether the displacement grows without bound. The four figures are then infinite.
    warnings : list of str
        What casts doubt on the figures.
    """

    def __init__(self, structure: Structure, record: Record) -> None:
        self.structure, self.record = structure, record
        integrator = integrator_for(structure, record.acceleration, record.dt)
        found, self._run = measured(integrator, record.acceleration, record.dt)
        self.peak, self.residual, flow = found
        self.collapsed = math.isinf(self.peak.value)
        self.ductility = Estimate(self.peak.value / structure.b, self.peak.error / structure.b)
        resistance = 1.0 if self.collapsed else structure.yield_resistance
        self.energy = Estimate(resistance * flow.value, resistance * flow.error if resistance else 0.0)
        self.warnings = [*structure.doubts, *record.doubts]
        if doubt := self._doubt(flow):
            self.warnings.append(doubt)
            warn(doubt)

    def _doubt(self, flow: Estimate) -> str | None:
        if math.isinf(self.peak.error):
            return "The structure is on the verge of collapse, and the steps cannot tell; try another scale."
        if self.collapsed:
            return (
                "The structure collapses: its displacement grows without bound, so no figure is finite; "
                "it needs more strength, or more stiffness after yielding."
            )
        size = DOUBTFUL * self.peak.value
        if max(self.peak.error, self.residual.error, flow.error - DOUBTFUL * flow.value) <= size:
            return None
        if self._run.drift.max() > size:
            return (
                "The structure does not come to rest after the record, so the figures are those of a long "
                "free vibration; check the damping in the 'force'."
            )
        return (
            f"The error exceeds {DOUBTFUL:.0%}, since the motion is chaotic or too fast for the steps; more "
            "damping helps, and so does a 'force' that is a formula and not a Python function."
        )

    @property
    def figures(self) -> dict[str, Estimate]:
        """The peak, the ductility, the residual and the energy, by name."""
        return {name: getattr(self, name) for name in UNITS}

    @cached_property
    def path(self) -> Path:
        """The history, with ``t``, ``x``, ``y``, ``z`` and ``restoring_force``, computed when first read.

        It holds the record's own times, the turning points, and the start of the free vibration.
        """
        ground, dt, substeps = self.record.acceleration, self.record.dt, self._run.substeps
        integrator = integrator_for(self.structure, ground, dt)
        integrator.spacing = max(integrator.period / POINTS_PER_PERIOD, dt * ground.size / MOST_POINTS)
        if isinstance(integrator, Exact):
            integrator.longest_step = min(integrator.longest_step, integrator.spacing)
            substeps = fewest_substeps(integrator, dt)
        follow = partial(
            run, integrator, ground, dt, substeps, spans=int(np.clip(self._run.spans, *PATH_SPANS))
        )
        rows = follow().rows + 1
        require_memory(64 * rows, "The path of so stiff a structure")
        log = np.zeros((rows, 4))
        follow(log[1:])
        t, x, y, z = log[np.r_[True, np.diff(log[:, 0]) > 0]].T
        shown = x.size
        if self.collapsed:
            furthest = np.abs(x[:-1][y[:-1] * y[1:] <= 0]).max(initial=self.structure.b)
            shown = int(np.argmax(np.abs(x) > SHOWN_RUNAWAY * furthest)) or shown
        return Path(self.structure, t[:shown], x[:shown], y[:shown], z[:shown])

    def rows(self) -> list[list[str]]:
        """The table as it is printed.

        Returns
        -------
        list of list of str
            A header, and a row for each figure.
        """
        rows = figure_rows("figure", self.figures)
        return [[*row, unit] for row, unit in zip(rows, ("unit", *UNITS.values()), strict=True)]

    def to_frame(self) -> Frame:
        """The figures as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each, by name, with its "value" and "error".
        """
        return figures_frame("figure", self.figures)

    def _title(self) -> str:
        return f"Response to {self.record.name}, for {echoed(self.structure)}"

    def plot(self, panel: Choice = None, *, ax: Target = None, label: str | None = None) -> Figure:
        """Draw the history and the hysteresis loop.

        Parameters
        ----------
        panel : str or sequence of str, optional
            "history", which is the main one, or "hysteresis".
        ax : matplotlib.axes.Axes or sequence of them, optional
            One for each panel, in place of a new figure. A single one gets the main panel.
        label : str, optional
            This result's name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            The displacement against time, and the restoring force against the displacement.
        """
        parts = dict(zip(("history", "hysteresis"), self.panels(), strict=True))
        return drawn(parts, panel, ax, label, parts["history"].subject)

    def panels(self) -> tuple[Titled, Titled]:
        """The two parts of `plot`, for another figure.

        Returns
        -------
        tuple of callable
            Each draws on the Matplotlib axes that it is given.
        """
        path, end = self.path, self.record.times[-1]
        plastic = (path.x - path.z) if self.structure.alpha < 1 else None
        subject = subject_of(self.structure, record=self.record.name)
        return (
            Titled(
                partial(plots.history, path.t, path.x, plastic, self.residual.value, end, self.structure.b),
                subject,
            ),
            Titled(partial(plots.hysteresis, path.x, path.restoring_force, self.structure.b), subject),
        )


def respond(structure: Structure, record: Record) -> Response:
    """What a recorded earthquake does to a structure that starts at rest and rings down afterwards.

    With linear damping the response is exact up to rounding. Any other force takes small steps.

    Parameters
    ----------
    structure : Structure
        What is shaken, in SI units.
    record : Record
        What shakes it, as `read_record` gives it.

    Returns
    -------
    Response
        The peak, the ductility, the residual displacement and the energy, each with its error, and the path.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or the force is undefined where the mass goes.

    Examples
    --------
    >>> import bepo
    >>> frame = bepo.Structure.from_dict({"period": 0.6, "damping_ratio": 0.03, "alpha": 0.05, "b": 0.025})
    >>> pulse = bepo.Record([0, 5, 0, -5, 0], dt=0.2)
    >>> print(f"{bepo.respond(frame, pulse).ductility.value:.2f}")
    4.73
    """
    return Response(checked_structure(structure), checked_record(record))
