"""An oscillator in the form that the compiled steps take."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_double, c_size_t, c_ssize_t

import numpy as np
from scipy.special import exprel

from bepo import Oscillator
from bepo.extend import Array
from bepo_mc import kernels

Callback = CFUNCTYPE(None, c_size_t, c_size_t, c_size_t, c_ssize_t)


def program_of(oscillator: Oscillator) -> Array:
    """The force's formula as rows of an operation and its number."""
    rows: list[tuple[int, float]] = []
    for step in oscillator.formula.steps if oscillator.formula else ():
        if step is np.power and rows[-1] in ((kernels.NUMBER, 2.0), (kernels.NUMBER, 3.0)):
            rows[-1] = (kernels.SQUARE if rows[-1][1] == 2 else kernels.CUBE, 0.0)
        elif isinstance(step, float):
            rows.append((kernels.NUMBER, step))
        else:
            rows.append((kernels.OPERATIONS.index(step if isinstance(step, str) else step.__name__), 0.0))
    return np.array(rows, dtype=float).reshape(-1, 2)


def calls_python(oscillator: Oscillator) -> bool:
    return oscillator.formula is None and oscillator.traits.affine is None


@contextmanager
def dynamics_of(oscillator: Oscillator, euler: bool) -> Iterator[kernels.Dynamics]:
    """An exception in a Python force cannot pass through compiled code, so it is raised on leaving."""
    failures: list[BaseException] = []

    def call_force(x_address: int, y_address: int, address: int, size: int) -> None:
        x, y, values = (
            np.asarray((c_double * size).from_address(a)) for a in (x_address, y_address, address)
        )
        try:
            values[:] = np.nan if failures else oscillator.raw_force(x.copy(), y.copy())
        except BaseException as failure:
            failures.append(failure)
            values[:] = np.nan

    load, x_slope, y_slope = oscillator.traits.affine or (0.0, 0.0, 0.0)
    x_stiffness, z_stiffness = oscillator.restoring_force(*np.eye(2))
    program = np.empty((0, 2)) if oscillator.traits.affine else program_of(oscillator)
    linear = load, x_stiffness - x_slope, z_stiffness, -y_slope
    try:
        yield kernels.Dynamics(
            oscillator.b, *linear, euler, program, calls_python(oscillator), Callback(call_force)
        )
    except BaseException as failure:
        failures.append(failure)  # Steps that are still under way then stop calling the force.
    if failures:
        raise failures[0]


def step_gains(dynamics: kernels.Dynamics, sigma: float, dt: Array) -> Array:
    """For each path's step: the time of one drift, and the kick's weights of velocity, force and noise."""
    decay = dynamics.damping * dt
    if dynamics.euler:
        return np.array([dt, 1 - decay, dt, sigma * np.sqrt(dt)])
    return np.array([dt / 2, np.exp(-decay), dt * exprel(-decay), sigma * np.sqrt(dt * exprel(-2 * decay))])
