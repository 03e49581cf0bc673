"""A process at each of many places, given noisy values at that place's own neighbours."""

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.arrays import Array, Ints, compiled
from igwr_bridge._numerics.gp.matern import Process, add_joint, fill_covariances

_LANES = 32  # systems that are solved side by side, so that the inner loops use SIMD


def kriging(
    process: Process, points: Array, noise: Array, targets: Array, near: Ints
) -> tuple[csr_array, Array]:
    """The (targets, points) weights, and the conditional variances. -1 is no neighbour."""
    weights, variances = np.zeros(near.shape), np.zeros(len(targets))
    if process.variance:
        targets = np.ascontiguousarray(targets[:, : points.shape[1]])
        _krige(points, noise, targets, near, process.parameters, weights, variances)
    starts = np.arange(len(near) + 1) * near.shape[1]
    entries = weights.ravel(), np.maximum(near, 0).ravel(), starts
    return csr_array(entries, (len(targets), len(points))), variances


def used_columns(weights: csr_array) -> tuple[csr_array, Ints]:
    """The matrix without its empty columns, and the positions of those that remain."""
    used = np.zeros(weights.shape[1], bool)
    used[weights.indices] = True
    kept, position = np.flatnonzero(used), np.empty(len(used), np.intp)
    position[kept] = np.arange(len(kept))
    entries = weights.data, position[weights.indices], weights.indptr
    return csr_array(entries, (weights.shape[0], len(kept))), kept


@compiled
def _krige(
    points: Array,
    noise: Array,
    targets: Array,
    near: Ints,
    parameters: Array,
    weights: Array,
    variances: Array,
) -> None:
    """A Cholesky factor with the target last. An absent neighbour lies far from everything."""
    m, lanes, axes = near.shape[1], _LANES, points.shape[1]
    lags = np.empty((m + 1) * lanes)
    where, extra = np.zeros((4, m + 1, lanes)), np.zeros((m + 1, lanes))
    root, gaps = np.empty((m + 1, (m + 1) * lanes)), np.empty((m + 1) * lanes)
    inverse, left = np.empty((m + 1, lanes)), np.empty(lanes)
    for first in range(0, len(targets), lanes):
        count = min(lanes, len(targets) - first)
        for lane in range(count):
            for axis in range(axes):
                where[axis, m, lane] = targets[first + lane, axis]
            for a in range(m):
                j = near[first + lane, a]
                extra[a, lane] = noise[j] if j >= 0 else 1.0
                for axis in range(axes):
                    where[axis, a, lane] = points[j, axis] if j >= 0 else 1e15 * (a + 1)
        for a in range(m + 1):
            for b in range(a + 1):
                out = gaps[b * lanes : (b + 1) * lanes]
                for lane in range(len(out)):
                    out[lane] = np.sqrt(
                        (where[0, a, lane] - where[0, b, lane]) ** 2
                        + (where[1, a, lane] - where[1, b, lane]) ** 2
                        + (where[2, a, lane] - where[2, b, lane]) ** 2
                    )
            fill_covariances(gaps, parameters, root[a, : (a + 1) * lanes])
            if axes > 3:
                for b in range(a + 1):
                    for lane in range(lanes):
                        lags[b * lanes + lane] = abs(where[3, a, lane] - where[3, b, lane])
                add_joint(gaps, lags, parameters, root[a, : (a + 1) * lanes])
        factor = root.reshape(m + 1, m + 1, lanes)
        _factorise(factor, extra, inverse, left)
        for lane in range(count):
            variances[first + lane] = max(left[lane], 0.0)
        for a in range(m - 1, -1, -1):
            for lane in range(len(left)):
                left[lane] = factor[m, a, lane] * inverse[a, lane]
            for b in range(a):
                for lane in range(len(left)):
                    factor[m, b, lane] -= factor[a, b, lane] * left[lane]
            for lane in range(count):
                weights[first + lane, a] = left[lane]


@compiled
def _factorise(factor: Array, extra: Array, inverse: Array, left: Array) -> None:
    """In place, with `extra` on the diagonal. `left` ends as the last pivot."""
    for a in range(len(factor)):
        for b in range(a + 1):
            for lane in range(len(left)):
                left[lane] = factor[a, b, lane]
            for k in range(b):
                for lane in range(len(left)):
                    left[lane] -= factor[a, k, lane] * factor[b, k, lane]
            if b < a:
                for lane in range(len(left)):
                    factor[a, b, lane] = left[lane] * inverse[b, lane]
        for lane in range(len(left)):
            inverse[a, lane] = 1.0 / np.sqrt(max(left[lane], 0.0) + extra[a, lane])
