"""The families and the global GLM, against R's glm."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from igwr_bridge._families import FAMILIES
from igwr_bridge._numerics.glm import glm

REFERENCE = Path(__file__).parents[1] / "reference"
RESPONSES = {"gaussian": "level", "poisson": "count", "quasipoisson": "count", "binomial": "share"}


@pytest.mark.parametrize("name", RESPONSES)
def test_the_global_fit_is_that_of_r(name):
    data, family = pd.read_csv(REFERENCE / "families_data.csv"), FAMILIES[name]
    expected = pd.read_csv(REFERENCE / "families_glm.csv").query("family == @name")
    y, weights = data[RESPONSES[name]].to_numpy(float), data.trials.to_numpy(float)
    fit = glm(data[["a", "b"]].to_numpy(), y, family, weights, np.log(data.exposure.to_numpy()))
    dispersion = family.dispersion(y, fit.mu, len(y) - 3, weights)
    assert fit.converged
    assert fit.coefficients == pytest.approx(expected.coefficient.to_numpy(), rel=1e-9)
    assert np.sqrt(dispersion * np.diag(fit.covariance)) == pytest.approx(
        expected.std_error.to_numpy(), rel=1e-7
    )
    assert fit.deviance == pytest.approx(expected.deviance.iloc[0], rel=1e-10)
    assert dispersion == pytest.approx(expected.dispersion.iloc[0], rel=1e-7)


def test_without_predictors_the_rate_is_the_total_over_the_exposure():
    y, exposure = np.array([0.0, 3, 7]), np.array([1e6, 2e6, 5e6])
    fit = glm(np.empty((3, 0)), y, FAMILIES["poisson"], offset=np.log(exposure))
    assert np.exp(fit.coefficients) == pytest.approx([10 / 8e6])


@pytest.mark.parametrize(
    ("name", "y"),
    [
        ("binomial", [0, 0, 0, 1, 1, 1]),
        ("binomial", [0, 0, 0, 1, 0, 1]),
        ("poisson", [0, 0, 0, 4, 1, 2]),
    ],
)
def test_separation_is_reported_with_finite_numbers(name, y):
    fit = glm(np.array([[0.0], [0], [0], [1], [1], [1]]), np.array(y, float), FAMILIES[name])
    assert not fit.converged
    assert np.isfinite(fit.coefficients).all() and np.isfinite(fit.covariance).all()
    assert fit.mu[:3] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_extreme_predictors_give_finite_working_values(name):
    family, eta, y = FAMILIES[name], np.array([-1e9, 1e9]), np.array([1.0, 0.0])
    assert np.isfinite(family.working(y, eta)).all()
    assert np.isfinite(family.deviance(y, family.mean(eta)))


def test_aicc_is_that_of_gwr4_on_tokyo():
    assert FAMILIES["poisson"].aicc(311.2453, 25.1451, 262) == pytest.approx(367.1103, abs=2e-4)
