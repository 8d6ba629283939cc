"""A saved result, back from its file."""

from contextlib import suppress
from typing import Any, TypeVar

from bepo.accuracy.estimate import Estimate
from bepo.earthquakes.demand import Demand
from bepo.earthquakes.motion import GroundMotion
from bepo.errors import InputError, ResourceError
from bepo.files import Where, archive
from bepo.model.oscillator import Oscillator
from bepo.model.structure import Structure, UnsavedFunction
from bepo.results.measure import Measure
from bepo.runtime import notice_listener, quietly, using

Model = TypeVar("Model", Oscillator, Structure)


def load(path: Where) -> Any:
    """Open a saved measure or demand, which answers new questions without solving again.

    The method that made it need not be installed.

    Parameters
    ----------
    path : str or path-like
        A file that `Measure.save` or `Demand.save` wrote, in this release or an earlier one.

    Returns
    -------
    Measure or Demand
        With the same values, errors and warnings.

    Raises
    ------
    InputError
        If the file is damaged, is no saved result, or is from a newer release.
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
        content = archive.read(path)
        result = _demand(content) if content["format"] == archive.DEMAND_FORMAT else _measure(content)
        result.warnings[:] = content["warnings"]
        return result
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise ResourceError(f"Cannot read '{path}': {error.strerror}.") from None
    except Exception as error:  # Damage shows in many ways: in the zip, the JSON, the arrays or their shapes.
        raise InputError(f"'{path}' is damaged, or is not a saved measure.") from error


def _measure(content: dict[str, Any]) -> Measure:
    oscillator = _as_written(Oscillator(**_with_force(content["oscillator"])), content)
    return Measure(oscillator, content["method"], content["approximation"], content["time"])


def _demand(content: dict[str, Any]) -> Demand:
    structure = _as_written(Structure(**_with_force(content["structure"])), content)
    intensities = {name: Estimate(**entry) for name, entry in content["intensities"].items()}
    with quietly():  # Its doubts are among the stored warnings.
        motion = GroundMotion.from_dict(content["motion"])
    return Demand(
        structure,
        motion,
        content["method"],
        content["approximation"],
        lambda: intensities,
        solved=dict(content["solved"]),
    )


def _as_written(model: Model, content: dict[str, Any]) -> Model:
    """In the user's own keys, if the file has them and they still mean the same."""
    with quietly(), using(notice_listener, lambda _: None), suppress(InputError):
        if content.get("keys") and (written := type(model).from_dict(content["keys"])) == model:
            vars(model)["_written"] = vars(written)["_written"]
    return model


def _with_force(described: dict[str, Any]) -> dict[str, Any]:
    if described["force"].startswith("<function "):
        described["force"] = UnsavedFunction(described["force"].removeprefix("<function ").removesuffix(">"))
    return described
