"""Checks of the arrays that users and their plugins hand over."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error, InputError

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]
Shape = tuple[int | None, ...]


def _with_shape(given: Any, shape: Shape | None, what: str, error: type[Error]) -> NDArray[Any]:
    if isinstance(given, np.ma.MaskedArray) and np.any(given.mask):
        raise error(f"{what} has masked entries.")
    try:
        array = np.asarray(given)
        array = array.astype(float) if array.dtype == object and given is not None else array
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise error(f"{what} must hold real numbers, in rows of one length, but is {given!r:.60}.")
    if shape is not None and (array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape))):
        wanted = "the shape " + str(shape).replace("None", "n") if shape else "a single number"
        raise error(f"{what} has the shape {array.shape}, where {wanted} is needed.")
    return array


def first_place(mask: NDArray[np.bool_]) -> str:
    return str([int(index) for index in np.argwhere(mask)[0]])


def reals(given: Any, shape: Shape | None, what: str, error: type[Error] = InputError) -> Reals:
    """Finite numbers. A None in the shape stands for any length."""
    array: Reals = _with_shape(given, shape, what, error).astype(np.float64, copy=False)
    faults = ~np.isfinite(array)
    if faults.any():
        raise error(f"{what} is {array[faults][0]}" + (f" at {first_place(faults)}." if array.ndim else "."))
    return array


def indices(given: Any, shape: Shape, count: int, what: str) -> Indices:
    array = reals(given, shape, what)
    faults = (array < 0) | (array >= count) | (array != np.floor(array))
    if faults.any():
        raise InputError(f"{what} is {array[faults][0]:g} at {first_place(faults)}. "
                         f"Give whole numbers from 0 to {count - 1}.")
    return array.astype(np.int64)


def distribution(given: Any, count: int, what: str, error: type[Error] = InputError) -> Reals:
    """Probabilities, which are equal for None."""
    if given is None:
        return np.full(count, 1 / count)
    array = reals(given, (count,), what, error)
    if (array <= 0).any() or abs(array.sum() - 1) > 1e-6:
        raise error(f"{what} must be positive and add up to 1, but the least is {array.min():g} "
                    f"and the sum is {array.sum():.9g}.")
    return array / (1 if abs(array.sum() - 1) < 1e-9 else float(array.sum()))
