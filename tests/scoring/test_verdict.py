"""Repeats, groups, paired differences and the verdict."""

import numpy as np
import pandas as pd
import pytest
from samples import XY, quietly, surface_data, with_warnings

import igwr_bridge as igwr

GIVEN = {"coords": XY, "engine": "native", "folds": 4}


def least_squares(given):
    design = np.column_stack([np.ones(len(given.y)), given.X])
    return {"coefficients": np.linalg.lstsq(design, given.y, rcond=None)[0], "enp": design.shape[1]}


def mean_only(given):
    return np.append(given.y.mean(), np.zeros(given.X.shape[1]))


@pytest.fixture(scope="module")
def result():
    models = ["IGWR-G", "FS", "BGWR", least_squares, mean_only]
    return quietly(igwr.compare, "y ~ a + b + c", surface_data(160), models=models, **GIVEN)


def test_differences_are_those_of_the_table(result):
    rmse, gaps = result.table.cv_rmse, result.differences()
    np.testing.assert_allclose(gaps.rmse_difference, rmse - result.table.global_cv_rmse, atol=1e-12)
    assert gaps.upper["BGWR"] < 0 < gaps.lower["mean_only"]
    np.testing.assert_allclose(gaps.loc["least_squares"], 0, atol=1e-12)
    mirrored = result.differences(against="bgwr").loc["global"]
    np.testing.assert_allclose(mirrored, -gaps.loc["BGWR", ["rmse_difference", "upper", "lower"]])
    with pytest.raises(igwr.InputError, match="Did you mean 'BGWR'"):
        result.differences("BGRW")


def test_an_interval_is_wider_than_a_bootstrap_of_independent_rows(result):
    squared = result.cv_predictions.sub(surface_data(160).y, axis=0) ** 2
    draws = np.random.default_rng(0).integers(160, size=(2000, 160))
    gaps = [np.sqrt(squared[name].to_numpy()[draws].mean(axis=1)) for name in ("BGWR", "global")]
    _, low, high = result.differences().loc["BGWR"]
    assert 1.4 < (high - low) / (2 * 1.96 * np.std(gaps[0] - gaps[1])) < 4


def test_the_verdict_says_what_was_measured_and_leads_every_output(result):
    verdict = result.verdict
    assert verdict.startswith(result.table.cv_rmse.idxmin())
    assert "predict better than global regression" in verdict and "slopes vary" in verdict
    assert "mean_only predicts worse than it" in verdict
    assert f"mean_only predict worse than {result.table.cv_rmse.idxmin()}." in verdict
    assert "IGWR-G and FS both select a and b" in verdict
    for text in (" ".join(result.summary().split()), result._repr_html_()):
        assert text.index(verdict[:25]) < text.index("native")
    assert "worse than global regression" in result.table.note["mean_only"]
    assert not result.table.note.drop("mean_only").str.contains("worse than global").any()


def test_without_folds_nothing_is_ranked():
    result = quietly(igwr.compare, "y ~ a + b", surface_data(), coords=XY, models="IGWR-G")
    assert "cannot rank" in result.verdict and "folds=5" in result.verdict
    with pytest.raises(igwr.InputError, match="folds=5"):
        result.differences()
    for given in ({"repeats": 2}, {"groups": "place"}):
        with pytest.raises(igwr.InputError, match="needs folds"):
            igwr.compare("y ~ a + b", surface_data(), coords=XY, **given)


def test_global_truth_is_seldom_beaten():
    declared = 0
    for seed in range(20):
        data = surface_data(80, seed=seed)
        data["y"] = data.a - data.b + np.random.default_rng(100 + seed).normal(size=80)
        result = quietly(igwr.compare, "y ~ a + b", data, models="BGWR", **GIVEN)
        declared += "No model is shown to predict better" not in result.verdict
    assert declared <= 1


def test_repeats_average_over_divisions_and_keep_the_first():
    data, given = surface_data(), {"models": [least_squares], **GIVEN}
    first, second = (
        quietly(igwr.compare, "y ~ a + b", data, seed=s, **given) for s in (7, 7 + 1_000_003)
    )
    both = quietly(igwr.compare, "y ~ a + b", data, seed=7, repeats=2, **given)
    pd.testing.assert_series_equal(both.folds, first.folds)
    pd.testing.assert_frame_equal(both.cv_predictions, first.cv_predictions)
    scores = ["cv_rmse", "cv_r2", "cv_rmse_sd", "global_cv_r2"]
    np.testing.assert_allclose(both.table[scores], (first.table[scores] + second.table[scores]) / 2)


@pytest.mark.parametrize("fold_by", ["random", "blocks"])
def test_groups_stay_in_one_fold(fold_by):
    data = surface_data(coords=np.repeat(surface_data(30)[list(XY)].to_numpy(), 4, axis=0), seed=1)
    data["site"] = np.repeat([f"s{k}" for k in range(30, 0, -1)], 4)
    given = {"models": [least_squares], "fold_by": fold_by, **GIVEN}
    by_name, said = with_warnings(igwr.compare, "y ~ a + b", data, groups="site", **given)
    by_place = quietly(igwr.compare, "y ~ a + b", data, groups="place", **given)
    assert "groups=" not in said and (by_name.folds.groupby(data.site).nunique() == 1).all()
    pd.testing.assert_series_equal(by_name.folds, by_place.folds)
    said = with_warnings(igwr.compare, "y ~ a + b", data, **given)[1]
    assert ('groups="place"' in said) == (fold_by == "random")


@pytest.mark.parametrize("formula", ["y ~ a + b + kind", "y ~ b + a * kind"])
def test_a_level_within_one_fold_scores_alike_however_it_is_spelt(formula):
    data = surface_data()
    given = {"models": ["BGWR", least_squares], "options": {"BGWR": {"bandwidth": 300}}, **GIVEN}
    folds = quietly(igwr.compare, "y ~ a", data, models=[mean_only], **GIVEN).folds
    kind = pd.Series(np.resize(["m", "n"], len(data)))
    rare = kind.index.isin(folds.index[folds == 2][:4])
    data["y"] += 5 * (kind == "n") + 9 * rare
    results = [
        quietly(igwr.compare, formula, data.assign(kind=kind.mask(rare, name)), **given)
        for name in ("a", "mm", "z")
    ]
    for other in results[1:]:
        pd.testing.assert_frame_equal(other.cv_predictions, results[0].cv_predictions, rtol=1e-6)
    assert "average level" in " ".join(results[0].notes)


def test_no_model_is_called_the_best_where_global_regression_is():
    def shifted(given):
        return least_squares(given)["coefficients"] + 0.3

    given = {"models": [shifted, mean_only], **GIVEN}
    verdict = quietly(igwr.compare, "y ~ a + b", surface_data(100), **given).verdict
    assert verdict.startswith("Global regression aside, shifted")
