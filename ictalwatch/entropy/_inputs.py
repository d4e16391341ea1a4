"""Checks on arguments, and conversion of signals to the one layout that kernels accept."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_SAMPLES_PER_GROUP = 1 << 16


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}.")


def number_above(name: str, value: object, limit: float) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and limit < float(value) < math.inf:
        return float(value)
    raise ValueError(f"{name} must be a finite number above {limit:g}, not {value!r}.")


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, not {value!r}.")


def real_signal(name: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of real numbers with a time axis. An array is not copied."""
    try:
        signal = np.asarray(values)
        if signal.dtype.kind == "O":
            signal = signal.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if signal.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, not {signal.dtype}.")
    if signal.ndim == 0:
        raise ValueError(f"{name} must be an array of samples, not the single value {values!r}.")
    return signal


def map_rows(
    measure: Callable[[Floats], Floats], signal: NDArray[Any], shape: tuple[int, ...] = ()
) -> Floats:
    """Applies `measure`, from (rows, samples) to (rows, *shape), along the leading axes.

    Rows are converted a few at a time, so a strided view of many windows is never copied whole.
    """
    rows = np.atleast_2d(signal)
    count = math.prod(rows.shape[:-1])
    group = max(1, _SAMPLES_PER_GROUP // max(1, rows.shape[-1]))
    results = np.empty((count, *shape))
    for first in range(0, count, group):
        last = min(first + group, count)
        if rows.ndim == 2:
            chosen = rows[first:last]
        else:
            chosen = rows[np.unravel_index(np.arange(first, last), rows.shape[:-1])]
        results[first:last] = measure(np.require(chosen, np.float64, ["C", "A", "W"]))
    return results.reshape(signal.shape[:-1] + shape)


def float_if_single(values: Floats) -> float | Floats:
    return float(values) if values.ndim == 0 else values
