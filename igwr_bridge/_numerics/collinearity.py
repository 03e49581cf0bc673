"""Variance inflation factors and condition numbers of the design under each place's weights.

As in mgwr and GWmodel, the first take the kernel's weights, and the second take each row of the
design times its kernel weight, which gives a Gram matrix under the squared kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._numerics import local

_NOTHING = 1e-11  # of a mean square: a smaller variance is the rounding of the sums

# (c, q) sums or means of (n, q) values under each place's kernel, or under its square.
KernelMeans = Callable[[Array, bool], Array]


@dataclass(frozen=True, eq=False)
class Collinearity:
    """At c places. Both are infinite where columns are dependent."""

    condition_numbers: Array  # (c,)
    inflation: Array  # (c, m); NaN for a column that is constant under the kernel
    exact: bool = True  # else the condition numbers take distant rows in groups


def under_kernel(means: KernelMeans, X: Array, weights: Array | None) -> Collinearity:
    moments = standard_moments(X, weights)
    return Collinearity(
        condition_numbers(means(moments, True), X), inflation(means(moments, False))
    )


def overall(X: Array, weights: Array | None) -> Collinearity:
    """With every row alike, once for each row."""
    one = under_kernel(lambda values, _: values.mean(axis=0, keepdims=True), X, weights)
    return Collinearity(np.repeat(one.condition_numbers, len(X)), one.inflation.repeat(len(X), 0))


def standard_moments(X: Array, weights: Array | None) -> Array:
    """Of [1, X] standardised, times the prior weights."""
    moments = local.moments(Scaling.of(X).design(X))
    return moments if weights is None else moments * (weights / weights.mean())[:, None]


def inflation(grams: Array) -> Array:
    """(c, m) the diagonal of the inverse correlation matrix, from sums of `standard_moments`."""

    def work(gram: Array) -> Array:
        gram = gram / gram[:, :1, :1]
        covariance = gram[:, 1:, 1:] - gram[:, 1:, :1] * gram[:, :1, 1:]
        variance, diagonal = np.einsum("ijj->ij", covariance), np.arange(gram.shape[1] - 1)
        varies = variance > _NOTHING * np.maximum(np.einsum("ijj->ij", gram)[:, 1:], 1.0)
        scale = varies / np.sqrt(np.where(varies, variance, 1.0))
        correlation = covariance * scale[:, :, None] * scale[:, None, :]
        correlation[:, diagonal, diagonal] = 1.0
        values, vectors = np.linalg.eigh(correlation)
        factors = (vectors**2 / np.maximum(values, 1e-15)[:, None, :]).sum(axis=2)
        factors = np.where(factors * _NOTHING > 1, np.inf, np.maximum(factors, 1.0))
        return np.where(varies, factors, np.nan)

    return _by_blocks(work, grams)


def condition_numbers(grams: Array, X: Array) -> Array:
    """(c,) of [1, X] as it is, not centred, from sums of `standard_moments`."""
    scaling, raw = Scaling.of(X), np.eye(1 + X.shape[1])
    raw[0, 1:] = scaling.mean / scaling.scale

    def work(gram: Array) -> Array:
        # A column of zeros is left with the rounding of its centring, which is no direction.
        size = np.einsum("ijj->ij", gram) @ raw**2
        gram = raw.T @ gram @ raw
        absent = (np.einsum("ijj->ij", gram) <= _NOTHING * size).any(axis=1)
        return np.where(absent, np.inf, scaled_condition(gram))

    return _by_blocks(work, grams)


def scaled_condition(gram: Array) -> Array:
    """(c,) of the designs behind (c, k, k) Gram matrices, with columns scaled to unit length."""
    length = np.sqrt(np.maximum(np.einsum("ijj->ij", gram), 1e-300))
    spectrum = np.linalg.eigvalsh(gram / length[:, :, None] / length[:, None, :])
    least, most = spectrum[:, 0], spectrum[:, -1]
    return np.sqrt(
        np.divide(most, least, out=np.full(len(gram), np.inf), where=least > 1e-15 * most)
    )


def _by_blocks(work: Callable[[Array], Array], grams: Array) -> Array:
    k = int(np.sqrt(2 * grams.shape[1]))
    where, parts = local.slots(k), blocks(len(grams), 1 + 200_000 // k**2)
    return np.concatenate(in_parallel(lambda part: work(grams[part][:, where]), parts))
