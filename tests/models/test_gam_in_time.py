"""The GAM with time, the negative binomial and leverages, against direct calls of mgcv."""

import needs
import numpy as np
import pandas as pd
import pytest
from samples import quietly

import igwr_bridge as igwr
from igwr_bridge._base.limits import Deadline
from igwr_bridge._models.workers import r
from igwr_bridge._models.workers.session import workers

GIVEN = {"coords": ("u", "v"), "longlat": False, "progress": False}
JOINT = "ti(u, v, t, d = c(2, 1), k = c(4, {}), bs = 'tp', m = list(2, 1), np = FALSE)"


@pytest.fixture(scope="module")
def one_r():
    with workers():
        yield


def panel(places, dates):
    random, n = np.random.default_rng(0), places * dates
    data = pd.DataFrame(np.tile(random.random((places, 2)), (dates, 1)), columns=["u", "v"])
    data["t"], data["a"] = np.arange(n) // places / (dates - 1) - 0.5, random.normal(size=n)
    shocks = np.repeat(random.normal(size=dates), places) / 3
    signal = data.a / 2 + 3 * data.u * data.t + np.sin(4 * data.t) + shocks
    data["y"], data["size"] = signal + random.normal(size=n) / 3, random.uniform(1, 3, n)
    return data.assign(k=random.poisson(data["size"] * np.exp(1 + signal) * random.gamma(3, 1, n)))


def in_mgcv(tmp_path, data, new, arguments):
    pd.concat([data, new]).to_csv(tmp_path / "data.csv")
    (tmp_path / "direct.R").write_text(f"""
    direct <- function(folder, n) {{
      rows <- transform(read.csv(file.path(folder, "data.csv")), drift = t, date = factor(t))
      fit <- mgcv::gam({arguments}, data = rows[1:n, ], method = "REML")
      theta <- if (is.null(fit$family$getTheta)) 0 else fit$family$getTheta(TRUE)
      mean <- suppressWarnings(predict(fit, rows[-(1:n), ], type = "response"))
      list(mean = as.vector(mean), hat = fit$hat, theta = theta)
    }}
    """)
    given = {"folder": str(tmp_path), "n": len(data)}
    return r.call_r([tmp_path / "direct.R"], "direct", Deadline(), **given).value


@needs.r_package("mgcv")
@pytest.mark.parametrize(
    ("formula", "family", "dates", "further"),
    [
        ("y ~ a", "gaussian", 10, " + s(date, bs = 're')"),
        ("k ~ a + offset(log(size))", "negbin", 4, ", family = mgcv::nb()"),
    ],
)
def test_it_equals_mgcv_and_predicts_without_it(one_r, tmp_path, formula, family, dates, further):
    data = panel(20, dates)
    new = data[::7].assign(t=lambda rows: rows.t * 1.3, u=lambda rows: rows.u + 0.01)
    given = {"model": "GAM", "time": "t", "family": family, "options": {"k": 4}} | GIVEN
    fit = quietly(igwr.fit, formula, data, **given)
    k = fit.settings["time"]["k_joint_time"]
    terms = f"s(u, v, k = 4) + s(t, m = 1, k = {dates}) + s(drift, bs = 're') + {JOINT.format(k)}"
    theirs = in_mgcv(tmp_path, data, new, f"{formula} + {terms}{further}")
    surface = fit._fitted.estimate.predictor
    assert surface.leverages() == pytest.approx(theirs["hat"], abs=1e-4)
    assert np.diag(surface.hat_products(np.eye(len(data)))) == pytest.approx(surface.leverages())
    if family == "negbin":
        assert fit.theta == pytest.approx(theirs["theta"][0], rel=1e-3)
    fit.save(tmp_path / "model.igwr")
    with workers(r_home=str(tmp_path)):
        ours = quietly(igwr.load(tmp_path / "model.igwr").predict, new)
    assert ours.to_numpy() == pytest.approx(theirs["mean"], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("model", [pytest.param("GAM", marks=needs.r_package("mgcv")), "Forest"])
@pytest.mark.parametrize("dates", [2, 8])
def test_the_unit_and_origin_of_time_play_no_part(one_r, model, dates):
    data, found = panel(12, dates), []
    new = data[::5].assign(t=lambda rows: rows.t + 0.3)
    options = {"n_estimators": 20} if model == "Forest" else {}
    for rescaled in (lambda rows: rows.t, lambda rows: 1e9 + 86400 * rows.t):
        given = {"model": model, "time": "t", "options": options} | GIVEN
        fit = quietly(igwr.fit, "y ~ a", data.assign(t=rescaled), **given)
        found.append(quietly(fit.predict, new.assign(t=rescaled)))
    assert found[0].to_numpy() == pytest.approx(found[1].to_numpy(), abs=1e-5)
    assert not np.allclose(found[0], quietly(fit.predict, new.assign(t=1e9 - 43200)))


@needs.r_package("mgcv")
@pytest.mark.parametrize("dates", [2, 5])
def test_the_quick_algorithm_gives_nearly_the_same_fit_in_any_order(one_r, monkeypatch, dates):
    data, found = panel(24, dates), []
    data["y"] += 10 * ((data.u - 0.5) ** 2 + (data.v - 0.5) ** 2)
    given = {"model": "GAM", "time": "t", "weights": "size"} | GIVEN
    for limit, rows in ((np.inf, data), (0, data), (0, data[::-1])):
        monkeypatch.setattr("igwr_bridge._models.gam.model._LARGE_WITH_TIME", limit)
        fit = quietly(igwr.fit, "y ~ a", rows, **given)
        found.append(quietly(fit.predict, data.assign(t=data.t * 1.3)).to_numpy())
    assert fit.settings["criterion"] == "fREML"
    # bam centres the interaction on a sample, so allow a tenth of the errors' standard deviation.
    assert found[1] == pytest.approx(found[0], abs=1 / 30)
    assert found[2] == pytest.approx(found[1], abs=1e-6)


@needs.r_package("mgcv")
def test_the_trend_is_the_mean_intercept_and_a_forecast_widens_with_its_reach(one_r):
    data = panel(15, 5)
    fit = quietly(igwr.fit, "y ~ a", data, model="GAM", time="t", **GIVEN)
    (trend,) = fit._fitted.estimate.predictor.trends()
    means = fit.coefficients.Intercept.groupby(data.t).mean()
    assert trend.x == pytest.approx(means.index)
    assert trend.effect == pytest.approx((means - means.mean()).to_numpy(), abs=1e-8)
    new = data.iloc[[0] * 3].assign(t=[0.5, 0.75, 1.5]).reset_index()
    found = quietly(fit.predict_interval, new)
    assert (np.diff(found.upper - found.lower) > 0.05).all()
