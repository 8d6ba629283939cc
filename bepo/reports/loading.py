"""A saved measure, back from its file."""

from bepo.errors import InputError, ResourceError
from bepo.files import Where, archive
from bepo.results.measure import Measure


def load(path: Where) -> Measure:
    """Open a saved measure, which answers new questions without solving again.

    The method that made it need not be installed.

    Parameters
    ----------
    path : str or path-like
        A file that `Measure.save` wrote, in this release or an earlier one.

    Returns
    -------
    Measure
        With the same values, errors and warnings.

    Raises
    ------
    InputError
        If the file is damaged, is no saved measure, or is from a newer release.
    ResourceError
        If it is missing or cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bepo
    >>> from bepo_spectral import SpectralElement
    >>> measure = bepo.solve(bepo.PAPER_CASE, SpectralElement(rtol=0.01))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     measure.save(path := pathlib.Path(folder, "run.npz"))
    ...     loaded = bepo.load(path)
    >>> loaded.exceedance(1).value == measure.exceedance(1).value
    True
    """
    try:
        method, oscillator, time, warnings, laws = archive.read(path)
        measure = Measure(oscillator, method, laws, time)
        measure.warnings[:] = warnings
        return measure
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise ResourceError(f"Cannot read '{path}': {error.strerror}.") from None
    except Exception as error:  # Damage shows in many ways: in the zip, the JSON, the arrays or their shapes.
        raise InputError(f"'{path}' is damaged, or is not a saved measure.") from error
