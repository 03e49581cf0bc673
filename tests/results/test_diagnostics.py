"""`diagnostics` against mgwr, R and explicit hat matrices; and the summary's lines."""

import subprocess
from dataclasses import replace

import needs
import numpy as np
import pandas as pd
import pytest
from samples import XY, quietly, surface_data
from sklearn.linear_model import LinearRegression

import igwr_bridge as igwr
from igwr_bridge._numerics.backfitting import collinearity, inference
from igwr_bridge._numerics.layers import uncertainty

COLUMNS = ["a", "b", "c"]
INFLUENCE = ["leverage", "std_residual", "cooks_distance"]
BISQUARE = {"kernel": "bisquare", "adaptive": True, "bandwidth": 40}


def sample(n=90):
    data, rng = surface_data(n, 3), np.random.default_rng(1)
    data = data.assign(c=3 + data.c + data.a, w=rng.uniform(0.5, 3, n), o=rng.normal(0, 0.2, n))
    return data.assign(count=rng.poisson(np.exp(2 + 0.3 * data.a + data.o))).set_axis(
        range(5, n + 5)
    )


def fitted(model, data, response="y", **given):
    given = {"engine": "native"} | ({} if "distances" in given else {"coords": XY}) | given
    formula = f"{response} ~ a + b + c" + " + offset(o)" * bool(given.pop("offset", None))
    return quietly(igwr.fit, formula, data, model=model, **given)


def hat_diagonal(fit):
    inner = fit._fitted
    rows = inner.as_seen(inner.problem.X[:, inner.columns])
    return np.einsum("ij,iji->i", rows, inner.uncertain.smooth(np.eye(fit.n)))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_basic_gwr_equals_mgwr(family):
    from mgwr.gwr import GWR
    from spglm.family import Gaussian, Poisson

    data, counts = sample(), family == "poisson"
    response, offset = ("count", "o") if counts else ("y", None)
    fit = fitted("BGWR", data, response, family=family, offset=offset, options=BISQUARE)
    arrays = (data[names].to_numpy(float) for names in (list(XY), [response], COLUMNS))
    given = {"family": Poisson(), "offset": np.exp(data[["o"]].to_numpy())}
    model = GWR(*arrays, 40, n_jobs=1, **(given if counts else {"family": Gaussian()}))
    theirs = model.fit(tol=1e-13)
    # For counts, mgwr leaves out the variance function.
    variance = theirs.predy if counts else 1.0
    _, vif, condition, _ = theirs.local_collinearity()
    expected = [theirs.influ, theirs.std_res / variance**0.5, theirs.cooksD / variance]
    # Its adaptive kernel is wider by a part in ten million.
    np.testing.assert_allclose(
        fit.diagnostics, np.hstack([*expected, condition, vif]), rtol=1e-5, atol=1e-5
    )
    assert list(fit.diagnostics) == [*INFLUENCE, "condition_number", "vif_a", "vif_b", "vif_c"]
    assert fit.diagnostics.index.equals(data.index)


def test_multiscale_gwr_equals_mgwr():
    from mgwr.gwr import MGWR
    from mgwr.sel_bw import Sel_BW

    data = sample(50)
    data[COLUMNS] = (data[COLUMNS] - data[COLUMNS].mean()) / data[COLUMNS].std(ddof=0)
    data["y"] = (data.y - data.y.mean()) / data.y.std(ddof=0)
    fit = fitted("MGWR", data, options={"min_bandwidth": 20})
    arrays = [data[names].to_numpy() for names in (list(XY), ["y"], COLUMNS)]
    selector = Sel_BW(*arrays, multi=True, n_jobs=1)
    assert selector.search(multi_bw_min=[20]).tolist() == fit.bandwidth.tolist()
    theirs = MGWR(*arrays, selector, hat_matrix=True, n_jobs=1).fit()
    theirs.influ = np.diag(theirs.S)[:, None]  # which it leaves unset for this model
    expected = [theirs.influ, theirs.std_res, theirs.cooksD, theirs.local_collinearity()[0]]
    np.testing.assert_allclose(fit.diagnostics.iloc[:, :4], np.hstack(expected), atol=1e-6)


@needs.rscript
def test_global_regression_equals_r(tmp_path):
    data = sample()
    data.assign(share=data["count"] / 40, trials=40).to_csv(tmp_path / "d.csv")
    script = """d <- read.csv("d.csv"); exact <- list(epsilon = 1e-14)
    fits <- list(
      lm(y ~ a + b + c, d, weights = w, offset = o),
      glm(count ~ a + b + c, quasipoisson, d, weights = w, offset = o, control = exact),
      glm(share ~ a + b + c, binomial, d, weights = trials, control = exact))
    r <- function(m) if (inherits(m, "glm")) rstandard(m, type = "pearson") else rstandard(m)
    each <- lapply(fits, function(m) cbind(hatvalues(m), r(m), cooks.distance(m)))
    write.csv(do.call(cbind, each), "out.csv", row.names = FALSE)"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    data = pd.read_csv(tmp_path / "d.csv")
    fits = [
        fitted("global", data, weights="w", offset="o"),
        fitted("global", data, "count", family="quasipoisson", weights="w", offset="o"),
        fitted("global", data, "share", family="binomial", weights="trials"),
    ]
    ours = np.hstack([fit.diagnostics[INFLUENCE] for fit in fits])
    np.testing.assert_allclose(ours, pd.read_csv(tmp_path / "out.csv"), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("BGWR", {"weights": "w", "offset": "o"}),
        ("FS", {}),
        ("IGWR-L", {"p": 3}),
        ("MGWR", {"weights": "w"}),
        ("IGWR-M", {"weights": "w"}),
    ],
)
def test_leverages_are_the_hat_matrix_diagonal_and_survive_saving(model, given, tmp_path):
    fit = fitted(model, sample(), **given)
    np.testing.assert_allclose(fit.diagnostics.leverage, hat_diagonal(fit), atol=1e-7)
    fit.save(tmp_path / "fit.igwr")
    np.testing.assert_allclose(igwr.load(tmp_path / "fit.igwr").diagnostics, fit.diagnostics, 1e-6)


def test_weighted_vifs_by_regression_with_distances_and_focal_points():
    data = sample()
    xy = data[list(XY)].to_numpy()
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    given = {"weights": "w", "options": {"kernel": "gaussian", "bandwidth": 200.0}}
    table = fitted("BGWR", data, distances=distances, **given).diagnostics
    weights = np.exp(-0.5 * (distances[7] / 200) ** 2) * data.w.to_numpy()
    others = np.column_stack([np.ones(len(data)), data.a, data.b]) * weights[:, None] ** 0.5
    left = np.linalg.lstsq(others, data.c * weights**0.5, rcond=None)[1][0]
    total = weights @ (data.c - np.average(data.c, weights=weights)) ** 2
    assert table.vif_c.iloc[7] == pytest.approx(total / left)
    elsewhere = fitted("BGWR", data, focal=data[list(XY)][:4] + 1, **given)
    pd.testing.assert_frame_equal(elsewhere.diagnostics, table)


def test_undefined_cells_are_empty_with_a_reason():
    data = sample().assign(b=lambda d: (d.east > 700) * d.b)
    table = fitted("BGWR", data, options=BISQUARE | {"bandwidth": 15}).diagnostics
    west = data.east < 200
    assert table.vif_b[west].isna().all() and np.isinf(table.condition_number[west]).all()
    assert np.isfinite(table.vif_a).all()
    assert "constant under the kernel" in table.attrs["notes"][0]
    alone = fitted("global", data.assign(b=1.0 * (data.index == 9))).diagnostics
    assert alone.index[alone.std_residual.isna()].tolist() == [9]
    models = [{"own": LinearRegression()}]
    own = quietly(igwr.compare, "y ~ a", data, coords=XY, models=models).fits["own"]
    with pytest.raises(igwr.InputError, match="no hat matrix"):
        _ = own.diagnostics


def test_monte_carlo_leverages_state_their_error(monkeypatch):
    data = sample(200)
    fit, multiscale = fitted("IGWR-M", data), fitted("MGWR", data)
    monkeypatch.setattr(uncertainty, "_EXACT_LEVERAGE_ROWS", 0)
    monkeypatch.setattr(uncertainty, "_LEVERAGE_VECTORS", 32)
    assert "Monte Carlo" in " ".join(fit.diagnostics.attrs["notes"])
    layers = fit._fitted.uncertain
    rough = inference.SmootherVariances(multiscale._fitted.uncertain.history, 32)
    for errors, stated in (
        (layers.leverages() - hat_diagonal(fit), layers.leverage_error()),
        (rough.sharper_leverages() - hat_diagonal(multiscale), rough.leverage_error),
    ):
        assert 0.5 < np.sqrt(np.mean(errors**2)) / stated < 2

    history = multiscale._fitted.uncertain.history
    data = sample(1500)
    larger = fitted("global", data)._fitted.problem
    history = replace(
        history,
        design=np.column_stack([np.ones(larger.n), larger.X]),
        space=larger.space,
        sweeps=np.array([[60.0, 300.0, 1400.0, np.inf]]),
    )
    exact, grouped = (collinearity.condition_numbers(history, None, way) for way in (True, False))
    np.testing.assert_allclose(grouped, exact, rtol=0.02)


def test_the_summary_speaks_only_when_it_matters():
    data = sample().assign(y=lambda d: d.a + np.random.default_rng(3).normal(size=len(d)))

    def summary(rows):
        return " ".join(fitted("BGWR", rows, options=BISQUARE).summary().split())

    assert "See the diagnostics" not in summary(data)
    assert "the VIF is above 10 (a, c)" in summary(data.assign(c=data.a + 0.05 * data.c))
    wild = data.assign(y=data.y + 15 * (data.index == 20))
    assert "1 outlying row moves the fit (labelled 20)" in summary(wild)
