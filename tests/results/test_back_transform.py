"""The mean of y from a model of its logarithm or square root."""

import numpy as np
import pandas as pd
import pytest

import igwr_bridge as igwr

pytestmark = pytest.mark.filterwarnings("error")


def sales(n, seed=0):
    rng = np.random.default_rng(seed)
    u, v, a = rng.random((3, n))
    y = np.exp(3 + a + 0.6 * rng.normal(size=n))
    return pd.DataFrame({"y": y, "a": a, "u": u, "v": v, "area": 1 + u})


def fitted(response, data, model="global", **more):
    how = {"coords": ("u", "v"), "model": model, "engine": "native", "progress": False}
    return igwr.fit(f"{response} ~ a", data, **how, **more)


@pytest.mark.parametrize(
    ("response", "inverse"),
    [
        ("log(y)", np.exp),
        ("np.log10(y)", lambda z: 10**z),
        ("I(log2(y / 1000))", lambda z: 1000 * 2**z),
        ("log1p(y)", np.expm1),
        ("log(2.5 + y)", lambda z: np.exp(z) - 2.5),
        ("log(2 * (y - 1))", lambda z: np.exp(z) / 2 + 1),
        ("sqrt(y)", lambda z: np.maximum(z, 0) ** 2),
    ],
)
def test_the_mean_is_right_and_the_ends_are_quantiles(response, inverse):
    fit, new = fitted(response, sales(4000)), sales(500, 1)
    found, plain = fit.predict_interval(new, back_transform=True), fit.predict_interval(new)
    true = np.exp(3 + new.a + 0.6**2 / 2).sum()
    assert found.predicted.sum() == pytest.approx(true, rel=0.03)
    assert inverse(plain.predicted).sum() < 0.93 * true
    np.testing.assert_allclose(found[["lower", "upper"]], inverse(plain[["lower", "upper"]]))
    np.testing.assert_array_equal(found.predicted, fit.predict(new, back_transform=True))
    draws = np.random.default_rng(0).normal(plain.predicted[0], plain.se[0], 50_000)
    assert found.se[0] == pytest.approx(inverse(draws).std(), rel=0.04)


def test_the_factor_is_that_of_refits_without_each_row():
    data = sales(30)
    z = np.log(data.y)
    left_out = [np.polyval(np.polyfit(data.a.drop(i), z.drop(i), 1), data.a[i]) for i in data.index]
    fit = fitted("log(y)", data)
    factor = fit.predict(data, back_transform=True) / np.exp(fit.predict(data))
    np.testing.assert_allclose(factor, data.y.sum() / np.exp(left_out).sum())


def test_a_guess_is_restrained_and_a_sure_extrapolation_is_not():
    data, far = sales(400), pd.DataFrame({"a": [0.5, 9], "b": [300, 0], "u": 0.5, "v": 0.5})
    how = {"coords": ("u", "v"), "model": "global", "progress": False}
    data["b"] = np.random.default_rng(1).normal(size=400)
    fit = igwr.fit("log(y) ~ a + b", data, **how)
    far["b"] *= np.sign(fit.coefficients.b[0]) * 100
    with pytest.warns(igwr.IGWRWarning) as said:
        plain, found = fit.predict(far), fit.predict(far, back_transform=True)
    assert any("hardly determine log(y) in row 1 " in str(each.message) for each in said)
    assert (plain > np.log(data.y.max())).all()
    np.testing.assert_allclose(found / [data.y.max(), np.exp(plain[1])], np.exp(0.18), rtol=0.05)


def test_a_saved_model_predicts_the_same(tmp_path):
    fit, new = fitted("log(y + 1)", sales(100), "BGWR", options={"bandwidth": 0.3}), sales(5, 1)
    fit.save(tmp_path / "model.igwr")
    loaded = igwr.load(tmp_path / "model.igwr")
    np.testing.assert_allclose(*(f.predict(new, back_transform=True) for f in (fit, loaded)))


@pytest.mark.parametrize("response", ["y", "log(y / area)", "log(log(y))", "I(log(y) + 1)"])
def test_other_responses_are_refused(response):
    with pytest.raises(igwr.InputError, match="cannot undo the response"):
        fitted(response, data := sales(50)).predict(data, back_transform=True)
