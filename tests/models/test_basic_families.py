"""BGWR and FS with counts, shares and weights: against GWR4, mgwr, R's glm and plain algebra."""

from pathlib import Path

import libpysal
import numpy as np
import pandas as pd
import pytest
from mgwr.gwr import GWR
from numpy.testing import assert_allclose
from samples import XY, georgia, quietly, surface_data, with_warnings
from scipy.spatial.distance import cdist
from spglm.family import Binomial, Poisson

import igwr_bridge as igwr

REFERENCE = Path(__file__).parents[1] / "reference"
TOKYO = Path(libpysal.__file__).parent / "examples" / "tokyo"
ADAPTIVE = {"kernel": "bisquare", "adaptive": True}
RESPONSES = {"gaussian": "level", "poisson": "count", "quasipoisson": "count", "binomial": "share"}


def bgwr(formula, data, coords=XY, options=None, **given):
    given |= {"coords": coords, "longlat": False, "options": options}
    return quietly(igwr.fit, formula, data, model="BGWR", **given)


def counts(n=150, seed=0, level=1.0):
    data = surface_data(n, seed=seed)
    eta = level + (data.east / 1000 - 0.2) * data.a - 0.4 * data.b
    random = np.random.default_rng(seed + 1)
    return data.assign(
        y=random.poisson(np.exp(eta)), yes=random.binomial(1, 1 / (1 + np.exp(-eta)))
    )


def assert_equals_mgwr(fit, data, y, columns, coords, bandwidth, **given):
    model = GWR(data[coords].to_numpy(), y[:, None], data[columns].to_numpy(), bandwidth, **given)
    model.n_jobs = 1
    theirs = model.fit(tol=1e-13, max_iter=30)
    # mgwr puts an adaptive kernel's edge 1e-7 further out.
    assert_allclose(fit.coefficients, theirs.params, rtol=1e-5, atol=1e-6)
    assert_allclose(fit.std_errors, theirs.bse, rtol=1e-5)
    assert fit.enp == pytest.approx(theirs.tr_S, rel=1e-6)


def test_tokyo_gives_gwr4s_figures_and_mgwrs_coefficients():
    data, columns = pd.read_csv(TOKYO / "Tokyomortality.csv"), ["OCC_TEC", "OWNH", "POP65", "UNEMP"]
    formula = f"db2564 ~ {' + '.join(columns)} + offset(log(eb2564))"
    coords = ["X_CENTROID", "Y_CENTROID"]
    fit = bgwr(formula, data, coords, ADAPTIVE | {"bandwidth": 100}, family="poisson")
    assert (fit.deviance, fit.enp, fit.aicc) == pytest.approx(
        (311.2453, 25.1451, 367.1103), abs=1e-4
    )
    given = {"family": Poisson(), "offset": data[["eb2564"]].to_numpy()}
    assert_equals_mgwr(fit, data, data.db2564.to_numpy(), columns, coords, 100, **given)


def test_a_binary_response_gives_mgwrs_fit():
    data = pd.DataFrame(igwr.load_dataset("baltimore"))
    columns, options = ["AGE", "SQFT", "LOTSZ"], ADAPTIVE | {"bandwidth": 160}
    fit = bgwr("AC ~ AGE + SQFT + LOTSZ", data, ["X", "Y"], options, family="binomial")
    assert_equals_mgwr(fit, data, data.AC.to_numpy(), columns, ["X", "Y"], 160, family=Binomial())


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("model", ["BGWR", "FS", "MGWR", "IGWR-M"])
def test_with_nothing_local_each_family_is_rs_glm(model, family):
    data = pd.read_csv(REFERENCE / "families_data.csv")
    theirs = pd.read_csv(REFERENCE / "families_glm.csv").query("family == @family")
    given = {"options": {"bandwidth": np.inf}} | ({"p": 2} if model == "FS" else {})
    if model == "IGWR-M":
        given = {"options": {"roles": dict.fromkeys(["Intercept", "a", "b"], "constant")}}
    formula = f"{RESPONSES[family]} ~ a + b + offset(log(exposure))"
    given |= {"coords": ("u", "v"), "longlat": False, "family": family, "weights": "trials"}
    fit = quietly(igwr.fit, formula, data, model=model, **given)
    assert_allclose(fit.coefficients, np.tile(theirs.coefficient, (len(data), 1)), rtol=1e-6)
    assert_allclose(fit.std_errors.iloc[0], theirs.std_error, rtol=1e-5)
    assert (fit.deviance, fit.enp) == pytest.approx((theirs.deviance.iloc[0], 3))


@pytest.mark.parametrize(
    ("family", "y"), [("gaussian", "y"), ("poisson", "y"), ("binomial", "yes")]
)
def test_a_whole_weight_is_that_row_repeated(family, y):
    data = counts(80).assign(times=np.resize([1, 3, 2, 1, 4], 80))
    given = {"options": {"bandwidth": 300}, "family": family, "engine": "native"}
    weighted = bgwr(f"{y} ~ a + b", data, weights="times", **given)
    repeated = bgwr(f"{y} ~ a + b", data.loc[data.index.repeat(data.times)], **given)
    assert_allclose(
        weighted.coefficients, repeated.coefficients.groupby(level=0).first(), rtol=1e-7
    )


def test_weighted_errors_are_those_of_the_dense_smoother():
    data = surface_data(60).assign(w=np.resize([0.5, 3.0, 20.0], 60))
    fit = bgwr("y ~ a + b", data, options={"bandwidth": 200}, weights="w")
    X, w = np.c_[np.ones(60), data[["a", "b"]]], data.w.to_numpy()
    kernel = np.exp(-cdist(data[list(XY)], data[list(XY)]) / 200) * w
    C = np.array([np.linalg.solve(X.T * row @ X, X.T * row) for row in kernel])
    S = np.einsum("ik,ikj->ij", X, C)
    variance = fit.rss / (60 - 2 * np.trace(S) + (S**2 * w[:, None] / w).sum())
    assert_allclose(fit.std_errors, np.sqrt(variance * (C**2 / w).sum(axis=2)), rtol=1e-8)
    others = np.random.default_rng(0).normal(size=(60, 3))
    slopes = (
        fit._fitted.uncertain.smooth(others)[:, 1:] / data[["a", "b"]].std().to_numpy()[:, None]
    )
    assert_allclose(slopes, (C @ others)[:, 1:], atol=1e-10)


@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_the_search_ends_at_a_minimum(criterion):
    data = counts(90 if criterion == "aicc" else 50)  # each row is a fold

    def score(bandwidth):
        given = {"options": {"bandwidth": bandwidth}, "family": "poisson"}
        if criterion == "aicc":
            return bgwr("y ~ a + b", data, **given).aicc
        given |= {"options": {"BGWR": given["options"]}, "coords": XY, "models": ["BGWR"]}
        found = quietly(igwr.compare, "y ~ a + b", data, folds=len(data), **given)
        return found.table.cv_deviance.iloc[0]

    best = bgwr("y ~ a + b", data, options={"criterion": criterion}, family="poisson").bandwidth
    assert score(best) < min(score(0.9 * best), score(1.1 * best))


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_a_region_of_zeros_is_flagged_and_finite(family, tmp_path):
    data = counts(200)
    data["y"] = (data.y if family == "poisson" else data.yes) * (data.east > 450)
    given = {"model": "BGWR", "options": ADAPTIVE | {"bandwidth": 40}, "family": family}
    fit, said = with_warnings(igwr.fit, "y ~ a + b", data, coords=XY, **given)
    nearest = cdist(data[list(XY)], data[list(XY)]).argsort(axis=1)[:, :39]
    empty = data.y.to_numpy()[nearest].max(axis=1) == 0
    assert "only" in said and empty.any() and fit.singular[empty].all()
    assert not fit.singular[data.east > 600].any()
    assert np.isfinite(fit.to_frame().drop(columns="local_r2").astype(float)).all(axis=None)
    assert fit.fitted[empty].mean() < data.y.mean() / 5
    fit.save(tmp_path / "m.igwr")
    assert_allclose(quietly(igwr.load(tmp_path / "m.igwr").predict, data), fit.fitted, rtol=1e-6)


def test_separation_is_named():
    data = counts(100).assign(yes=lambda rows: rows.a > 0.2)
    given = {"coords": XY, "model": "BGWR", "family": "binomial"}
    fit, said = with_warnings(igwr.fit, "yes ~ a + b", data, **given)
    assert "separate the two outcomes" in said and np.isfinite(fit.std_errors).all(axis=None)
    assert ((fit.fitted > 0.5) == data.yes).mean() > 0.95


def test_fs_finds_the_terms_of_counts_and_a_quasi_scale_steadies_it():
    data, given = counts(200, level=3.0), {"coords": XY, "model": "FS"}
    fit, said = with_warnings(
        igwr.fit, "y ~ a + b + c + d", data, family="poisson", p="bic", **given
    )
    assert sorted(fit.selected) == ["a", "b"] and "nearby rows" not in said
    # Counts that come in tens have ten times the variance, and tell no more.
    once, tens = (
        quietly(igwr.fit, "y ~ a + b + c + d", rows, family="quasipoisson", **given)
        for rows in (data, data.assign(y=10 * data.y))
    )
    assert tens.selected == once.selected
    assert_allclose(tens.steps.aicc, once.steps.aicc, rtol=1e-2)


def test_gwmodel_is_never_passed_off_for_counts():
    with pytest.raises(igwr.InputError, match="another estimator"):
        bgwr("y ~ a", counts(60), family="poisson", engine="r")


def test_an_infinite_bandwidth_is_saved(tmp_path):
    fit = bgwr("PctBach ~ PctFB", georgia(), ("X", "Y"), {"bandwidth": np.inf})
    fit.save(tmp_path / "m.igwr")
    loaded = igwr.load(tmp_path / "m.igwr")
    assert loaded.bandwidth == np.inf and loaded.summary() == fit.summary()
