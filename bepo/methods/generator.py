"""From an oscillator to a method's matrices."""

from bepo.errors import UnsupportedError
from bepo.laws.generator import Generator
from bepo.methods.method import Method
from bepo.methods.pde_method import PdeMethod
from bepo.methods.registry import as_method, name_of
from bepo.methods.solving import all_starts
from bepo.model.oscillator import Oscillator
from bepo.runtime import serial_blas, warn


def generator(oscillator: Oscillator, method: str | Method | None = None) -> Generator:
    """The discrete generator as sparse matrices, for a study of its eigenvalues or its sparsity.

    Parameters
    ----------
    oscillator : Oscillator
        The mesh covers its stationary law, or without one, ten periods.
    method : str or Method, optional
        A PDE method, whose options set the mesh. For "spectral", the default, that is the mesh of its
        `level`, or else the one from which refinement starts.

    Returns
    -------
    Generator
        With ``mass @ du/dt = matrix @ u`` for the values u on its ``points``.

    Raises
    ------
    UnsupportedError
        If the method has no mesh, or does not write its matrices out.

    Examples
    --------
    >>> import bepo
    >>> from bepo_fd import FiniteDifference
    >>> L = bepo.generator(bepo.PAPER_CASE, FiniteDifference(shape=9))
    >>> L.matrix.shape
    (729, 729)
    """
    solver, task = as_method(method), all_starts(oscillator, 0)
    if not isinstance(solver, PdeMethod):
        raise UnsupportedError(f"The method '{name_of(solver)}' has no mesh, and so no generator matrix.")
    with serial_blas():
        meshes = solver.discretize(task)
        found = meshes.best.sparse_generator()
    for text in meshes.warnings:
        warn(text)
    return found
