"""The one scoring loop, with a family that the package lacks, and the test of separation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from peers import fit, problem_of
from samples import surface_data
from scipy.optimize import minimize
from scipy.special import xlogy
from scipy.stats import nbinom

from igwr_bridge._base.errors import OutOfTime
from igwr_bridge._base.limits import Deadline
from igwr_bridge._families import FAMILIES, Family
from igwr_bridge._families.links import Log
from igwr_bridge._families.poisson import Poisson
from igwr_bridge._numerics.glm import glm
from igwr_bridge._numerics.local_scoring import ScoringStep, local_scoring
from igwr_bridge._numerics.separation import separating_columns

THETA = 1.5


@dataclass(frozen=True)
class NegativeBinomial(Family):
    name, link, wording = "negbin", Log(), Poisson.wording
    theta: float = THETA

    def variance(self, mu):
        return mu + mu**2 / self.theta

    def unit_deviance(self, y, mu):
        return 2 * (
            xlogy(y, y / mu) - (y + self.theta) * np.log((y + self.theta) / (mu + self.theta))
        )

    def start(self, y, weights=None):
        return np.log(y + 0.1)

    def predictive(self, new):
        raise NotImplementedError


class FromPoisson(Poisson):
    """It must not inherit the Poisson's short cut."""

    theta = THETA
    variance, unit_deviance = NegativeBinomial.variance, NegativeBinomial.unit_deviance


def overdispersed(family):
    problem, random = problem_of(surface_data(60, 2)), np.random.default_rng(1)
    weights, offset = random.uniform(0.5, 2, 60), random.normal(0, 0.3, 60)
    mu = np.exp(1.5 + problem.X @ [0.6, -0.4] + offset)
    y = random.negative_binomial(THETA, THETA / (THETA + mu))
    return replace(problem, y=y, family=family, weights=weights, offset=offset)


def most_likely(problem, kernel=1.0):
    """The maximum of SciPy's own density, and the information about it."""
    X, weights = np.c_[np.ones(problem.n), problem.X], kernel * problem.weights

    def loss(beta):
        mu = np.exp(X @ beta + problem.offset)
        return -weights @ nbinom.logpmf(problem.y, THETA, THETA / (THETA + mu))

    beta = minimize(loss, np.ones(3), jac="3-point", tol=1e-8).x
    mu = np.exp(X @ beta + problem.offset)
    each = weights * mu / (1 + mu / THETA)
    inverse = np.linalg.inv(X.T * each @ X)
    return beta, inverse @ (X.T * each * kernel @ X) @ inverse


@pytest.mark.parametrize("family", [NegativeBinomial(), FromPoisson()])
def test_a_negative_binomial_has_its_own_glm_and_gwr(family):
    problem = overdispersed(family)
    beta, covariance = most_likely(problem)
    found = glm(problem.X, problem.y, family, problem.weights, problem.offset)
    np.testing.assert_allclose(found.coefficients, beta, atol=1e-6)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-7)
    constant = fit("MGWR", problem, options={"bandwidth": np.inf})
    np.testing.assert_allclose(constant.coefficients[0], beta, atol=1e-5)

    local = fit("BGWR", problem, options={"bandwidth": 200})
    ((_, covariances),) = local.predictor.covariances(None)
    for row in (0, 31):
        beta, covariance = most_likely(problem, np.exp(-problem.distances()[row] / 200))
        np.testing.assert_allclose(local.coefficients[row], beta, atol=1e-5)
        np.testing.assert_allclose(covariances[row], covariance, atol=1e-6)
    assert not local.singular.any()


@pytest.mark.parametrize("name", ["poisson", "binomial", "negbin"])
def test_the_short_cut_gives_the_general_fit_where_places_borrow_too(name, monkeypatch):
    problem = overdispersed(FAMILIES[name])
    y = np.minimum(problem.y, 1 if name == "binomial" else 99) * (problem.coords[:, 0] > 500)
    options = {"bandwidth": 15, "adaptive": True, "kernel": "bisquare"}
    quick = fit("BGWR", replace(problem, y=y), options=options)
    monkeypatch.setattr("igwr_bridge._numerics.gwr.newton.loss_of", lambda family: None)
    general = fit("BGWR", replace(problem, y=y), options=options)
    assert quick.singular.any() and (quick.singular == general.singular).all()
    np.testing.assert_allclose(general.coefficients, quick.coefficients, rtol=1e-5, atol=1e-6)


def run(step_at, start, deadline=None):
    limits = {"tolerance": 1e-9, "iterations": 80, "deadline": deadline or Deadline()}
    return local_scoring(step_at, np.array(start), **limits)


def test_halving_saves_steps_that_overshoot():
    def newton(x, _):  # on sqrt(1 + x²), which diverges from beyond 1
        step = -x * (1 + x**2)
        return ScoringStep(step, np.abs(step[:, 0]), np.sqrt(1 + x[:, 0] ** 2), 1e-15)

    def smoother(x, _):  # x -> -2x, which has no objective
        return ScoringStep(-3 * x, abs(3 * x[0]))

    for found in (run(newton, [[0.5], [3.0], [-20.0]]), run(smoother, [1.0])):
        assert found.converged.all() and np.abs(found.points).max() < 1e-8


def test_an_iteration_without_an_end_stops_at_its_bound_or_deadline():
    def onwards(x, _):
        return ScoringStep(np.ones(1), 1.0)

    found = run(onwards, [0.0])
    assert (found.iterations, found.converged[0]) == (80, False)
    with pytest.raises(OutOfTime):
        run(onwards, [0.0], Deadline(0))


def test_a_glm_whose_means_span_many_powers_of_ten_reaches_its_maximum():
    random = np.random.default_rng(0)
    X, exposure = random.normal(size=(200, 2)), random.uniform(3, 70, 200)
    y = random.poisson(0.4 * exposure).astype(float)
    found = glm(X, y, FAMILIES["poisson"], offset=exposure)
    assert found.converged
    np.testing.assert_allclose(np.c_[np.ones(200), X].T @ (y - found.mu), 0, atol=1e-6)


@pytest.mark.parametrize("n", [40, 3000])
def test_separation_is_told_from_a_strong_effect(n):
    random, binomial, poisson = np.random.default_rng(0), FAMILIES["binomial"], FAMILIES["poisson"]
    X = np.c_[random.normal(size=(n, 3)), np.arange(n) % 10 == 0, np.arange(n) % 10 == 1]
    split = 1.0 * (X[:, 1] > 0.3)
    assert separating_columns(X[:, :3] * [1e6, 1e-6, 1], split, binomial) == [1]
    assert separating_columns(X[:, :3], 1.0 * (X[:, 0] > X[:, 2]), binomial) == [0, 2]
    nearest = np.argsort(np.abs(X[:, 1] - 0.3))[:4]
    split[nearest] = 1 - split[nearest]  # now the slope is huge, but finite
    assert separating_columns(X[:, [1]], split, binomial) == []

    counts = random.poisson(3, n) * (1 - X[:, 3] - X[:, 4])
    assert separating_columns(X, 1e-9 * counts, poisson) == [3, 4]
    assert separating_columns(X, counts, FAMILIES["gaussian"]) == []
    counts[:2] = 1
    assert separating_columns(X, counts, poisson) == []
