"""What the mgwr child does. This is the only file of the package that imports mgwr."""

import importlib.metadata
import math
import warnings
from typing import Any

import numpy as np

_CONDITION = 1e10  # of a local Gram matrix with unit diagonal, above which a fit is singular
_CHUNK_BYTES = 1e9


def start() -> str:
    """Load mgwr and compile its distances, so that no fit is timed with that. Gives its version."""
    import mgwr.sel_bw  # noqa: F401
    from mgwr.kernels import local_cdist

    local_cdist(np.zeros(2), np.zeros((2, 2)), False)
    return importlib.metadata.version("mgwr")


def fit(
    coords: Any,
    y: Any,
    X: Any,
    kernel: dict[str, Any],
    criterion: str,
    lowest: float | None,
    lowest_at_start: float | None,
) -> dict[str, Any]:
    """Search and fit. `kernel` holds mgwr's arguments `kernel`, `fixed` and `spherical`."""
    from mgwr.gwr import MGWR
    from mgwr.sel_bw import Sel_BW

    data = (np.array(coords), np.array(y).reshape(-1, 1), np.array(X))
    n, k = len(y), X.shape[1] + 1
    with warnings.catch_warnings(record=True) as caught:  # the process is ours, and has no threads
        warnings.simplefilter("ignore")
        first = _first_bandwidth(data, kernel, criterion, lowest_at_start)
        warnings.simplefilter("default", RuntimeWarning)
        search = Sel_BW(*data, multi=True, n_jobs=1, **kernel)
        search.search(criterion=criterion, init_multi=first, multi_bw_min=[lowest])
        # The hat matrix takes n x n x k numbers. Its standard errors, which we do not use, divide
        # by X.
        warnings.simplefilter("ignore")
        chunks = math.ceil(8 * n * n * (k + 4) / _CHUNK_BYTES)
        results = MGWR(*data, search, n_jobs=1, **kernel).fit(n_chunks=chunks)
    changes = search.bw[2]
    return {
        "coefficients": np.asarray(results.params),
        "bandwidths": np.asarray(search.bw[0], dtype=float),
        "enp": float(results.tr_S),
        "iterations": len(changes),
        "converged": bool(changes[-1] < search.tol_multi),
        "global_start": math.isinf(first),
        "warnings": list({item.category: str(item.message) for item in caught}.values()),
    }


def _first_bandwidth(
    data: tuple[Any, Any, Any], kernel: dict[str, Any], criterion: str, lowest: float | None
) -> float:
    """The bandwidth of the basic GWR that backfitting starts from; infinite if that is singular.

    It is the search that mgwr would run itself, but there it takes no lower bound, and a singular
    fit ends the whole model, although backfitting fits only one column at a time.
    """
    from mgwr.kernels import Kernel
    from mgwr.sel_bw import Sel_BW

    coords, y, X = data
    design = np.column_stack([np.ones(len(y)), X])
    try:
        search = Sel_BW(coords, y, design, constant=False, n_jobs=1, **kernel)
        bandwidth = float(search.search(criterion=criterion, bw_min=lowest))
        shape = {name.replace("kernel", "function"): value for name, value in kernel.items()}
        for place in range(len(y)):
            gram = (design.T * Kernel(place, coords, bandwidth, **shape).kernel) @ design
            size = np.sqrt(np.diagonal(gram))
            if not np.linalg.cond(gram / np.outer(size, size)) < _CONDITION:
                return math.inf
    except ValueError:  # LinAlgError is one
        return math.inf
    return bandwidth
