"""GTWR against its peers, BGWR and plain weighted regressions."""

import warnings
from dataclasses import replace
from pathlib import Path

import needs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import igwr_bridge as igwr
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._families import FAMILIES, GAUSSIAN
from igwr_bridge._numerics.gtwr import sums
from igwr_bridge._numerics.gtwr.backtest import _by_likelihood
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec, criterion_of
from igwr_bridge._numerics.gtwr.fits import local_model
from igwr_bridge._numerics.gtwr.kernel import Metric, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.targets import at_observations, rolling_forecasts
from igwr_bridge._numerics.gwr.likelihood import LocalConstants
from igwr_bridge._numerics.gwr.spec import GWRResponse, GWRSpec
from igwr_bridge._numerics.sums import KERNELS, Kernel

REFERENCE = Path(__file__).parents[1] / "reference"
ROWS = pd.read_csv(REFERENCE / "gtwr_rows.csv")
PEERS = pd.read_csv(REFERENCE / "gtwr_peers.csv")
OPTIONS = ["kernel", "adaptive", "bandwidth", "lambda", "ksi", "tau", "past_only"]


def fit(data=ROWS, formula="y ~ a + b", model="GTWR", options=None, **given):
    given = {"coords": ["u", "v"], "time": "t", "engine": "native", **given}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", igwr.IGWRWarning)
        return igwr.fit(formula, data, model=model, options=options, progress=False, **given)


def panel(places=25, dates=16, own=0.0, walk=0.0, seed=0):
    """Each place has an effect of its `own`, and the common level is a random `walk`."""
    rng = np.random.default_rng(seed)
    place, t = np.divmod(np.arange(places * dates), dates)
    (u, v), a = rng.uniform(0, 10, (2, places)), rng.normal(size=len(t))
    level = own * rng.normal(size=places)[place] + walk * rng.normal(size=dates).cumsum()[t]
    y = level + a + 0.3 * rng.normal(size=len(t))
    return pd.DataFrame({"y": y, "a": a, "u": u[place], "v": v[place], "t": t, "place": place})


@pytest.mark.parametrize("case", PEERS.index)
def test_equals_the_stored_results_of_its_peers(case):
    theirs = PEERS.loc[case]
    ours = fit(options=theirs[OPTIONS].dropna().to_dict())
    found = ours.coefficients.to_numpy()
    expected = theirs[["first_intercept", "last_slope", "absolute_sum"]].astype(float)
    rtol = 1e-8 if theirs.peer == "pyGWRx" else 1e-10  # it adds 1e-8 to the diagonal of X'WX
    assert_allclose([found[0, 0], found[-1, -1], np.abs(found).sum()], expected, rtol=rtol)
    if theirs.peer != "mgtwr":
        assert_allclose(ours.std_errors["a"].sum(), theirs.error_sum, rtol=rtol)


@needs.gwmodel
def test_gwmodel_fits_times_that_sort_wrongly_as_text():
    data, options = ROWS.assign(t=ROWS.t - 94), {"distance": "gwmodel", "bandwidth": 2}
    ours, theirs = (fit(data, options=options, engine=engine) for engine in ("native", "r"))
    assert theirs.engine.startswith("GWmodel")
    assert_allclose(theirs.coefficients, ours.coefficients, atol=1e-9)
    assert_allclose(theirs.enp, ours.enp, rtol=1e-9)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gaussian", {}),
        ("gaussian", {"kernel": "bisquare", "adaptive": True}),
        ("gaussian", {"kernel": "gaussian", "criterion": "aicc"}),
        ("quasipoisson", {"kernel": "tricube", "adaptive": True}),
    ],
)
def test_with_tau_0_it_is_bgwr(family, options):
    data = ROWS.assign(y=np.round(np.exp(ROWS.y / 3)), b=ROWS.b / 9, w=1 + ROWS.index % 3)
    given = {"formula": "y ~ a + offset(b)", "family": family, "weights": "w"}
    ours = fit(data, options={**options, "tau": 0}, **given)
    basic = fit(data, model="BGWR", options=options, **given)
    assert_allclose(ours.bandwidth, basic.bandwidth)
    new = data[:9].assign(u=data.u[:9] + 0.5)
    for read in (
        lambda f: f.coefficients,
        lambda f: f.std_errors,
        lambda f: f.diagnostics,
        lambda f: f.predict_interval(new, weights="w"),
    ):
        assert_allclose(read(ours), read(basic), rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{}, {"kernel": "boxcar", "adaptive": True}, {"holdout": "future"}, {"distance": "gwmodel"}],
)
def test_nothing_depends_on_the_unit_or_origin_of_time(options):
    data = panel(15, 10, walk=0.5)
    new = data[:10].assign(t=data.t[:10] + 4.5)
    found = []
    for unit, origin in ((1, 0), (1 / 365.25, 1990), (86_400, 1.7e9)):
        ours = fit(data.assign(t=origin + unit * data.t), "y ~ a", options=options)
        interval = ours.predict_interval(new.assign(t=origin + unit * new.t))
        scale = ours.settings["time_scale"] / unit
        found.append(np.r_[ours.coefficients.to_numpy().ravel(), interval.upper, scale])
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-6, atol=1e-7)


def test_the_search_finds_the_least_error_at_places_left_out():
    data = panel(20, 8, own=0.3, walk=0.5).eval("y = y + sin(u / 2)")
    Z, y, other = np.c_[np.ones(len(data)), data.a], data.y.to_numpy(), data.place.to_numpy()
    du, dv, dt = (np.subtract.outer(c, c) ** 2 for c in data[["u", "v", "t"]].to_numpy().T)

    def cv(width, tau):
        W = np.exp(-np.sqrt(du + dv + tau * dt) / width) * (other[:, None] != other)
        beta = np.linalg.solve(np.einsum("oi,ij,ik->ojk", W, Z, Z), (W @ (Z.T * y).T)[..., None])
        return np.sum((y - (Z * beta[..., 0]).sum(axis=1)) ** 2)

    ours = fit(data, "y ~ a")
    width, tau = ours.bandwidth, ours.settings["tau"]
    others = [cv(width * f, tau * g) for f in (0.5, 0.9, 1, 1.1, 2) for g in (0.2, 0.8, 1.2, 5)]
    assert cv(width, tau) < min(others)
    assert_allclose(ours.settings["time_scale"], width / np.sqrt(tau))
    profile = ours.bandwidth_profile(progress=False).set_index("term")
    for term, h, t in (("space", None, width / tau**0.5), ("time", width, None)):
        best = profile.loc[term].sort_values("criterion").iloc[3]
        h, t = h or best.bandwidth, t or best.bandwidth
        assert_allclose(best.criterion, cv(h, (h / t) ** 2), rtol=1e-6)


def test_a_place_vouches_for_itself_only_if_those_places_are_predicted():
    data = panel(own=2)
    new, same, later = (fit(data, "y ~ a", options={"holdout": h}) for h in (None, "row", "future"))
    assert max(same.bandwidth, later.bandwidth) < 0.3 < 1 < new.bandwidth


@pytest.mark.parametrize("family", [GAUSSIAN, FAMILIES["poisson"]])
@pytest.mark.parametrize("holdout", ["place", "future"])
def test_a_kernel_that_reaches_nobody_borrows_nothing_that_is_withheld(holdout, family):
    data = panel(6, 8)
    y, t, place = np.arange(48) % 7 + 1.0 + data.t.to_numpy(), data.t.to_numpy(), data.place
    apart = t[:, None] * (holdout == "future")  # or a place's own past would be in reach
    space = Space(data[["u", "v"]].to_numpy() + apart, time=1.0 * t)
    model = local_model(np.empty((48, 0)), GWRResponse(y, family), LocalConstants())
    spec = GTWRSpec(GWRSpec("boxcar"), holdout=holdout, horizon=0.5)
    criterion = criterion_of(model, space, spec, Deadline())
    rows = criterion.judged.rows
    means = np.array(
        [y[t < t[i] if holdout == "future" else place != place[i]].mean() for i in rows]
    )
    kernel = spec.at(1e-3, Metric(1, 1))
    assert_allclose(replace(criterion, most_lost=1)(kernel), family.deviance(y[rows], means))
    assert np.isnan(criterion(kernel))


def test_with_past_only_later_rows_change_no_fit():
    options = {"bandwidth": 3, "tau": 1, "past_only": True}
    changed = ROWS.assign(y=ROWS.y + 5 * (ROWS.t > 103))
    one, other = (fit(data, options=options).coefficients for data in (ROWS, changed))
    assert_allclose(one[ROWS.t <= 103], other[ROWS.t <= 103], atol=1e-10)
    assert (one != other)[ROWS.t > 103].all(axis=None)


@pytest.mark.filterwarnings("ignore:The time lies far outside")
@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "bisquare"])
def test_a_far_forecast_keeps_the_last_fit_and_has_a_wider_interval(kernel):
    data = panel(30, 20, walk=1)
    ours = fit(data, "y ~ a", options={"kernel": kernel, "bandwidth": 20, "tau": 200**2})
    last = data[data.t == 19]
    found = [ours.predict_interval(last.assign(t=19 + lead)) for lead in (0, 1, 5, 30, 1e6)]
    for each in found[1:]:
        assert_allclose(each.predicted, found[0].predicted, atol=0.25)
    assert (np.diff([each.se for each in found], axis=0) > 0).all()
    assert 0.7 < found[1].se.mean() < 1.4  # a step of the walk, and the noise


def test_a_forecast_of_counts_finds_the_drift_in_spite_of_a_wild_count():
    rng = np.random.default_rng(0)
    eta = rng.normal(2, 1.5, 800)
    y = rng.poisson(np.exp(eta + rng.normal(0, 0.5, 800))).astype(float)
    eta[0], y[0] = -6.0, 1.0
    found = _by_likelihood(FAMILIES["poisson"], y, eta, np.ones(800), np.full(800, 0.05))
    assert 0.16 < found < 0.26  # 0.5², less the 0.05 that is known


def test_a_date_between_distant_ones_does_not_underflow():
    data = ROWS.assign(t=1000.0 * (ROWS.t > 103))
    ours = fit(data, options={"kernel": "gaussian", "bandwidth": 4, "tau": 100})
    early = data[data.t == 0]
    assert_allclose(ours.predict(early.assign(t=400)), ours.predict(early), atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_tree_gives_the_direct_sums(seed, monkeypatch):
    rng, n = np.random.default_rng(seed), 700
    coords = rng.normal(size=(n // rng.choice([1, 50]), 2)) ** 3
    coords, time = coords[rng.integers(len(coords), size=n)], rng.integers(40, size=n) * 1.0
    space = Space(coords.clip(-9, 9), longlat=seed % 3 == 1, time=time)
    if seed % 7 == 0:
        space = Space(None, matrix=space.distances(), time=time)
    adaptive, past = seed % 2 == 1, seed % 4 > 1
    width = rng.integers(5, 200) if adaptive else space.largest * 10 ** rng.uniform(-3, -1)
    speed, ksi = space.largest * 10 ** rng.uniform(-4, 0), [None, 0.5, 3.0][rng.integers(3)]
    shape = KERNELS.__args__[seed % 5]
    kernel = SpaceTimeKernel(Kernel(shape, width, adaptive), Metric.at_speed(speed, ksi), past)
    values, groups = rng.random((n, 2)), np.unique(coords[:, 0], return_inverse=True)[1]
    for targets in (at_observations(space, past, groups), rolling_forecasts(space, 8)):
        monkeypatch.setattr(sums, "TREE_FROM_ROWS", n + 1)
        direct = sums.SpaceTimeSums(space, kernel, targets)(values)
        monkeypatch.setattr(sums, "TREE_FROM_ROWS", 0)
        assert_allclose(sums.SpaceTimeSums(space, kernel, targets)(values), direct, rtol=1e-10)


def test_degrees_are_great_circle_distances():
    lon, lat = np.radians(ROWS[["u", "v"]].to_numpy().T * 6)
    half = np.sin((lat[:, None] - lat) / 2) ** 2
    half += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    options, degrees = {"bandwidth": 900, "tau": 4e5}, ROWS.assign(u=6 * ROWS.u, v=6 * ROWS.v)
    given = fit(options=options, coords=None, distances=2 * 6371 * np.arcsin(np.sqrt(half)))
    assert_allclose(fit(degrees, options=options, longlat=True).coefficients, given.coefficients)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": -1}, "tau must be"),
        ({"lambda": 2}, "lambda must be"),
        ({"tau": 1, "lambda": 0.5}, "one distance"),
        ({"holdout": "future", "criterion": "aicc"}, "AICc judges"),
        ({"holdout": "row", "horizon": 3}, "horizon goes with"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(igwr.InputError, match=message):
        fit(options=options)
