"""The negative binomial family, against glm.nb, SciPy's distribution and known truths."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import quietly, with_warnings
from scipy import stats
from scipy.optimize import minimize_scalar

import igwr_bridge as igwr
from igwr_bridge._families import NegativeBinomial

REFERENCE = Path(__file__).parents[1] / "reference"
GIVEN = {"coords": ("u", "v"), "longlat": False, "family": "negbin", "progress": False}
FORMULA = "k ~ a + b + offset(log(people))"


def log_probabilities(y, mu, theta):
    return stats.nbinom.logpmf(y, theta, theta / (theta + mu))


def deviances(y, mu, theta):
    return 2 * (log_probabilities(y, y + 1e-300, theta) - log_probabilities(y, mu, theta))


def counts(n=150, theta=10.0, level=30.0, varying=1.0, seed=0):
    rng = np.random.default_rng(seed)
    (u, v), (a, b) = rng.random((2, n)), rng.normal(size=(2, n))
    people = level * np.exp(rng.normal(size=n))
    mu = people * np.exp(0.3 * a - 0.3 * b + varying * np.sin(4 * u) * np.cos(3 * v))
    k = rng.poisson(rng.gamma(theta, mu / theta))
    return pd.DataFrame({"u": u, "v": v, "a": a, "b": b, "people": people, "k": k, "mu": mu})


@pytest.mark.parametrize("case", range(3))
def test_global_regression_is_glm_nb(case):
    right = pd.read_csv(REFERENCE / "negbin_glm.csv")[3 * case : 3 * case + 3]
    first, data = right.iloc[0], pd.read_csv(REFERENCE / "negbin_rows.csv")
    weights = "times" if first.weighted else None
    fit = quietly(igwr.fit, first.formula, data, model="global", weights=weights, **GIVEN)
    assert_allclose(fit.coefficients.iloc[0], right.coefficient, rtol=1e-5)
    assert_allclose(fit.std_errors.iloc[0], right.std_error, rtol=1e-6)
    assert_allclose([fit.theta, fit.deviance], [first.theta, first.deviance], rtol=1e-6)
    assert_allclose(fit.deviance_explained, 1 - first.deviance / first.null_deviance, rtol=1e-6)
    assert_allclose(fit.aicc, first.aic + 2 * 4 * 5 / (len(data) - 5), rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_theta_maximises_scipys_likelihood(seed):
    rng = np.random.default_rng(seed)
    theta = 10 ** rng.uniform(-1, 4)
    data, weights = counts(80, theta, 3 * theta, seed=seed), rng.uniform(0.5, 3, 80)
    y, mu = data.k.to_numpy(float), data.mu.to_numpy()
    best = minimize_scalar(
        lambda t: -weights @ log_probabilities(y, mu, np.exp(t)), bounds=(-5, 12), method="bounded"
    )
    family = NegativeBinomial().estimated(y, mu, weights)
    assert_allclose(family.theta, np.exp(best.x), rtol=1e-3)
    assert_allclose(family.log_likelihood(y, mu, weights), -best.fun, rtol=1e-8)
    adjusted = [family.estimated(y, mu, unit * weights, 0.2).theta for unit in (0.01, 100)]
    assert adjusted[0] == pytest.approx(adjusted[1]) and adjusted[0] < family.theta


def test_a_flexible_fits_theta_is_about_unbiased_and_its_intervals_cover():
    """The same means give a theta twice as large if their degrees of freedom are ignored."""
    data, options = counts(1000, level=200.0), {"kernel": "gaussian", "bandwidth": 0.06}
    fit = quietly(igwr.fit, FORMULA, data[:500], model="BGWR", options=options, **GIVEN)
    plain = NegativeBinomial().estimated(data.k[:500].to_numpy(float), fit.fitted.to_numpy())
    assert 8 < fit.theta < 12 and plain.theta > 14
    ends = quietly(fit.predict_interval, data[500:])
    assert 0.93 < data.k[500:].between(ends.lower, ends.upper).mean() < 0.985


@pytest.fixture(scope="module")
def compared():
    data = counts()
    return data, quietly(igwr.compare, FORMULA, data, models="global,IGWR-M", folds=2, **GIVEN)


def test_models_are_scored_at_one_theta_and_aicc_at_their_own(compared):
    data, result = compared
    common, fit, row = result.fits["global"].theta, result.fits["IGWR-M"], result.table.iloc[1]
    assert fit.theta > 2 * common
    assert_allclose(row.deviance, deviances(data.k, fit.fitted, common).sum())
    held = result.cv_predictions["IGWR-M"]
    assert_allclose(row.cv_deviance, deviances(data.k, held, common).mean())
    k, likelihood = fit.enp + 1, log_probabilities(data.k, fit.fitted, fit.theta).sum()
    assert_allclose(row.aicc, -2 * likelihood + 2 * k * fit.n / (fit.n - k - 1))
    assert list(result.table.theta) == [common, fit.theta]


def test_a_held_out_count_does_not_reach_its_prediction_through_theta(compared):
    data, result = compared
    held = result.folds == 1
    other = data.assign(k=data.k.where(~held, data.k[::-1].to_numpy()))
    again = quietly(igwr.compare, FORMULA, other, models="IGWR-M", folds=2, **GIVEN)
    for name in ("IGWR-M", "global"):
        assert_allclose(
            again.cv_predictions[name][held], result.cv_predictions[name][held], rtol=1e-12
        )


def test_both_thetas_survive_saving_and_pickling(compared, tmp_path):
    fit = compared[1].fits["IGWR-M"]
    fit.save(tmp_path / "m.igwr")
    for copy in (igwr.load(tmp_path / "m.igwr"), pickle.loads(pickle.dumps(fit))):
        for name in ("theta", "deviance", "aicc", "dispersion", "moran_i"):
            assert getattr(copy, name) == pytest.approx(getattr(fit, name))


def test_underdispersed_counts_give_the_poisson_fit_and_a_note():
    data = counts(varying=0.0).assign(k=lambda d: d.mu.round())
    fit, said = with_warnings(igwr.fit, FORMULA, data, model="global", **GIVEN)
    poisson = igwr.fit(FORMULA, data, model="global", **GIVEN | {"family": "poisson"})
    assert not said and np.isfinite(fit.theta) and "upper bound" in " ".join(fit.notes)
    assert_allclose(fit.std_errors, poisson.std_errors, rtol=1e-3)


def test_warnings_name_the_family_only_where_it_is_the_remedy():
    data, given = counts(300, varying=0.0), GIVEN | {"model": "global"}
    assert not with_warnings(igwr.fit, FORMULA, data, **given)[1]
    for family in ("poisson", "quasipoisson"):
        said = with_warnings(igwr.fit, FORMULA, data, **given | {"family": family})[1]
        assert 'Use family="negbin"' in said
    said = with_warnings(igwr.fit, FORMULA, data.assign(k=data.k / 7), **given)[1]
    assert "Counts are whole numbers" in said


def test_an_own_model_is_called_again_only_if_it_reads_theta():
    data, seen = counts(), []

    def oracle(given):
        seen.append(given.theta if given.options else None)
        truth = np.log(data.mu / data.people).to_numpy()[:, None]
        coefficients = np.hstack([truth, np.zeros((len(truth), 2))])
        return {"coefficients": coefficients, "enp": 0, "uses": ["family", "offset"]}

    right = NegativeBinomial().estimated(data.k.to_numpy(float), data.mu.to_numpy()).theta
    for options, calls in (({}, 1), ({"read": True}, 2)):
        seen.clear()
        given = GIVEN | {"models": [oracle], "options": {"oracle": options}}
        assert_allclose(quietly(igwr.compare, FORMULA, data, **given).fits["oracle"].theta, right)
        assert len(seen) == calls
    assert seen[0] < seen[1] == pytest.approx(right)


def test_simulated_counts_have_a_theta_of_five():
    data, truth = igwr.simulate("constant", n=4000, family="negbin")
    slopes = truth.drop(columns="Intercept")
    mu = np.exp(truth.Intercept + (slopes * data[list(slopes)]).sum(axis=1)).to_numpy()
    assert 4.4 < NegativeBinomial().estimated(data.y.to_numpy(float), mu).theta < 5.7
