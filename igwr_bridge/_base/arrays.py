"""Array type names, and the settings that all compiled loops share."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a loop that NumPy cannot vectorise. It releases the GIL, so threads can share it.

    Sums may be reordered, which lets them use SIMD; NaN and infinity keep their meaning.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"},
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(**options)(function)


def frozen(values: ArrayLike) -> Array:
    """A read-only C-ordered copy in double precision."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array
