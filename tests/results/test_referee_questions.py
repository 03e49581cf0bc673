"""Collinearity without a kernel, and what is said of weights, noisy regions and extrapolation."""

import warnings

import needs
import numpy as np
import pandas as pd
import pytest
from samples import quietly
from scipy.spatial.distance import cdist

import igwr_bridge as igwr
from igwr_bridge._cli.main import main

HOW = {"coords": ("u", "v"), "longlat": False, "progress": False}


def rows(n=200):
    rng = np.random.default_rng(0)
    (u, v, w), (a, b, e) = rng.random((3, n)), rng.normal(size=(3, n))
    b = np.where(u < 0.5, a + 0.2 * b, b)  # collinear in the west alone
    y = a * np.sin(6 * v) + b + 0.2 * e
    return pd.DataFrame({"u": u, "v": v, "a": a, "b": b, "e": e, "y": y, "w": 0.5 + w})


def vif(data, weights):
    covariance = np.cov(data.a, data.b, aweights=weights)
    return 1 / (1 - covariance[0, 1] ** 2 / covariance[0, 0] / covariance[1, 1])


@pytest.mark.parametrize("model", ["IGWR-GP", "IGWR-M"])
def test_each_vif_is_under_its_slopes_equivalent_kernel(model):
    data, options = rows(), {"roles": {"a": "varying", "b": "constant"}}
    fit = quietly(igwr.fit, "y ~ a + b", data, model=model, weights="w", options=options, **HOW)
    count = round(3 * fit.n / fit.coefficient_table().enp["a"])
    table, distances = fit.diagnostics, cdist(data[["u", "v"]], data[["u", "v"]])
    assert f"{count} neighbours for a, and all rows" in " ".join(table.attrs["notes"])
    kernels = np.maximum(1 - (distances / np.sort(distances)[:, [count - 1]]) ** 2, 0) ** 2
    np.testing.assert_allclose(table.vif_a, [vif(data, k * data.w) for k in kernels], rtol=1e-5)
    np.testing.assert_allclose(table.vif_b, vif(data, data.w))
    design = np.c_[np.ones(fit.n), data.a, data.b] * (kernels[0] * data.w.values**0.5)[:, None]
    expected = np.linalg.cond(design / np.linalg.norm(design, axis=0))
    assert table.condition_number[0] == pytest.approx(expected, rel=1e-5)


@needs.r_package("mgcv")
def test_the_gams_coefficients_share_its_degrees_of_freedom():
    options = {"smooth_slopes": ["a"]}
    fit = quietly(igwr.fit, "y ~ a + b", rows(), model="GAM", options=options, **HOW)
    spent = fit._fitted.uncertain.degrees_of_freedom()
    assert spent.sum() == pytest.approx(fit.enp) and spent[1] > 5 > spent[2]
    assert fit.diagnostics.notna().all().all()


def test_negative_binomial_weights_that_count_as_copies_draw_a_warning():
    def warned(data):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            igwr.fit("k ~ a", data, model="global", family="negbin", weights="w", **HOW)
        return " ".join(str(each.message) for each in said)

    data, rng = rows(), np.random.default_rng(1)
    data["k"] = rng.negative_binomial(2, 0.4, len(data))
    assert not warned(data)
    assert "standard errors are too small" in warned(data.assign(w=10 * data.w))
    assert "standard errors are too large" in warned(data.assign(w=data.w / 10))
    copies = data.loc[data.index[:30].repeat(20)].assign(k=rng.negative_binomial(2, 0.4, 600))
    assert not warned(copies.groupby(["u", "v", "a", "k"]).size().reset_index(name="w"))


def test_the_summary_tells_a_noisy_region_from_an_outlier():
    def summary(errors):
        fit = quietly(igwr.fit, "y ~ a", data.assign(y=data.a + errors), model="global", **HOW)
        return " ".join(fit.summary().split())

    data = rows()
    row = data.a.abs().where(data.u > 0.85).idxmax()
    spike = 40 * (data.index == row)
    assert "Influence" in (alone := summary(data.e + spike)) and "all around" not in alone
    assert "all around" in summary(data.e * np.where(data.u > 0.7, 6, 1) + spike)


def test_an_ordinary_extrapolation_is_back_transformed_as_it_stands():
    data = rows(60).assign(y=lambda d: np.exp(d.a + 0.1 * d.e))
    fit = igwr.fit("log(y) ~ a + v", data, model="global", **HOW)
    # Its standard error passes the residuals' spread, and it passes the greatest response by less.
    new = data.loc[[data.y.idxmax()] * 2].reset_index(drop=True).assign(v=[0.5, 6.0])
    new["a"] += np.log(data.y.max()) + 0.1 - quietly(fit.predict, new)
    found = quietly(fit.predict, new, back_transform=True)
    assert found[1] == pytest.approx(found[0], rel=0.02)
    assert (found > 1.08 * data.y.max()).all()


def test_the_command_line_prints_the_residual_test_in_full(tmp_path, capsys):
    rows().to_csv(file := tmp_path / "rows.csv", index=False)
    problem = [str(file), "--formula", "y ~ a", "--coords", "u,v", "--no-longlat"]
    assert main(["fit", *problem, "--model", "SEM", "--test-residuals"]) == 0
    said, found = capsys.readouterr(), igwr.fit("y ~ a", rows(), model="SEM", **HOW)
    printed = said.out.split("p_value")[1].split()[0]
    assert len(printed.split(".")[1]) == 3
    assert float(printed) == pytest.approx(found.test_residuals().statistic, abs=5e-4)
    assert "The null allows for a global regression" in said.err
