"""IGWR-GP with time, as a user meets it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import igwr_bridge as igwr
from igwr_bridge._base.space import Places

GIVEN = {"coords": ("u", "v"), "longlat": False, "model": "IGWR-GP", "progress": False}
FORMULA = "y ~ a + b + c"


@pytest.fixture(scope="module")
def data():
    """A panel whose intercept has a moving wave. `a` varies in space, and `b` in time."""
    rng, n = np.random.default_rng(5), 300
    u, v = np.repeat(rng.random((2, 30)), 10, axis=1)
    t, (a, b, c) = np.arange(n) % 10.0, rng.normal(size=(3, n))
    wave = np.sin(4 * u + 3 * v + t)
    y = wave + (1 + 2 * u) * a + t / 4 * b + c + 0.3 * rng.normal(size=n)
    return pd.DataFrame({"y": y, "a": a, "b": b, "c": c, "u": u, "v": v, "t": t})


@pytest.fixture(scope="module")
def fit(data):
    return igwr.fit(FORMULA, data, time="t", options={"curves": False}, **GIVEN)


def test_it_finds_each_role_and_the_trend(fit):
    assert list(fit.roles.role) == ["varying", "varying", "constant", "constant"]
    assert list(fit.roles.temporal) == [True, False, True, False]
    assert "Process in space and time" in fit.summary()
    trend = next(each for each in fit._fitted.uncertain.trends() if each.column == "b")
    assert (np.abs(trend.effect - (trend.x - 4.5) / 4) < 3 * trend.se).all()
    assert trend.se.max() < 0.1


def test_nothing_depends_on_times_unit_or_origin_or_on_the_rows_order(fit, data):
    dated = data.assign(t=pd.Timestamp("1987-03-01") + pd.to_timedelta(7 * data.t, "D"))[::-1]
    other = igwr.fit(FORMULA, dated, time="t", options={"curves": False}, **GIVEN)
    assert_allclose(other.coefficients[::-1], fit.coefficients, atol=1e-6)
    assert_allclose(other.std_errors[::-1], fit.std_errors, atol=1e-6)


def test_a_forecasts_interval_widens_with_its_reach_and_survives_saving(fit, data, tmp_path):
    later = data.iloc[[0] * 4].assign(b=1.0, t=[9, 9.5, 10, 11]).reset_index()
    found = fit.predict_interval(later)
    assert (np.diff(found.se) > 0).all()
    fit.save(tmp_path / "model.igwr")
    assert_allclose(igwr.load(tmp_path / "model.igwr").predict_interval(later), found, rtol=1e-12)


def test_options_hold_a_term_constant_in_time_or_make_it_change(data):
    roles = {"Intercept": "constant", "b": "constant", "c": "temporal"}
    held = igwr.fit(FORMULA, data, time="t", options={"roles": roles, "curves": False}, **GIVEN)
    assert held.coefficients.b.nunique() == 1
    assert list(held.roles.p_temporal[["Intercept", "b", "c"]]) == [0, 0, 1]
    with pytest.raises(igwr.InputError, match="'c' can change over time only if"):
        igwr.fit(FORMULA, data, options={"roles": roles}, **GIVEN)


@pytest.mark.parametrize("timed", [False, True])
def test_the_quick_route_for_grids_gives_the_same_coefficients_and_errors(data, timed):
    options = {"roles": {"Intercept": "constant"}, "curves": False} if timed else {"curves": False}
    fit = igwr.fit(FORMULA, data, time="t" if timed else None, options=options, **GIVEN)
    cells = np.random.default_rng(0).uniform(0.4, 0.5, (400, 2))
    places, surface = Places(cells, time=np.full(400, 10.5)), fit._fitted.uncertain
    means, variances = surface.with_variances(places)
    assert_allclose(means, surface.at(places)[0], atol=1e-9)
    exact = np.concatenate([np.einsum("cii->ci", each) for _, each in surface.covariances(places)])
    assert_allclose(variances, exact, rtol=1e-4)


def test_a_ranges_interval_holds_its_estimate():
    data = igwr.simulate("towns", n=300, seed=1)[0]
    fit = igwr.fit(FORMULA, data, **GIVEN)
    ends, varying = fit.bandwidth_interval(), fit.roles.query("role == 'varying'").bandwidth
    assert set(ends.index) == set(varying.index) > {"Intercept"}
    assert varying.between(ends.lower[varying.index], ends.upper[varying.index], "neither").all()


def test_very_noisy_counts_converge():
    """A full step of Fisher's scoring overshoots at a count far above its mean."""
    rng, n = np.random.default_rng(3), 200
    u, v, a = rng.random((3, n))
    means = np.exp(2 + 2 * np.sin(6 * u) * np.cos(5 * v) + a)
    counts = pd.DataFrame({"k": rng.poisson(means * rng.gamma(0.3, 1 / 0.3, n)), "a": a})
    fit = igwr.fit("k ~ a", counts.assign(u=u, v=v), family="negbin", **GIVEN)
    assert 0.2 < fit.theta < 0.45
    assert not [note for note in fit.notes if "converge" in note]
