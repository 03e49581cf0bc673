"""Whatever predicts can compete: estimators, functions, and built-in models under other names."""

import pickle

import numpy as np
import pandas as pd
import pytest
from samples import DEGREES, FORMULA, XY, georgia, quietly, surface_data, with_warnings
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import (
    RandomForestClassifier,
    RandomForestRegressor,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.metrics import brier_score_loss, r2_score, roc_auc_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import igwr_bridge as igwr


def rows(n=90):
    data, random = surface_data(n), np.random.default_rng(1)
    data["w"], data["e"] = random.uniform(0.5, 3, n), random.uniform(5, 30, n)
    data["k"] = random.poisson(data.e * np.exp(0.4 * data.a))
    data["trials"] = random.integers(2, 9, n)
    data["share"] = random.binomial(data.trials, 1 / (1 + np.exp(-data.a))) / data.trials
    return data.assign(yes=(data.share > 0.5).astype(int))


def compared(models, formula="y ~ a + b", data=None, **given):
    data = rows() if data is None else data
    given = {"coords": XY, "engine": "native", "folds": 3} | given
    return quietly(igwr.compare, formula, data, models=models, **given)


def without_places(estimator):
    return make_pipeline(FunctionTransformer(lambda X: X[:, :-2]), estimator)


def least_squares(given):
    beta = np.linalg.lstsq(np.c_[np.ones(len(given.y)), given.X], given.y, rcond=None)[0]
    return {"predict": lambda X, coords: beta[0] + X @ beta[1:]}


@pytest.fixture(scope="module")
def forest():
    estimator = RandomForestRegressor(15, random_state=0)
    return estimator, compared(["BGWR", {"forest": estimator}])


def test_a_forest_has_the_score_that_scikit_learn_gives_it(forest):
    (estimator, result), data = forest, rows()
    split = PredefinedSplit(result.folds)
    expected = cross_val_predict(estimator, data[["a", "b", *XY]], data.y, cv=split)
    np.testing.assert_allclose(result.cv_predictions["forest"], expected)
    row = result.table.loc["forest"]
    assert row.cv_r2 == pytest.approx(r2_score(data.y, expected))
    assert row.engine.startswith("scikit-learn ") and not hasattr(estimator, "estimators_")
    assert row[["p", "selected", "adj_r2", "enp", "symm_diff", "range_to_mean"]].isna().all()
    assert np.isfinite(result.table.range_to_mean["BGWR"]) and "forest" in result.verdict


def test_it_predicts_and_says_what_it_lacks(forest, tmp_path):
    (estimator, result), data = forest, rows()
    fit, X = result.fits["forest"], data[["a", "b", *XY]]
    expected = RandomForestRegressor(**estimator.get_params()).fit(X, data.y).predict(X)
    np.testing.assert_allclose(fit.predict(data), expected, atol=0.3)  # a threshold can round
    np.testing.assert_array_equal(fit.fitted, fit.predict(data))
    assert not any(hasattr(fit, name) for name in ("coefficients", "roles", "std_errors"))
    assert list(fit.to_frame()) == ["fitted", "residual", "singular", "observed"]
    assert "RandomForestRegressor(" in fit.summary() and "<table" in fit._repr_html_()
    with pytest.raises(igwr.InputError, match="only predicts"):
        fit.coefficients_at(data)
    with pytest.raises(igwr.InputError, match="a file cannot hold"):
        fit.save(tmp_path / "forest.igwr")
    back = pickle.loads(pickle.dumps(result))
    assert back.summary() == result.summary() and back.fits["forest"].rss == fit.rss


def test_it_is_in_the_report(forest, tmp_path):
    from igwr_bridge._results.shown import write_report

    write_report(forest[1], tmp_path / "out", overwrite=False, figures=False)
    held = pd.read_csv(tmp_path / "out" / "held_out_predictions.csv")
    np.testing.assert_allclose(held.forest, forest[1].cv_predictions.forest)
    assert "forest" in pd.read_csv(tmp_path / "out" / "differences.csv").model.tolist()
    assert "forest" not in pd.read_csv(tmp_path / "out" / "roles.csv")
    assert "It ran in scikit-learn" in (tmp_path / "out" / "report.html").read_text()


GLMS = [
    ("y ~ a + b + offset(e)", {"weights": "w"}, LinearRegression()),
    (
        "k ~ a + b + offset(log(e))",
        {"family": "poisson", "weights": "w"},
        PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12),
    ),
    (
        "share ~ a + b",
        {"family": "binomial", "weights": "trials"},
        LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12),
    ),
]


@pytest.mark.parametrize(("formula", "given", "estimator"), GLMS)
def test_scikit_learns_glm_is_global_regression(formula, given, estimator):
    result = compared({"glm": without_places(estimator)}, formula, **given)
    np.testing.assert_allclose(result.cv_predictions.glm, result.cv_predictions["global"], 1e-6)


def test_a_classifier_is_scored_on_its_probabilities():
    data, estimator = rows(), RandomForestClassifier(3, random_state=0)
    result = compared([estimator], "yes ~ a + b", family="binomial", standardize=False)
    X, split = data[["a", "b", *XY]], PredefinedSplit(result.folds)
    expected = cross_val_predict(estimator, X, data.yes, cv=split, method="predict_proba")[:, 1]
    row = result.table.loc["RandomForestClassifier"]
    assert row.cv_auc == pytest.approx(roc_auc_score(data.yes, expected))
    assert row.cv_brier == pytest.approx(brier_score_loss(data.yes, expected))
    assert "gives no chance" in row.note


def test_options_are_its_parameters_and_weights_pass_through_a_search():
    search = GridSearchCV(LinearRegression(), {"fit_intercept": [True]}, cv=2)
    models = {"search": search, "plain": LinearRegression(fit_intercept=False)}
    result = compared(models, weights="w", options={"plain": {"fit_intercept": True}})
    np.testing.assert_allclose(result.cv_predictions.search, result.cv_predictions.plain)
    with pytest.raises(igwr.InputError, match="depth"):
        compared(models, options={"plain": {"depth": 2}})


@pytest.mark.parametrize(
    ("estimator", "given", "status", "said"),
    [
        (KNeighborsRegressor(), {"weights": "w"}, "unavailable", "no sample_weight"),
        (LogisticRegression(), {}, "unavailable", "binomial family"),
        (LinearRegression(), {"formula": "yes ~ a", "family": "binomial"}, "failed", "no mean of"),
    ],
)
def test_what_an_estimator_cannot_do_is_said(estimator, given, status, said):
    row = compared([estimator], **given).table.iloc[0]
    assert row.status == status and said in row.note


@pytest.mark.parametrize("where", [{"coords": DEGREES}, {"coords": ("u", "v"), "longlat": False}])
def test_an_estimator_that_takes_geometry_gets_the_places_there(where):
    data = pd.DataFrame(georgia().drop(columns="geometry"))
    data = data.assign(u=data.Longitud, v=data.Latitude)
    models = ["BGWR", igwr.IGWR(model="BGWR", engine="native")]
    result = compared(models, FORMULA, data, folds=2, **where)
    np.testing.assert_allclose(result.cv_predictions.IGWR, result.cv_predictions.BGWR, 1e-6)


def test_degrees_reach_an_estimator_as_km():
    seen = []

    class Watching(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            seen.append(X)
            return self

        def predict(self, X):
            return X[:, 0]

    data = pd.DataFrame({"lon": [179.5, -179.5] * 5, "lat": 60.0, "a": range(10), "y": range(10)})
    compared([Watching()], "y ~ a", data, coords=("lon", "lat"), folds=0)
    assert np.linalg.norm(seen[0][0, 1:] - seen[0][1, 1:]) == pytest.approx(55.6, abs=0.1)


def test_a_function_that_only_predicts():
    result = compared([least_squares])
    np.testing.assert_allclose(*result.cv_predictions.to_numpy().T)
    assert "least_squares" not in result.summary().partition("\nSelected")[2].partition("Notes")[0]
    assert result.plot().axes


def test_its_predict_goes_before_its_coefficients():
    result = compared({"both": lambda given: least_squares(given) | {"coefficients": [0, 1, 0]}})
    np.testing.assert_allclose(*result.cv_predictions.to_numpy().T)
    assert result.fits["both"].selected == ["a"] and result.fits["both"].r2 > 0.5


def poisson(given):
    assert given.family == "poisson"
    exposure = np.exp(given.offset)
    found = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12)
    return found.fit(given.X, given.y / exposure, sample_weight=given.weights * exposure)


def test_a_function_opts_in_to_counts_weights_and_offsets():
    models = {
        "slopes": lambda given: np.r_[(found := poisson(given)).intercept_, found.coef_],
        "rates": lambda given: {"predict": lambda X, _, f=poisson(given): f.predict(X)},  # noqa: B008
        "deaf": lambda given: [0, 0, 0],
        "declared": lambda given: {
            "coefficients": [0, 0, 0],
            "uses": ["family", "weights", "offset"],
        },
    }
    result = compared(models, "k ~ a + b + offset(log(e))", family="poisson", weights="w")
    for name in ("slopes", "rates"):
        np.testing.assert_allclose(
            result.cv_predictions[name], result.cv_predictions["global"], 1e-6
        )
    assert result.table.status.tolist() == ["ok", "ok", "unavailable", "ok"]
    assert "given.family" in result.table.note["deaf"]


@pytest.mark.parametrize(
    ("returned", "said"),
    [
        ({"predict": lambda X, _: X}, "one number for each"),
        ({"predict": lambda X, _: X[:, 0] * np.nan}, "not all finite"),
        ({"predict": [1, 2]}, "must be a function"),
        ({"enp": 3}, "'coefficients' or 'predict'"),
    ],
)
def test_a_bad_answer_is_named(returned, said):
    given = {"coords": XY, "models": {"bad": lambda given: returned}}
    assert said in with_warnings(igwr.compare, "y ~ a + b", rows(), **given)[1]


def test_one_built_in_model_under_two_settings(tmp_path):
    narrow = {"kernel": "bisquare", "adaptive": True}
    result = compared(["BGWR", {"narrow": "bgwr"}], options={"narrow": narrow})
    for name, options in (("BGWR", {}), ("narrow", narrow)):
        alone = compared(["BGWR"], options={"BGWR": options})
        np.testing.assert_array_equal(result.cv_predictions[name], alone.cv_predictions.BGWR)
    result.fits["narrow"].save(tmp_path / "m.igwr")
    loaded = igwr.load(tmp_path / "m.igwr")
    assert loaded.model == "narrow"
    pd.testing.assert_frame_equal(loaded.std_errors, result.fits["narrow"].std_errors)
    with pytest.raises(igwr.InputError, match="built-in model's name"):
        compared({"MGWR": "BGWR"})


@pytest.mark.parametrize("kind", [StackingRegressor, VotingRegressor])
def test_an_ensemble_competes_with_weights(kind):
    ensemble, data = kind([("line", LinearRegression())]), rows()
    result = compared({"all": ensemble}, weights="w", folds=0, standardize=False)
    X = data[["a", "b", *XY]]
    expected = ensemble.fit(X, data.y, sample_weight=data.w).predict(X)
    np.testing.assert_allclose(result.fits["all"].fitted, expected)


def test_a_search_over_igwr_is_told_where_the_places_are():
    def search(**given):
        return GridSearchCV(igwr.IGWR(model="FS", engine="native", **given), {"p": [1]}, cv=2)

    models = {"lost": search(), "told": search(coords=(-2, -1), longlat=False)}
    table = compared(models, folds=0).table
    assert table.status.tolist() == ["unavailable", "ok"] and "coords=(-2, -1)" in table.note.lost


def test_no_two_models_look_alike():
    from igwr_bridge._report.figures.drawing import style_of

    names = ["BGWR", "FS", *"abcdefghijkl"]
    assert len({style_of(name, names[:8])["color"] for name in names[:8]}) == 8
    assert len({tuple(style_of(name, names).values()) for name in names}) == len(names)
