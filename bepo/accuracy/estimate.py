"""A figure and its error, which behave as a number or an array."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bepo.accuracy.digits import formatted
from bepo.accuracy.first_order import elementwise_error, general_error, turning_error
from bepo.arrays import Array
from bepo.frames import Frame, frame_of

Value = TypeVar("Value", bound=float | Array)
Operand: TypeAlias = "Estimate | ArrayLike"

COVERAGE = 3
"""The truth lies within this many errors. It is the promise that every method's estimate is tuned to keep."""
STEPWISE = {np.ceil, np.floor, np.floor_divide, np.rint, np.sign, np.trunc, np.round, np.around}
"""These have no slope to speak of, and give plain numbers."""
GATHERING = {
    np.append,
    np.atleast_1d,
    np.column_stack,
    np.concatenate,
    np.hstack,
    np.ravel,
    np.stack,
    np.vstack,
}
"""These make an array of objects from single estimates, as ``np.array`` does."""
POSITIVE = {np.cumsum, np.flip, np.mean, np.ravel, np.reshape, np.squeeze, np.sum, np.transpose}
"""These are linear, with no negative coefficient, so they can be applied to the errors themselves."""
METHODS = ("sum", "mean", "min", "max", "argmin", "argmax", "cumsum", "ravel")
"""NumPy's functions that an estimate of arrays also has as methods."""
MOST_SHOWN, ENDS_SHOWN = 1000, 3
"""A longer estimate prints only its ends, as an array does."""


def _operator(ufunc: np.ufunc, *, is_reflected: bool = False) -> Callable[["Estimate", Operand], Any]:
    def operate(estimate: "Estimate", other: Operand) -> Any:
        order = -1 if is_reflected else 1
        if not isinstance(other, Estimate) and hasattr(other, "__pandas_priority__") and not ufunc.signature:
            # pandas keeps its labels, and in cells that are objects, the errors too.
            cells = np.empty(np.shape(other), object)
            np.frompyfunc(Estimate, 2, 1)(estimate.value, estimate.error, out=cells)
            return ufunc(*(cells, other)[::order])
        return estimate.__array_ufunc__(ufunc, "__call__", *(estimate, other)[::order])

    return operate


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A figure and its error.

    The true value lies within three times `error`, unless a warning says otherwise. An estimate prints to
    the second digit of its error, and takes any format for floats.

    Arithmetic and NumPy's functions give estimates. Errors pass to first order and add linearly, since
    figures of one solve are not independent; so ``e - e`` has twice the error of ``e``. The signs ``<`` and
    ``>`` compare values, while ``==`` asks for the same object and every estimate is true.

    One of arrays can be indexed and iterated, and ``np.asarray`` gives its values. One of floats goes into
    ``float``, and ``np.array`` of several such keeps them as they are, with their errors.

    Parameters
    ----------
    value : float or ndarray
        The figure, shaped like the question. An array without axes becomes a float.
    error : float or ndarray
        Its estimated distance from the truth, in the same units and shape.

    Examples
    --------
    >>> import numpy as np
    >>> from bepo import Estimate
    >>> tail = Estimate([0.31416, 0.00271], [0.0012, 0.00005])
    >>> tail
    [0.3142 ± 0.0012, 0.002710 ± 0.000050]
    >>> tail[0].value
    0.31416
    >>> np.sqrt(tail[0]) / 2
    0.28025 ± 0.00054
    >>> f"{tail[0]:.1%}", tail > 0.1
    ('31.4% ± 0.1%', array([ True, False]))
    """

    value: Value
    error: Value

    __pandas_priority__ = 5000  # Above a DataFrame's, so that pandas leaves the operators to us.

    def __post_init__(self) -> None:
        for name in ("value", "error"):
            array = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, array if array.ndim else float(array))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the value."""
        return np.shape(self.value)

    @property
    def ndim(self) -> int:
        """The number of axes of the value."""
        return len(self.shape)

    def __float__(self) -> float:
        return float(self.value)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("A single estimate has no length.")
        return self.shape[0]

    def __getitem__(
        self: "Estimate[Array]", index: int | slice | Array | tuple[int | slice, ...]
    ) -> "Estimate":
        return Estimate(self.value[index], np.broadcast_to(self.error, self.shape)[index])

    def __iter__(self) -> Iterator["Estimate"]:
        return map(Estimate, np.asarray(self.value), np.broadcast_to(self.error, self.shape))

    def __repr__(self) -> str:
        return format(self)

    def __format__(self, specification: str) -> str:
        if not self.ndim:
            return formatted(float(self), float(self.error), specification)
        is_long = np.size(self.value) > MOST_SHOWN and len(self) > 2 * ENDS_SHOWN
        shown = [*self[:ENDS_SHOWN], None, *self[-ENDS_SHOWN:]] if is_long else self  # type: ignore[misc]
        return f"[{', '.join(format(each, specification) if each else '...' for each in shown)}]"

    __add__, __radd__ = _operator(np.add), _operator(np.add, is_reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, is_reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, is_reflected=True)
    __truediv__, __rtruediv__ = _operator(np.true_divide), _operator(np.true_divide, is_reflected=True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, is_reflected=True)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, is_reflected=True)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)

    def __neg__(self) -> "Estimate":
        return Estimate(np.negative(self.value), self.error)

    def __pos__(self) -> "Estimate":
        return self

    def __abs__(self) -> "Estimate":
        return Estimate(np.abs(self.value), self.error)

    def __getattr__(self, name: str) -> Callable[..., "Estimate"]:
        """On an array of objects, ``np.sqrt`` calls each one's ``sqrt``, and so on."""
        if isinstance(ufunc := vars(np).get(name), np.ufunc) and ufunc.nin == 1:
            return partial(ufunc, self)
        if name in METHODS and self.ndim:
            return partial(getattr(np, name), self)
        raise AttributeError(f"'Estimate' object has no attribute '{name}'")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if not self.ndim and (dtype is None or dtype == np.dtype(object)):
            return _boxed(self)
        return np.array(self.value, dtype, copy=copy if self.ndim else None)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc in (np.equal, np.not_equal):
            return getattr(ufunc, method)(*map(_boxed, inputs), **options)
        if "out" in options or method == "at":  # A plain array has no room for the errors.
            return NotImplemented
        if method != "__call__" or ufunc.signature or options:
            return _applied(getattr(ufunc, method), inputs, options)
        try:
            operands = [*map(_as_estimate, inputs)]
        except (TypeError, ValueError):
            return NotImplemented
        values, errors = (
            [np.asarray(getattr(each, part)) for each in operands] for part in ("value", "error")
        )
        found = ufunc(*values)
        if ufunc in STEPWISE or not _is_real(found):
            return found.item() if isinstance(found, np.generic) else found
        error = elementwise_error(ufunc, values, errors)
        return Estimate(found, np.maximum(error, turning_error(ufunc, values, errors, COVERAGE)))

    def __array_function__(self, function: Any, _: Any, arguments: Sequence[Any], options: Any) -> Any:
        if function in GATHERING and not any(each.ndim for each in _within(arguments)):
            return function(*_replaced(arguments, _boxed), **options)
        if function in POSITIVE and arguments and arguments[0] is self and options.keys() <= {"axis"}:
            parts = self.value, np.broadcast_to(self.error, self.shape)
            return Estimate(*(function(part, *arguments[1:], **options) for part in parts))
        return _applied(function, arguments, options)

    def to_dict(self) -> dict[str, float | list[float]]:
        """The estimate in a form that JSON takes.

        Returns
        -------
        dict
            "value" and "error", as floats or nested lists.
        """
        return {"value": np.asarray(self.value).tolist(), "error": np.asarray(self.error).tolist()}

    def to_frame(self) -> Frame:
        """The estimate as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns "value" and "error", with a row for each entry, indexed by its place on each axis.
        """
        places = np.indices(self.shape).reshape(self.ndim, np.size(self.value)) if self.ndim > 1 else ()
        index = {f"axis_{axis}": place for axis, place in enumerate(places)}
        errors = np.broadcast_to(self.error, self.shape)
        return frame_of(index | {"value": np.ravel(self.value), "error": errors.ravel()}, index=[*index])


def stacked(figures: Sequence[Estimate]) -> Estimate[Array]:
    """Figures of one shape, along a new first axis."""
    return Estimate(np.array([each.value for each in figures]), np.array([each.error for each in figures]))


def _is_real(found: object) -> bool:
    return isinstance(found, np.ndarray | np.generic | float) and np.asarray(found).dtype.kind == "f"


def _boxed(thing: Any) -> Any:
    """An estimate as the one object of an array without axes."""
    if not isinstance(thing, Estimate):
        return thing
    box = np.empty((), object)
    box[()] = thing
    return box


def _as_estimate(operand: Any) -> Estimate:
    """From itself, from exact numbers, or from a list or an array with estimates in it."""
    if isinstance(operand, Estimate):
        return operand
    if isinstance(operand, list | tuple) and _within(operand):
        return stacked([*map(_as_estimate, operand)])
    if (array := np.asarray(operand)).dtype == object and _within(entries := [*array.flat]):
        return np.reshape(_as_estimate(entries), array.shape)  # type: ignore[return-value]
    if array.dtype.kind not in "biuf":
        raise TypeError(f"An estimate cannot be combined with {operand!r}.")
    return Estimate(array, np.zeros(array.shape))


def _replaced(nested: Any, replace: Callable[[Estimate], Any]) -> Any:
    """The arguments of a call, with something else for each estimate."""
    if isinstance(nested, dict):
        return {key: _replaced(each, replace) for key, each in nested.items()}
    if isinstance(nested, list | tuple):
        return (list if isinstance(nested, list) else tuple)(_replaced(each, replace) for each in nested)
    return replace(nested) if isinstance(nested, Estimate) else nested


def _within(nested: Any) -> list[Estimate]:
    _replaced(nested, (found := list[Estimate]()).append)
    return found


def _applied(function: Callable[..., Any], arguments: Sequence[Any], options: dict[str, Any]) -> Any:
    """Any function of estimates. What is not a real figure, such as an index, comes from the values alone."""
    estimates = _within([arguments, options])
    value, error = (
        np.concatenate([np.broadcast_to(getattr(each, part), each.shape).ravel() for each in estimates])
        for part in ("value", "error")
    )
    ends = np.cumsum([np.size(each.value) for each in estimates])

    def call(flat: Array) -> Any:
        pieces = iter(np.split(flat, ends))
        positional, named = _replaced([arguments, options], lambda each: next(pieces).reshape(each.shape))
        return function(*positional, **named)

    if function in STEPWISE or "out" in options or function.__name__.endswith("_like"):
        return call(value)
    return Estimate(found, general_error(call, value, error)) if _is_real(found := call(value)) else found
