"""Shuffling the rows and columns of any labelled argument changes no result."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import XY, quietly, surface_data
from scipy.spatial.distance import cdist

import igwr_bridge as igwr

N, FORMULA = 50, "y ~ a + b"
BGWR = {"model": "BGWR", "engine": "native", "options": {"bandwidth": 300}}


def parts(seed):
    data, new = (
        surface_data(n, 2, seed + n).set_axis([f"{name}{i}" for i in range(n)])
        for name, n in (("site", N), ("new", 7))
    )

    def apart(rows):
        return pd.DataFrame(cdist(rows[list(XY)], data[list(XY)]), rows.index, data.index)

    weights = pd.Series(np.random.default_rng(seed).uniform(1, 3, N), data.index)
    return data, new, apart, weights


def fit(data, **given):
    return igwr.fit(FORMULA, data, **given)


def compared(data, **given):
    given = {"coords": XY, "models": ["IGWR-G"], "folds": 3, **given}
    return igwr.compare(FORMULA, data, **given).cv_predictions


def own_model(mix):
    return {"own": lambda given: mix(pd.Series([3.0, 2.0, -1.0], ["Intercept", "a", "b"]))}


def own_table(data, mix):
    table = pd.DataFrame({"Intercept": 1.0, "a": np.arange(N) / N, "b": -2.0})
    models = [{"own": lambda given: mix(table, rows=False)}]
    return igwr.compare(FORMULA, data, coords=XY, models=models).fits["own"].fitted


def estimator(data, new, weights, mix):
    model = igwr.IGWR(**BGWR).fit(
        data[["a", "b"]],
        mix(data.y),
        geometry=mix(data[list(XY)], columns=False),
        sample_weight=mix(weights),
    )
    return model.predict(new[["a", "b"]], geometry=mix(new[list(XY)], columns=False))


# Each takes the data, new rows, their distances, weights, and the function that shuffles.
CALLS = {
    "coords": lambda d, new, apart, w, mix: fit(d, coords=mix(d[list(XY)], columns=False)).fitted,
    "distances": lambda d, new, apart, w, mix: fit(d, distances=mix(apart(d))).fitted,
    "weights": lambda d, new, apart, w, mix: fit(d, coords=XY, weights=mix(w), **BGWR).fitted,
    "path": lambda d, new, apart, w, mix: (
        igwr.fit_path(FORMULA, d, distances=mix(apart(d))).best.fitted
    ),
    "groups": lambda d, new, apart, w, mix: compared(d, groups=mix((5 * w).round())),
    "predict": lambda d, new, apart, w, mix: fit(d, coords=XY).predict(mix(new))[new.index],
    "predict coords": lambda d, new, apart, w, mix: fit(d, coords=XY).predict(
        new[["a", "b"]], coords=mix(new[list(XY)], columns=False)
    ),
    "predict distances": lambda d, new, apart, w, mix: fit(d, distances=apart(d)).predict(
        new, distances=mix(apart(new))
    ),
    "coefficients_at": lambda d, new, apart, w, mix: (
        fit(d, distances=apart(d)).coefficients_at(distances=mix(apart(new))).loc[new.index]
    ),
    "interval weights": lambda d, new, apart, w, mix: fit(
        d, coords=XY, weights=w, **BGWR
    ).predict_interval(d, weights=mix(w)),
    "bandwidths": lambda d, new, apart, w, mix: (
        fit(
            d,
            coords=XY,
            model="MGWR",
            engine="native",
            options={"bandwidth": mix(pd.Series([20, 30, 45], ["Intercept", "a", "b"]))},
        ).fitted
    ),
    "own series": lambda d, new, apart, w, mix: compared(d, models=[own_model(mix)]),
    "own table": lambda d, new, apart, w, mix: own_table(d, mix),
    "estimator": lambda d, new, apart, w, mix: estimator(d, new, w, mix),
}


# One order of three terms may happen to be its own inverse, and so hide a fault.
OF_TERMS = ("bandwidths", "own series", "own table")


@pytest.mark.parametrize(
    ("name", "seed"), [(n, seed) for n in CALLS for seed in range(3 if n in OF_TERMS else 1)]
)
def test_a_shuffle_changes_nothing(name, seed):
    call, rng = CALLS[name], np.random.default_rng(seed)

    def shuffled(table, rows=True, columns=True):
        def order(count):
            found = rng.permutation(count)
            return np.roll(found, 1) if (found == np.arange(count)).all() else found

        table = table.iloc[order(len(table))] if rows else table
        return table.iloc[:, order(table.shape[1])] if columns and table.ndim == 2 else table

    plain = quietly(call, *parts(seed), lambda table, **_: table)
    assert_allclose(quietly(call, *parts(seed), shuffled), plain, rtol=1e-9)
