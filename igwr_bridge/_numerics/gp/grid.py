"""The coefficients and their variances at very many points, such as a map's cells."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.threads import blocks, in_parallel
from igwr_bridge._base.tree import build_tree
from igwr_bridge._numerics.gp.fields import Fields, Values
from igwr_bridge._numerics.gp.kriging import used_columns
from igwr_bridge._numerics.gp.patch import Patch
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import tiles

_PATCH = 2000  # points at most


def with_variances(fit: Posterior, units: Array, points: Array) -> tuple[Array, Array]:
    """Of the coefficients times `units`, whose first column alone has the intercept."""
    tree = build_tree(points[:, :3], _PATCH)
    means, variances = np.empty((2, len(points), units.shape[1]))
    fit.prepare()

    def fill(leaf: int) -> None:
        some = tree.rows(leaf)
        for part in blocks(len(some), _PATCH):  # a leaf is larger if its points coincide
            means[some[part]], variances[some[part]] = _at(fit, units, points[some[part]])

    in_parallel(fill, np.flatnonzero(tree.child == 0).tolist())
    return means, np.maximum(variances, 0.0)


def _at(fit: Posterior, units: Array, points: Array) -> tuple[Array, Array]:
    alike = not fit.fields.levelled and not np.ptp(points[:, 3:], axis=0).any()
    if alike and (patch := Patch.of(points[:, :3], fit.fields.basis.knots)):
        weights, own = fit.kriging(points)
        variances = _variances(fit, units, points, patch, weights)
        variances[:, 0] += own * units[0, 0] ** 2
        return _means(fit, points, weights) @ units, variances
    parts = [fit.moments(points[part]) for part in tiles(len(points), fit.tile)]
    means, covariances = (np.concatenate(each) for each in zip(*parts, strict=True))
    return means @ units, ((covariances @ units) * units).sum(axis=1)


def _as_values(fields: Fields, loadings: Array, constant: Array, time: float) -> Values:
    """The functions' loadings on some features, of which the `constant` ones add up to 1."""
    loadings = loadings - np.outer(constant, fields.basis.means[: loadings.shape[1]])
    return Values(
        {t: loadings[:, : term.functions] for t, term in fields.design.terms.items()},
        fields.periods(np.full(len(loadings), time)),
    )


def _means(fit: Posterior, points: Array, weights: csr_array) -> Array:
    """They are exact: the features are 1, and the kernel at every knot."""
    fields, basis = fit.fields, fit.fields.basis
    loadings = np.pad(basis.extension(fit.design.functions), ((1, 0), (0, 0)))
    constant = np.eye(1, len(loadings))[0]
    values = _as_values(fields, loadings, constant, points[0, -1])
    sums = fields.straight(values, fit.effects[:, None], constant)[:, :, 0]
    found = sums[0] + basis.kernel(cdist(points[:, :3], basis.knots)) @ sums[1:]
    found[:, 0] += weights @ fit.residual_means
    return found


def _variances(
    fit: Posterior, units: Array, points: Array, patch: Patch, weights: csr_array
) -> Array:
    """All but the process's own."""
    fields, basis = fit.fields, fit.fields.basis
    features, loadings = patch.expand(basis.kernel, basis.extension(fit.design.functions))
    constant = (np.arange(len(loadings)) < patch.polynomials.shape[1]) * 1.0
    values = _as_values(fields, loadings, constant, points[0, -1])
    half = np.tensordot(units, fields.straight(values, fit.root, constant), (0, 1))
    variances = [_with_process(fit, features, half[0], weights * -units[0, 0])]
    variances += [_squares(features, each) for each in half[1:]]
    in_space = {}
    for t, remainder in fields.surfaces.items():
        levels = np.column_stack([constant, values.places[t]])
        across, shared = patch.expand(remainder.kernel, remainder.analysis)
        left = features @ (levels @ remainder.prior @ levels.T) - across @ (2 * shared @ levels.T)
        in_space[t] = np.maximum(remainder.total + np.einsum("ij,ij->i", left, features), 0.0)
    first = Values({}, {t: each[:1] for t, each in values.periods.items()})
    return np.column_stack(variances) + fields.left_out(points[:1], first, in_space) @ units**2


def _with_process(fit: Posterior, features: Array, half: Array, weights: csr_array) -> Array:
    """The variance that the blocks give the intercept, directly and through the process."""
    weights, places = used_columns(weights)
    if not len(places):
        return _squares(features, half)
    if len(places) > len(features):
        return ((features @ half + fit.kriged_columns(weights, places) @ fit.root) ** 2).sum(axis=1)
    rooted = fit.place_columns(places) @ fit.root
    across = features @ (2 * half @ rooted.T) + weights @ (rooted @ rooted.T)
    return _squares(features, half) + weights.multiply(across).sum(axis=1)


def _squares(features: Array, half: Array) -> Array:
    """The rows' sums of squares of features @ half."""
    return np.einsum("ij,ij->i", features @ (half @ half.T), features)
