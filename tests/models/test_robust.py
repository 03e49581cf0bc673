"""Robust BGWR and FS, against GWmodel's stored results and dense arithmetic."""

import pickle
from pathlib import Path

import needs
import numpy as np
import pandas as pd
import pytest
from brute_force import distances, with_ones
from samples import georgia, quietly, surface_data, with_warnings

import igwr_bridge as igwr

STORED = pd.read_csv(Path(__file__).parents[1] / "reference" / "robust_gwmodel.csv")
PLACES = ["east", "north"]


def fitted(data, formula="y ~ a + b", model="BGWR", options=(), **given):
    given = {"coords": PLACES, "engine": "native", "longlat": False} | given
    options = {"robust": True} | dict(options)
    return quietly(igwr.fit, formula, data, model=model, options=options, **given)


def contaminated(seed=0, prior=1.0):
    data = surface_data(90, 3, seed)
    shifts = np.bincount([3, 40, 77], [25, -27, 24], len(data))
    return data.assign(y=data.y + shifts / np.sqrt(prior))


@pytest.mark.parametrize(
    ("kernel", "engine"),
    [(kernel, "native") for kernel in STORED.kernel.unique()]
    + [pytest.param("bisquare", "r", marks=needs.gwmodel)],
)
def test_it_equals_gwr_robust(kernel, engine):
    stored = STORED[STORED.kernel == kernel]
    options = stored[["kernel", "adaptive", "bandwidth"]].to_dict("records")[0]
    formula = "PctBach ~ PctRural + PctFB + PctPov"
    fit = fitted(georgia(), formula, options=options, coords=["X", "Y"], engine=engine)
    assert (fit.engine == "native") == (engine == "native")
    weights = np.ones(fit.n)
    weights[stored.row] = stored.weight
    np.testing.assert_allclose(fit.robust_weights, weights, atol=1e-8)
    ours = fit.coefficients.iloc[stored.row]
    np.testing.assert_allclose(ours, stored[ours.columns], rtol=1e-7)
    assert fit.aicc == pytest.approx(stored.aicc.iloc[0], rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_results_follow_from_the_weights_shown_and_survive_saving(seed, tmp_path):
    prior = np.random.default_rng(seed).uniform(0.5, 4, 90)
    data = contaminated(seed, prior)
    fit = fitted(data, options={"bandwidth": 120}, weights=prior)
    X, y, own = with_ones(data[["a", "b"]].to_numpy()), data.y.to_numpy(), fit.robust_weights
    assert own.min() == 0 and set(np.flatnonzero(own < 1)) <= {3, 40, 77}
    assert fit.to_frame().robust_weight.equals(own)

    xy = data[PLACES].to_numpy()
    weights = np.exp(-distances(xy, xy) / 120) * prior * own.to_numpy()
    maps = np.array([np.linalg.solve(X.T * w @ X, X.T * w) for w in weights])
    np.testing.assert_allclose(fit.coefficients, maps @ y, atol=1e-8)
    leverages = np.einsum("ij,iji->i", X, maps)
    np.testing.assert_allclose(fit.diagnostics.leverage, leverages, atol=1e-9)
    assert fit.enp == pytest.approx(leverages.sum())

    # Huber's variance, with the derivative of psi by differences.
    errors = fit.residuals.to_numpy() * np.sqrt(prior)

    def psi(e):
        return e * (1 - np.clip(abs(e) / np.sqrt(np.mean(errors**2)) - 2, 0, 1) ** 2) ** 2

    slope = np.mean(psi(errors + 1e-6) - psi(errors - 1e-6)) / 2e-6
    spreads = np.divide(1, prior * own.to_numpy(), out=np.zeros(90), where=own.to_numpy() > 0)
    hat = np.einsum("ij,ijk->ik", X, maps)
    df = 90 - 2 * fit.enp + (prior * own) @ hat**2 @ spreads
    variance = np.sum(psi(errors) ** 2) / df / slope**2 * own.mean()
    np.testing.assert_allclose(fit.std_errors, np.sqrt(variance * maps**2 @ spreads), rtol=1e-6)

    fit.save(tmp_path / "robust.igwr")
    for again in (igwr.load(tmp_path / "robust.igwr"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(again.predict(data), fit.fitted, atol=1e-8)
        np.testing.assert_allclose(again.std_errors, fit.std_errors)
        np.testing.assert_array_equal(again.robust_weights, own)


def test_fs_chooses_by_ordinary_fits_and_then_resists_outliers():
    data, formula = contaminated(), "y ~ a + b + c"
    plain, robust = (fitted(data, formula, "FS", {"robust": r}, p=2) for r in (False, True))
    assert (robust.selected, robust.bandwidth) == (plain.selected, plain.bandwidth)
    errors = [np.abs(fit.coefficients.b + 2).mean() for fit in (plain, robust)]
    assert errors[1] < errors[0] / 2
    assert not hasattr(plain, "robust_weights")


def test_a_category_of_outliers_alone_stops_the_rounds():
    data = contaminated().assign(rare=lambda d: 1.0 * d.index.isin([3, 40]))
    given = {"coords": PLACES, "model": "BGWR", "engine": "native"}
    options = {"robust": True, "bandwidth": np.inf}
    fit, said = with_warnings(igwr.fit, "y ~ a + rare", data, options=options, **given)
    assert "stopped early" in said and (fit.robust_weights == 1).all()


def test_other_families_and_values_are_refused():
    data = contaminated()
    with pytest.raises(igwr.InputError, match="needs a Gaussian response"):
        fitted(data.assign(y=data.y.abs().round()), family="poisson")
    with pytest.raises(igwr.InputError, match="FS's robust"):
        fitted(data, model="FS", options={"robust": "yes"})
