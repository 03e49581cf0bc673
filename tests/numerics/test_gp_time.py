"""IGWR-GP's parts for time, grids and the hat matrix, against dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

from igwr_bridge._families.negative_binomial import NegativeBinomial
from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.constants import Approximations
from igwr_bridge._numerics.gp.design import CONSTANT, Design, TermColumns
from igwr_bridge._numerics.gp.dispersion import fit_shape
from igwr_bridge._numerics.gp.equations import Equations
from igwr_bridge._numerics.gp.fields import Omitted
from igwr_bridge._numerics.gp.matern import Matern, SpaceTime
from igwr_bridge._numerics.gp.patch import Patch
from igwr_bridge._numerics.gp.periods import Periods
from igwr_bridge._numerics.gp.places import distinct_places
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.sites import Candidates, at_sites
from igwr_bridge._numerics.gp.smoother import HatMatrix
from igwr_bridge._numerics.gp.terms import INTERCEPT, TermBasis
from igwr_bridge._numerics.gp.vecchia import Precision

PROCESS = SpaceTime(Matern(0.5, 0.7, 0.6), Matern(1.5, 0.5, 1.3), 0.4)


def dense(a, b):
    gaps, lags = cdist(a[:, :3], b[:, :3]), np.abs(a[:, 3:] - b[:, 3])
    r = 3**0.5 * gaps / 0.5
    return 0.6 * np.exp(-gaps / 0.7) + 1.3 * (1 + r) * np.exp(-r - lags / 0.4)


def test_with_all_neighbours_the_posterior_is_that_of_the_dense_process():
    """A panel with repeated rows, and a slope whose trend has a function for every date."""
    rng, n, limits = np.random.default_rng(1), 40, Approximations()
    where = np.c_[rng.normal(size=(4, 2)), np.zeros(4)][rng.integers(4, size=n)]
    times, z = rng.integers(6, size=n) / 4, rng.normal(size=n)
    y, noise = rng.normal(size=n), rng.uniform(0.2, 1, n)
    points, place = distinct_places(where)
    rows = at_sites(PlacedRows(np.c_[z, times], place, points, Eigenbasis.of(points, limits)))
    periods, trend = Periods.of(times, limits), Matern(0.5, 1.0, 0.8)
    slope = TermBasis(np.arange(1), np.zeros(1), np.eye(1), periods=periods)
    design = Design({CONSTANT: TermColumns(INTERCEPT), 0: TermColumns(slope, periods=5)})
    sites = len(rows.points)
    near = Candidates(rows.points).earlier(PROCESS, np.ones(sites), sites, slice(None))
    precision = Precision.of(rows, near, PROCESS, noise)
    equations, knots = Equations(design, precision.gram(rows, design, y)), periods.basis.knots
    root = np.linalg.cholesky(periods.basis.prior(trend, cdist(knots, knots), 5)[0])
    equations.set(CONSTANT, {"linear": 1e3 * np.eye(1)})
    equations.set(0, {"linear": 1e3 * np.eye(1), "trend": root})
    found = equations.solve(design)
    left = y - rows.times(design, found.effects[:, None])[:, 0]
    omitted = {CONSTANT: Omitted(), 0: Omitted(trend=(trend,))}
    fit = Posterior(
        rows, design, found.effects, found.root, PROCESS, precision.errors, left, omitted, sites
    )

    def covariance(a, za, b, zb):
        over_time = 1e6 + 0.8 * np.exp(-np.abs(a[:, 3:] - b[:, 3]))
        return 1e6 + dense(a, b) + np.outer(za, zb) * over_time

    old = np.c_[where, times]
    new, at = np.c_[rng.normal(size=(3, 2)), np.zeros(3), [0.5, 1.5, 4.0]], np.array([1, -2, 3.0])
    signal, across = covariance(old, z, old, z), covariance(new, at, old, z)
    inverse = np.linalg.inv(signal + np.diag(noise))
    coefficients = fit.coefficients(new)
    assert_allclose(coefficients[:, 0] + coefficients[:, 1] * at, across @ inverse @ y, atol=1e-5)
    hat = np.eye(n) - noise[:, None] * inverse
    assert_allclose(HatMatrix(fit).diagonal(), np.diag(hat), atol=1e-5)
    assert_allclose(HatMatrix(fit).times(np.eye(n)), hat, atol=1e-5)

    exact = np.diag(
        covariance(new, at, new, at) - across @ np.linalg.solve(signal + np.diag(noise), across.T)
    )
    assert_allclose(fit.variances(np.c_[at, new[:, 3]], new), exact, rtol=1e-4)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_each_neighbour_is_the_one_that_lowers_the_variance_most(seed):
    rng = np.random.default_rng(seed)
    points, noise = rng.normal(size=(6, 4)), rng.uniform(0.1, 1, 6)
    target, taken = rng.normal(size=(1, 4)), []

    def explained(some):
        shared = dense(target, points[some])[0]
        inner = dense(points[some], points[some]) + np.diag(noise[some])
        return shared @ np.linalg.solve(inner, shared)

    for chosen in Candidates(points).nearest(PROCESS, noise, 6)(target)[0]:
        best = max(explained([*taken, j]) for j in range(6) if j not in taken)
        taken.append(chosen)
        assert explained(taken) == pytest.approx(best, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("shape", [(1, 1, 0), (1, 0, 0), (1, 1, 1)], ids=["square", "line", "dome"])
def test_a_patch_interpolates_sums_over_the_knots(shape):
    rng = np.random.default_rng(0)
    knots, weights = rng.uniform(-2, 2, (300, 3)) * [1, 1, 0], rng.normal(size=(300, 2))
    points = rng.uniform(-0.1, 0.1, (500, 3))
    points[:, 2] = -(points[:, :2] ** 2).sum(axis=1) / 2
    points, kernel = points * shape, Matern(0.5, 2.0)
    features, loadings = Patch.of(points, knots).expand(kernel, weights)
    assert features.shape[1] < 60
    assert_allclose(features @ loadings, kernel(cdist(points, knots)) @ weights, atol=1e-5)


def test_theta_is_the_likeliest_for_means_that_are_in_doubt():
    rng, n = np.random.default_rng(2), 150
    eta, variances = rng.normal(2, 1, n), rng.uniform(0, 0.2, n)
    y = rng.poisson(np.exp(rng.normal(eta, variances**0.5)) * rng.gamma(3, 1 / 3, n)) * 1.0
    theta = fit_shape(NegativeBinomial(), y, np.ones(n), eta, variances).theta
    nodes = np.linspace(-6, 6, 101)
    means = np.exp(eta[:, None] + variances[:, None] ** 0.5 * nodes)

    def log_likelihood(size):
        each = stats.nbinom.pmf(y[:, None], size, size / (size + means))
        return np.log(each @ stats.norm.pdf(nodes)).sum()

    assert log_likelihood(theta) > max(log_likelihood(theta * 1.02), log_likelihood(theta / 1.02))
