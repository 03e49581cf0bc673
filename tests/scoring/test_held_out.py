"""Held-out scores, against folds refitted by hand."""

import brute_force
import numpy as np
import pytest
from samples import XY, quietly, surface_data, with_warnings

import igwr_bridge as igwr

MODELS = ["IGWR-G", "IGWR-L", "FS", "BGWR", "GWL"]
GIVEN = {"coords": XY, "engine": "native"}


@pytest.fixture(scope="module")
def result():
    return quietly(igwr.compare, "y ~ .", surface_data(noise=2), folds=3, models=MODELS, **GIVEN)


def test_every_fold_is_a_whole_new_comparison(result):
    data = surface_data(noise=2)
    for fold in (1, 2, 3):
        train, test = data[result.folds != fold], data[result.folds == fold]
        fits = quietly(igwr.compare, "y ~ .", train, models=MODELS, **GIVEN).fits
        d = brute_force.distances(test[list(XY)], train[list(XY)])
        expected = {name: fits[name].predict(test) for name in ("IGWR-G", "IGWR-L")}
        for name in ("FS", "BGWR", "GWL", "global"):
            columns = list("abcd") if name == "global" else list(fits[name].coefficients)[1:]
            if name == "GWL":
                beta = fits[name].coefficients.to_numpy()[np.argsort(d)[:, :8]].mean(axis=1)
            else:
                h = np.inf if name == "global" else fits[name].bandwidth
                beta = brute_force.local_fits(train[columns], train.y, np.exp(-d / h))
            expected[name] = np.sum(brute_force.with_ones(test[columns]) * beta, axis=1)
        for name, values in expected.items():
            np.testing.assert_allclose(result.cv_predictions[name][test.index], values, atol=1e-6)


def test_scores_pool_the_rows_and_spread_over_the_folds(result):
    y, table = surface_data(noise=2).y, result.table
    squared = result.cv_predictions.sub(y, axis=0) ** 2
    by_fold = squared.groupby(result.folds).mean()[MODELS]
    np.testing.assert_allclose(table.cv_rmse, np.sqrt(squared.mean())[MODELS])
    np.testing.assert_allclose(table.cv_r2, 1 - squared.mean()[MODELS] / y.var(ddof=0))
    np.testing.assert_allclose(table.cv_rmse_sd, np.sqrt(by_fold).std())
    np.testing.assert_allclose(table.cv_r2_sd, (1 - by_fold / y.var(ddof=0)).std())
    np.testing.assert_allclose(table.global_cv_rmse, np.sqrt(squared["global"].mean()))
    assert "8 nearest training rows" in table.note["GWL"]
    assert "global regression" in repr(result)


def test_a_held_out_response_cannot_reach_its_prediction(result):
    data, held = surface_data(noise=2), result.folds == 2
    data.loc[held, "y"] += 1000
    other = quietly(igwr.compare, "y ~ .", data, folds=3, models=MODELS, **GIVEN)
    np.testing.assert_array_equal(other.cv_predictions[held], result.cv_predictions[held])


def test_folds_are_seeded_even_and_blocks_are_compact():
    data = surface_data(203)

    def folds(**given):
        given |= {"models": "BGWR", "options": {"BGWR": {"bandwidth": 300}}}
        return quietly(igwr.compare, "y ~ a", data, folds=5, **given, **GIVEN).folds

    def spread(assigned):
        return data[list(XY)].groupby(assigned).var().to_numpy().mean()

    for by in ("random", "blocks"):
        assert folds(fold_by=by).equals(folds(fold_by=by))
        assert not folds(fold_by=by).equals(folds(fold_by=by, seed=1))
        assert sorted(folds(fold_by=by).value_counts()) == [40, 40, 41, 41, 41]
    assert spread(folds(fold_by="blocks")) < 0.3 * spread(folds())


def test_a_level_that_one_fold_holds_alone_does_no_harm():
    data = surface_data().assign(kind=["rare", *np.resize(["u", "v"], 119)], lone=np.eye(120)[5])
    given = {"models": MODELS, "include": ["kind", "lone"], "constraints": "lone + c <= 1"}
    found = quietly(igwr.compare, "y ~ a + b + c + kind + lone", data, folds=2, **given, **GIVEN)
    assert np.isfinite(found.cv_predictions.to_numpy()).all()
    assert found.table.cv_r2["IGWR-G"] > found.table.global_cv_r2["IGWR-G"]


def test_a_fold_that_fails_gives_no_score_and_says_why():
    def picky(given):
        if len(given.y) < 120:
            raise RuntimeError("Too few rows for me.")
        return np.ones(5)

    found, warned = with_warnings(
        igwr.compare, "y ~ .", surface_data(), folds=2, models=picky, **GIVEN
    )
    assert np.isnan(found.table.cv_rmse["picky"])
    assert "fold 1 did not finish: Too few rows for me." in warned


def test_the_users_distances_give_the_same_folds_and_scores(result):
    data = surface_data(noise=2)
    d = brute_force.distances(data[list(XY)], data[list(XY)])
    found = quietly(
        igwr.compare,
        "y ~ a + b + c + d",
        data,
        distances=d,
        folds=3,
        models=MODELS,
        engine="native",
    )
    np.testing.assert_allclose(found.table.cv_rmse, result.table.cv_rmse, rtol=1e-7)


@pytest.mark.parametrize("model", ["BGWR", "FS"])
def test_a_level_of_one_row_gives_the_same_search_however_it_is_spelt(model):
    found = []
    for name in ("a", "z"):
        data = surface_data(200, noise=2.0).assign(kind=np.resize(["m", "n"], 200))
        data.loc[3, "kind"] = name
        given = {"coords": XY, "models": [model], "engine": "native", "include": "kind"}
        found.append(quietly(igwr.compare, "y ~ a + b + kind", data, folds=3, **given))
    np.testing.assert_allclose(*(result.cv_predictions for result in found), rtol=1e-6)
