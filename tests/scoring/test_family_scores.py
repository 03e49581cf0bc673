"""Scores, folds and intervals follow the family."""

import numpy as np
import pytest
from samples import XY, quietly, surface_data, with_warnings
from scipy import stats
from sklearn import linear_model, metrics

import igwr_bridge as igwr

GLOBAL = {"coords": XY, "model": "BGWR", "options": {"bandwidth": np.inf}}


def rows(n=200, seed=0, extra=0.0):
    data, random = surface_data(n, seed=seed), np.random.default_rng(seed + 50)
    data["size"] = random.uniform(5, 20, n)
    linear = 0.5 * data.a - 0.3 * data.b
    data["count"] = random.poisson(data["size"] * np.exp(linear + extra * random.normal(size=n)))
    return data.assign(event=random.uniform(size=n) < 1 / (1 + np.exp(-3 * linear)))


def test_counts_are_scored_by_deviance():
    data = rows()
    result = quietly(
        igwr.compare,
        "count ~ a + b + offset(log(size))",
        data,
        coords=XY,
        family="poisson",
        folds=3,
    )
    assert list(result.table.index) == ["FS", "BGWR", "MGWR", "IGWR-M"]
    assert "those that take the poisson family" in " ".join(result.notes)
    assert result.table[["r2", "adj_r2", "cv_r2"]].isna().all(axis=None)
    null = metrics.mean_poisson_deviance(
        data["count"], data["size"] * data["count"].sum() / data["size"].sum()
    )
    for name, row in result.table.iterrows():
        fitted = metrics.mean_poisson_deviance(data["count"], result.fits[name].fitted)
        held = metrics.mean_poisson_deviance(data["count"], result.cv_predictions[name])
        assert [row.deviance, row.deviance_explained] == pytest.approx(
            [200 * fitted, 1 - fitted / null]
        )
        assert row.aicc == pytest.approx(row.deviance + 2 * row.enp * 200 / (199 - row.enp))
        assert row.cv_deviance == pytest.approx(held)
        assert result.differences().deviance_difference[name] == pytest.approx(
            held - row.global_cv_deviance
        )
    assert "mean deviance" in result.verdict and "deviance_explained" in result.summary()


def test_binary_folds_against_scikit_learn():
    data = rows()
    result = quietly(
        igwr.compare,
        "event ~ a + b",
        data,
        coords=XY,
        family="binomial",
        folds=3,
        models="BGWR,GWL",
    )
    row, held = result.table.loc["BGWR"], result.cv_predictions
    assert row.cv_brier == pytest.approx(metrics.brier_score_loss(data.event, held.BGWR))
    assert row.cv_auc == pytest.approx(metrics.roc_auc_score(data.event, held.BGWR))
    assert row.cv_deviance == pytest.approx(2 * metrics.log_loss(data.event, held.BGWR))
    kept, X = result.folds != 1, data[["a", "b"]]
    plain = linear_model.LogisticRegression(C=1e12, tol=1e-10).fit(X[kept], data.event[kept])
    np.testing.assert_allclose(
        held["global"][~kept], plain.predict_proba(X[~kept])[:, 1], atol=1e-5
    )
    assert result.table.status["GWL"] == "unavailable" and "binomial" in result.table.note["GWL"]


@pytest.mark.parametrize(("family", "extra"), [("poisson", 0.0), ("quasipoisson", 0.35)])
def test_intervals_cover_new_counts(family, extra):
    formula = "count ~ a + b + offset(log(size))"
    fit = quietly(igwr.fit, formula, rows(600, 1, extra), family=family, **GLOBAL)
    new = rows(3000, 2, extra)
    found = quietly(fit.predict_interval, new, 0.9)
    assert 0.88 < new["count"].between(found.lower, found.upper).mean() < 0.96
    if family == "poisson":
        assert np.abs(found.upper - stats.poisson.ppf(0.95, found.predicted)).median() == 0


def test_overdispersion_is_warned_of_and_widens_quasi_errors():
    formula = "count ~ a + b + offset(log(size))"
    assert (
        "overdispersed"
        not in with_warnings(igwr.fit, formula, rows(), family="poisson", **GLOBAL)[1]
    )
    fit, said = with_warnings(igwr.fit, formula, rows(extra=0.5), family="poisson", **GLOBAL)
    quasi, quiet = with_warnings(
        igwr.fit, formula, rows(extra=0.5), family="quasipoisson", **GLOBAL
    )
    assert "quasipoisson" in said and "overdispersed" not in quiet and np.isnan(quasi.aicc)
    np.testing.assert_allclose(quasi.std_errors, fit.std_errors * np.sqrt(fit.dispersion))


def test_with_no_model_named_igwr_m_is_taken_and_reported_in_ratios(tmp_path, no_rendering):
    no_rendering.add("ratio_map")
    fit = quietly(igwr.fit, "event ~ a + b", rows(), coords=XY, family="binomial")
    assert fit.model == "IGWR-M" and "The model is IGWR-M" in " ".join(fit.notes)
    fit.report(tmp_path)
    found = quietly(igwr.load(tmp_path / "model.igwr").predict_interval, rows(20, 3))
    assert ((found.lower > 0) & (found.lower < found.predicted) & (found.upper < 1)).all()
    ratios = igwr.read(tmp_path / "ratio_summary.csv").set_index("coefficient")["median"]
    assert ratios["a"] == pytest.approx(np.exp(fit.coefficients.a.median()))


@pytest.mark.parametrize("model", ["IGWR-G", "GWL"])
def test_a_gaussian_offset_is_a_known_part_of_the_response(model):
    data, given = rows(80), {"coords": XY, "model": model, "engine": "native"}
    plain = quietly(igwr.fit, "y ~ a + b", data, **given)
    moved = data.assign(y=data.y + data["size"])
    fit = quietly(igwr.fit, "y ~ a + b + offset(size)", moved, **given)
    np.testing.assert_allclose(fit.predict(moved), plain.predict(data) + data["size"], rtol=1e-7)
    assert [fit.rss, fit.r2] == pytest.approx([plain.rss, plain.r2])
