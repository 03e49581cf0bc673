"""The diagonal of the hat matrix, for a global regression and for one under a kernel."""

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics import local
from igwr_bridge._numerics.gwr.linear import LocalSmoother


def of_design(design: Array) -> Array:
    """(n,) for least squares on independent columns, already times the roots of any weights."""
    return np.asarray(np.square(np.linalg.qr(design)[0]).sum(axis=1))


def of_smoother(smoother: LocalSmoother) -> Array:
    """(n,) where each row has a kernel weight of 1 at its own place."""
    ((_, weighting),), (n, k) = smoother.weightings(None), smoother.rows.shape
    given = weighting.grams(), local.slots(k + 1), smoother.overall, smoother.rows
    return local.solve(*given, threshold=smoother.threshold).hat(n)
