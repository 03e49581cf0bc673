"""The Gaussian-process core against brute force, dense marginal likelihoods and GPBoost."""

import importlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.spatial.distance import cdist

from igwr_bridge._numerics.gp.basis import Eigenbasis
from igwr_bridge._numerics.gp.constants import Approximations, Priors
from igwr_bridge._numerics.gp.design import CONSTANT, Design, TermColumns
from igwr_bridge._numerics.gp.equations import Equations
from igwr_bridge._numerics.gp.evidence import Likelihood, evidence
from igwr_bridge._numerics.gp.fields import Omitted
from igwr_bridge._numerics.gp.matern import Matern
from igwr_bridge._numerics.gp.places import distinct_places, earlier_neighbours, maxmin_order
from igwr_bridge._numerics.gp.posterior import Posterior
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.surfaces import SurfacePriors
from igwr_bridge._numerics.gp.terms import INTERCEPT, TermBasis
from igwr_bridge._numerics.gp.vecchia import Precision

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def matern():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "comparisons")
        return importlib.import_module("dense_gp").matern


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 3.5])
def test_the_covariance_is_the_bessel_form(nu, matern):
    distances = np.geomspace(1e-6, 30, 50)
    r = np.sqrt(2 * nu) * distances / 0.7
    bessel = 3 * 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)
    assert_allclose(Matern(nu, 0.7, 3.0)(distances), bessel, rtol=1e-10)
    assert_allclose(matern(distances, nu, 0.7, 3.0), bessel, rtol=1e-10)


@st.composite
def layouts(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 200))
    kinds = {
        "even": rng.normal(size=(n, 3)),
        "ties": rng.integers(-8, 8, (n, 3)) * [1.0, 1, 0],
        "line": rng.exponential(size=(n, 1)) ** 3 * [1, 2, 0],
        "towns": rng.integers(3, size=(n, 3))
        + rng.normal(size=(n, 3)) * 10 ** -rng.uniform(1, 5, (n, 1)),
    }
    return distinct_places(kinds[draw(st.sampled_from(list(kinds)))])[0]


@settings(max_examples=30)
@given(layouts())
def test_each_point_of_the_order_is_the_farthest_from_those_before(points):
    order = maxmin_order(points)
    assert sorted(order) == list(range(len(points)))
    assert (points[order[0]] ** 2).sum() == (points**2).sum(axis=1).min()
    gaps = np.minimum.accumulate(cdist(points[order], points[order]))
    assert_allclose(np.diag(gaps, 1), gaps[:-1].max(axis=1), rtol=1e-12)


@settings(max_examples=30)
@given(layouts(), st.integers(1, 25))
def test_the_neighbours_are_the_nearest_earlier_points(points, most):
    order = maxmin_order(points)
    near, distances = earlier_neighbours(points, order, most), cdist(points, points)
    for at, point in enumerate(order):
        own = near[point][near[point] >= 0]
        assert len(set(own)) == len(own) and set(own) <= set(order[:at])
        nearest = np.sort(distances[point, order[:at]])[: len(own)]
        assert np.allclose(np.sort(distances[point, own]), nearest, rtol=1e-12, atol=0)


@settings(max_examples=30, phases=[Phase.generate])
@given(layouts(), st.integers(1, 25))
def test_no_point_is_short_of_neighbours(points, most):
    order = maxmin_order(points)
    counts = (earlier_neighbours(points, order, most)[order] >= 0).sum(axis=1)
    assert counts.tolist() == np.minimum(np.arange(len(points)), most).tolist()


def in_space(xy):
    return np.c_[xy, np.zeros(len(xy))]


def exact(X, xy, process, noise):
    """The rows, and their precision with every earlier place as a neighbour."""
    points, place = distinct_places(in_space(xy))
    rows = PlacedRows(X, place, points, Eigenbasis.of(points, Approximations()))
    near = earlier_neighbours(points, maxmin_order(points), len(points) - 1)
    return rows, Precision.of(rows, near, process, noise)


@pytest.mark.parametrize("profiled", [False, True])
@pytest.mark.parametrize("kind", ["linear", "surface"])
def test_a_blocks_bayes_factor_is_that_of_dense_marginal_likelihoods(kind, profiled, matern):
    rng, n, reference, scale = np.random.default_rng(1), 40, 0.7, 0.5
    places, x, noise = rng.normal(size=(25, 2)), rng.normal(size=n), rng.uniform(0.2, 1, n)
    place = np.r_[:25, rng.integers(25, size=n - 25)]
    xy, z = places[place], (x - x.mean()) / x.std()
    y = 1 + (1 + np.sin(xy[:, 0])) * z + np.sqrt(noise) * rng.normal(size=n)

    rows, precision = exact(x[:, None], xy, Matern(1.5, 0.6, 0.4), noise)
    term = TermColumns(TermBasis.of(rows.X, np.array([0]), 0), functions=24)
    design = Design({CONSTANT: TermColumns(INTERCEPT), 0: term})
    equations = Equations(design, precision.gram(rows, design, y))
    equations.set(CONSTANT, {"linear": np.array([[3.0]])})
    schur = equations.without(0).schur(np.r_[design.spans[0, kind]])
    roots, log_weights, shapes = [np.eye(1)], np.zeros(1), [np.ones((25, 25))]
    if kind == "surface":
        priors = Priors(surface_smoothness=(0.5, 3.5), surface_ranges=(0.5, 2.0))
        own = SurfacePriors(rows.basis, priors, 24).shapes(24, None, None).values()
        roots, centring = [each.root for each in own], np.eye(25) - 1 / 25
        log_weights, processes = np.array([e.log_weight for e in own]), [e.process for e in own]
        shapes = [matern(cdist(places, places), p.smoothness, p.range) for p in processes]
        shapes = [centring @ shape @ centring for shape in shapes]
    found = evidence(schur, roots, log_weights, Likelihood(n, profiled), reference, scale)

    def log_likelihood(V):
        squares = y @ np.linalg.solve(V, y)
        return -(np.linalg.slogdet(V)[1] + (n * np.log(squares) if profiled else squares)) / 2

    others = 9 + matern(cdist(xy, xy), 1.5, 0.6, 0.4) + np.diag(noise)
    sds, factors = np.geomspace(1e-6, 1e3, 120), []
    masses = stats.halfcauchy(scale=scale * reference**0.5).pdf(sds) * sds * np.log(sds[1] / sds[0])
    for shape in shapes:
        block = np.outer(z, z) * shape[np.ix_(place, place)] / np.diag(shape).mean()
        gains = np.array([log_likelihood(others + sd**2 * block) for sd in sds])
        factors.append(masses @ np.exp(gains - log_likelihood(others)))
    joint = special.softmax(log_weights) * factors
    # The package's grid of variances leaves out less than a thousandth of the prior's mass.
    assert found.log_factor == pytest.approx(np.log(joint.sum()), abs=1e-3)
    assert_allclose(found.weights, joint / joint.sum(), atol=1e-3)


def test_at_gpboosts_parameters_kriging_is_gpboosts():
    theirs = json.loads((ROOT / "tests/reference/gpboost_kriging.json").read_text())
    table = pd.read_csv(ROOT / "tests/reference/gpboost_rows.csv")
    old, new = table[table.predicted.isna()], table.dropna()
    X, y, n = old[["a", "b"]].to_numpy(), old.y.to_numpy(), len(old)
    process = Matern(0.5, theirs["range"], theirs["variance"])
    rows, precision = exact(X, old[["u", "v"]].to_numpy(), process, np.full(n, theirs["nugget"]))
    raw = TermBasis(np.arange(2), np.zeros(2), np.eye(2))
    design = Design({CONSTANT: TermColumns(INTERCEPT), 0: TermColumns(raw)})
    equations = Equations(design, precision.gram(rows, design, y))
    for term, width in ((CONSTANT, 1), (0, 2)):
        equations.set(term, {"linear": 1e5 * np.eye(width)})
    found = equations.solve(design)
    assert_allclose(found.effects, theirs["coefficients"], rtol=1e-6)
    assert_allclose(np.linalg.norm(found.root, axis=1), theirs["std_errors"], rtol=1e-6)
    half_log_determinant = np.log(precision.whitening.diagonal()).sum()
    log_likelihood = half_log_determinant - (found.squares + n * np.log(2 * np.pi)) / 2
    assert log_likelihood == pytest.approx(theirs["log_likelihood"], abs=1e-6)

    # GPBoost's predictions take the coefficients as known.
    residuals, omitted = (
        y - np.c_[np.ones(n), X] @ found.effects,
        dict.fromkeys(design.terms, Omitted()),
    )
    posterior = Posterior(
        rows,
        design,
        found.effects,
        0 * found.root,
        process,
        precision.errors,
        residuals,
        omitted,
        n,
    )
    points, X = in_space(new[["u", "v"]]), new[["a", "b"]].to_numpy()
    predicted = (posterior.coefficients(points) * np.c_[np.ones(len(X)), X]).sum(axis=1)
    assert_allclose(predicted, new.predicted, atol=1e-6)
    assert_allclose(posterior.variances(X, points) + theirs["nugget"], new.variance, rtol=1e-6)
