"""Traces and variances of a fit, by Monte Carlo: from its fits to responses of pure noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.space import Places
from igwr_bridge._base.threads import blocks
from igwr_bridge._numerics.layers.constants import MonteCarloSize
from igwr_bridge._numerics.layers.design import PLACE
from igwr_bridge._numerics.layers.smoother import LayerCoefficients, LayerSmoother
from igwr_bridge._numerics.layers.sweep import packed, unpacked
from igwr_bridge._numerics.monte_carlo import GroupedSigns, deflated_signs

_EXACT_LEVERAGE_ROWS = 2048
_LEVERAGE_VECTORS = 256


def monte_carlo_vectors(fit: LayerSmoother, size: MonteCarloSize) -> Array:
    """(n, b) columns whose product with their transpose is the identity, or is so on average.

    The first span all that the constants see, so the constants' figures are always exact.
    """
    n = len(fit.cache.root)
    if n <= size.exact_rows and fit.stack:
        return np.eye(n)
    basis = np.linalg.qr(fit.estimator)[0]
    if not fit.stack:
        return basis
    return deflated_signs(basis, size.vectors(n), fit.cache.basis.constants.seed)


def traces(fit: LayerSmoother) -> Array:
    """(k,) each coefficient's share of the hat matrix's trace."""
    shares = np.ones(len(fit.columns))
    if fit.surface:
        noise = monte_carlo_vectors(fit, fit.cache.basis.constants.traces)
        for part, values in fit.varying_parts(fit.solve(noise), None):
            own = np.einsum("ifb,ib->if", values, noise[part])
            shares += ((own @ fit.loadings) * fit.weighted[part]).sum(axis=0)
    return shares


def squared_trace(fit: LayerSmoother) -> float:
    """trace(S'S), for the hat matrix S of the weighted response."""
    solution = fit.solve(monte_carlo_vectors(fit, fit.cache.basis.constants.traces))
    return sum(
        float(np.square(np.einsum("ik,ikb->ib", fit.weighted[part], block)).sum())
        for part, block in fit.coefficient_blocks(solution, None)
    )


def leverages(fit: LayerSmoother, position: Ints | None) -> tuple[Array, float]:
    """(n,) the hat matrix's diagonal, and its root mean square error, from two estimates.

    `position` is as in `GroupedSigns.of`. The constants' share is always exact.
    """
    n, constants = len(fit.weighted), (fit.weighted * fit.estimator).sum(axis=1)
    if not fit.surface:
        return constants, 0.0
    if n <= _EXACT_LEVERAGE_ROWS:
        return constants + _surface_leverages(fit, GroupedSigns.of(n, n, None)), 0.0
    one, other = (
        _surface_leverages(fit, GroupedSigns.of(n, _LEVERAGE_VECTORS, position, seed))
        for seed in (0, 1)
    )
    return constants + (one + other) / 2, float(np.sqrt(np.mean((one - other) ** 2)) / 2)


def _surface_leverages(fit: LayerSmoother, signs: GroupedSigns) -> Array:
    carriers, out = fit.weighted @ fit.loadings.T, np.zeros(len(fit.weighted))
    for some in blocks(signs.count, max(16, 4_000_000 // len(out))):
        vectors = signs.block(some)
        for part, values in fit.varying_parts(fit.solve(vectors), None):
            out[part] += (np.einsum("ifb,ib->if", values, vectors[part]) * carriers[part]).sum(
                axis=1
            )
    return out


def fit_to_noise(fit: LayerSmoother) -> LayerCoefficients:
    """The fit to errors of dispersion 1. Its coefficients' products are their covariances."""
    noise = monte_carlo_vectors(fit, fit.cache.basis.constants.variances)
    if PLACE in fit.roles.scales:
        # The dispersion includes what rows of one place share, so the noise must share it too.
        layer, out = fit.stack[-1], packed(noise)
        replace(layer, gains=-layer.gains / np.sqrt(layer.posterior_share)).apply(out)
        growth = 1 + layer.variance * fit.cache.weights.mean()
        noise = unpacked(out, noise.shape[1]) / np.sqrt(growth)
    return fit.solve(noise)


def bias_variances(fit: LayerSmoother, places: Places) -> Iterator[tuple[slice, Array]]:
    """Blocks of places, with (block, fields) variances of the detail that smoothing removes.

    It is each layer's variance, times the square of the share that the nearby knots leave.
    """
    shared = 1.0
    for layer in fit.stack[len(fit.surface) :]:
        shared += layer.variance * float(fit.cache.weights.mean())
    for part, kernels in fit.kernel_blocks(places, len(fit.columns)):
        out = np.zeros((part.stop - part.start, len(fit.fields)))
        for layer in fit.surface:
            near = kernels[layer.level]
            left = 1 - near @ (1 - layer.posterior_share)
            out[:, fit.fields.index((layer.term, layer.direction))] += layer.variance * left**2
        yield part, out / shared
