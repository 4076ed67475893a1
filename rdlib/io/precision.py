"""Single-precision numbers as the decimals that they stand for."""

import numpy as np
from numpy.typing import NDArray

_BLOCK = 1 << 15  # small enough for the temporaries to stay in the processor's cache
_POWERS = np.array([float(10**k) for k in range(23)])  # all that a double holds exactly


def widen(values: NDArray[np.float32]) -> NDArray[np.float64]:
    """The shortest decimal that rounds to each value, so that 2.3 is not 2.2999999523.

    Whole numbers stay exact. The exception is a round number too large for single precision,
    such as 5e10: it comes back as that round number, not as 49999998976.
    """
    narrow = np.asarray(values, dtype=np.float32).ravel()
    with np.errstate(all="ignore"):
        wide = narrow.astype(np.float64)
        for start in range(0, len(narrow), _BLOCK):
            _shorten(narrow[start : start + _BLOCK], wide[start : start + _BLOCK])
    return wide.reshape(np.shape(values))


def _shorten(narrow: NDArray[np.float32], wide: NDArray[np.float64]) -> None:
    size = np.abs(wide)
    huge = np.flatnonzero((size > 2**24) & (size < np.inf))
    rounded = _significant(wide[huge], 6)
    wide[huge] = np.where(rounded.astype(np.float32) == narrow[huge], rounded, wide[huge])

    fractional = np.abs(wide - np.rint(wide)) > 0
    tiny = np.flatnonzero(fractional & (size < 1e-13))  # beyond the exact powers of ten
    wide[tiny] = narrow[tiny].astype(str).astype(np.float64)

    # A decimal of up to six digits is found by rounding to six; nine always suffice.
    rows = np.flatnonzero(fractional & (size >= 1e-13))
    for digits in range(6, 10):
        exact = wide[rows]
        rounded = _significant(exact, digits)
        found = rounded.astype(np.float32) == narrow[rows]
        wide[rows] = np.where(found, rounded, exact)
        rows = rows[~found]


def _significant(values: NDArray[np.float64], digits: int) -> NDArray[np.float64]:
    places = digits - 1 - np.floor(np.log10(np.abs(values))).astype(np.intp)
    up, down = _POWERS.take(places, mode="clip"), _POWERS.take(-places, mode="clip")
    return np.rint(values * up / down) * down / up
