"""A measure's value as text, for kernels. Python's formatting takes longer than the analysis."""

import numpy as np
from numpy.typing import NDArray

from ictalwatch.entropy._native import routine

Bytes = NDArray[np.uint8]

WIDEST_NUMBER = 22
_DECIMALS = 6
_SCALE = 10**_DECIMALS
_LARGEST = 9e12  # Beyond this a scaled value leaves int64. No measure comes near.
_MINUS, _POINT, _ZERO = b"-.0"


@routine
def write_number(value: float, out: Bytes, start: int) -> int:
    """Writes six decimals, or nothing for NaN, and gives the place after them."""
    if not abs(value) < _LARGEST:
        return start
    # Unsigned numbers divide faster, and index without a check for negatives.
    scaled, ten = np.uint64(abs(value) * _SCALE + 0.5), np.uint64(10)
    if value < 0 and scaled:
        out[start] = _MINUS
        start += 1
    whole = scaled // np.uint64(_SCALE)
    point, rest = start + 1, whole
    while rest >= ten:
        rest //= ten
        point += 1
    out[np.uint64(point)] = _POINT
    for place in range(_DECIMALS):
        out[np.uint64(point + _DECIMALS - place)] = np.uint64(_ZERO) + scaled % ten
        scaled //= ten
    for place in range(point - start):
        out[np.uint64(point - 1 - place)] = np.uint64(_ZERO) + whole % ten
        whole //= ten
    return point + _DECIMALS + 1
