"""Data on which IGWR's defaults would mislead: remote rows, repeated places, barred pairs."""

import numpy as np
import pandas as pd
import pytest
from samples import FORMULA, XY, georgia, quietly, surface_data, with_warnings

import igwr_bridge as igwr
from igwr_bridge._base.space import Space
from igwr_bridge._models.igwr.whole_places import WholePlaces
from igwr_bridge._numerics.sums.routine import Sums

BOTH = pytest.mark.parametrize("bandwidth", ["global", "local"])


def fitted(data, formula="y ~ .", **given):
    return with_warnings(igwr.fit, formula, data, coords=XY, longlat=False, **given)


def with_remote_rows(data, count, distance):
    far = data.head(count).assign(east=distance + 300.0 * np.arange(count), north=-distance)
    return pd.concat([data, far], ignore_index=True)


@BOTH
@pytest.mark.parametrize("sigma", ["auto", "cv"])
def test_remote_rows_leave_the_rest_as_they_were(bandwidth, sigma):
    clean = surface_data(150)
    given = {"bandwidth": bandwidth, "sigma": sigma}
    expected = fitted(clean, **given)[0]
    for count, distance in [(1, 2e4), (3, 4e6), (1, 1e9)]:
        found = fitted(with_remote_rows(clean, count, distance), **given)[0]
        assert found.selected == expected.selected
        assert np.median(found.bandwidth) == pytest.approx(np.median(expected.bandwidth), rel=0.1)
        assert np.std(found.residuals[:150]) == pytest.approx(np.std(expected.residuals), rel=0.08)
        assert "remote row" in str(found.summary())


def test_the_sigma_reported_for_remote_rows_gives_that_fit_and_1_stays_as_published():
    data = with_remote_rows(surface_data(150, noise=5), 1, 1e6)
    auto = fitted(data, p=2)[0]
    assert "the published model's bandwidth without the remote row" in " ".join(auto._notes)
    assert fitted(data, p=2, sigma=auto.sigma)[0].gamma == pytest.approx(auto.gamma)
    assert fitted(data, p=2, sigma=1)[0].bandwidth > 100 * auto.bandwidth


def test_a_remote_row_does_not_hide_that_the_published_model_is_global():
    clean = surface_data(150).eval("y = y / 100")
    found, said = fitted(with_remote_rows(clean, 1, 1e5))
    assert "gamma is 0 at most places" in said
    assert found.loo_r2 == pytest.approx(fitted(clean)[0].loo_r2, abs=0.03)


def panel(seed, places=50, each=5, trend=0.0):
    """What rows share at a place is noise, and says nothing about the next place."""
    rng = np.random.default_rng(seed)
    xy, a, own = rng.uniform(0, 1000, (places, 2)), *rng.normal(size=(2, places))
    at = np.repeat(np.arange(places), each)
    data = pd.DataFrame(
        {"a": a[at] + 0.1 * rng.normal(size=len(at)), "b": rng.normal(size=len(at))}
    )
    data[list(XY)] = xy[at]
    slope = 3 + trend * (data.east / 500 - 1)
    return data.assign(y=20 * (slope * data.a + data.b + own[at] + 0.1 * rng.normal(size=len(at))))


def held_out_r2(fit, new):
    return 1 - np.square(new.y - quietly(fit.predict, new)).mean() / new.y.var()


@BOTH
@pytest.mark.parametrize("sigma", ["auto", "cv"])
@pytest.mark.parametrize(("trend", "least_gain"), [(0, -0.005), (5, 0.2)])
def test_repeated_places_predict_new_ones(bandwidth, sigma, trend, least_gain):
    data, new = panel(0, trend=trend), panel(1, 400, 1, trend)
    fit = fitted(data, bandwidth=bandwidth, sigma=sigma)[0]
    plain = fitted(data, p=2, sigma=1e6)[0]
    assert held_out_r2(fit, new) >= held_out_r2(plain, new) + least_gain
    assert "leaves the whole place out" in " ".join(str(fit.summary()).split())


def test_a_numeric_sigma_on_repeated_places_stays_and_is_called_overfitted():
    fit, said = fitted(panel(0, each=12), p=1, sigma=0.05)
    assert fit.sigma == 0.05 and fit.loo_r2 > 0.8
    assert "overfitted" in said and "repeated places" in said


@pytest.mark.parametrize("kind", ["planar", "degrees", "matrix"])
@pytest.mark.parametrize("gamma", [0.0, 30.0, 3e3, 3e4, "own"])
def test_whole_places_are_left_out_as_by_refitting(kind, gamma):
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.uniform(0, 2, (60, 2)), rng.uniform(0, 40, (10, 2))])
    at = rng.permutation(np.repeat(np.arange(70), rng.integers(4, 8, 70)))
    space = Space(xy[at], kind == "degrees")
    distances = space.distances()
    space = Space(None, matrix=distances) if kind == "matrix" else space
    Z = np.column_stack([np.ones(len(at)), rng.normal(size=(len(at), 2))])
    gamma = np.geomspace(1, 1e4, 70)[at] if gamma == "own" else gamma
    places = WholePlaces(Sums(Z, space, space.largest, "auto"), space.largest)
    found, plain = places.errors(gamma, [0, 1, 2])
    depths = np.reshape(gamma, (-1, 1)) * np.square(distances / space.largest)
    for row in range(0, len(at), 3):
        others = at != at[row]
        depth = depths[row, others]
        for errors, root in ((found, np.exp((depth.min() - depth) / 2)), (plain, 1 + 0 * depth)):
            beta = np.linalg.lstsq(root[:, None] * Z[others, :2], root * Z[others, 2], rcond=None)[
                0
            ]
            assert errors[row] == pytest.approx(Z[row, 2] - Z[row, :2] @ beta, abs=1e-7)


def test_a_wild_response_makes_a_local_fit_overfitted():
    data = surface_data(200)
    data.loc[5, "y"] = 1500
    fit, said = fitted(data, bandwidth="local", sigma=1)
    assert fit.r2 > 0.99 and fit.loo_r2 < 0.3 and "overfitted" in said


def parabola(decoys):
    data = surface_data(150, m=2 + decoys).eval("a = 20 + a")
    return data.assign(y=5 * (data.a - 20) ** 2 + 2 * data.b + np.sin(data.east))


@pytest.mark.parametrize(("decoys", "p"), [(0, "aicc"), (2, "bic"), (2, 2), (12, 5), (5, "elbow")])
def test_a_costly_max_correlation_is_named(decoys, p):
    data = parabola(decoys)
    formula = "y ~ I(a^2) + " + " + ".join(data.columns[: 2 + decoys])
    for bandwidth in ("global", "local"):
        said = fitted(data, formula, p=p, bandwidth=bandwidth)[1]
        assert "max_correlation=0.9 bars 'I(a ** 2)' with 'a'" in said and "None" in said
    assert "bars" not in fitted(data, formula, p=p, max_correlation=None)[1]


@pytest.mark.parametrize("p", ["aicc", "elbow", 1, 2])
def test_a_barred_pair_that_adds_nothing_is_not_mentioned(p):
    data = surface_data(150, noise=2)
    data["c"] = data.a + 0.1 * data.c
    assert "bars" not in fitted(data, p=p)[1]


def test_the_summary_says_whose_sigma_it_is():
    fit, said = with_warnings(igwr.fit, FORMULA, georgia())
    assert not said and "paper's" in str(fit.summary()) and '"cv"' in str(fit.summary())


@BOTH
@pytest.mark.parametrize("noise", [0.5, 500])
def test_a_path_judges_the_published_model_as_each_size_would(bandwidth, noise):
    """At p=1 it interpolates. With little noise it is sound again once both terms are in."""
    data = surface_data(150, noise=noise)
    data["y"] += 1000 * (data.a + data.b)
    path = quietly(igwr.fit_path, "y ~ .", data, coords=XY, bandwidth=bandwidth)
    degenerate = ["degenerates" in " ".join(path[p]._notes) for p in (1, 2)]
    assert degenerate == [True, noise > 1]
    for p in path:
        alone = fitted(data, p=p, bandwidth=bandwidth)[0]
        assert path[p].sigma == pytest.approx(alone.sigma) and path[p]._notes == alone._notes


def with_rare_column(effect, seed):
    """The column is 0 in the east, where a narrow kernel cannot determine its coefficient."""
    data, rng = surface_data(300, 2, seed, noise=2.0), np.random.default_rng(seed)
    data["rare"] = (data.east < 300) * rng.normal(size=300)
    data["y"] = 1000 * (data.y + effect * data.rare + 2 * np.sin(data.north / 90))
    return data


@BOTH
def test_the_default_leaves_a_singular_fit_for_a_regular_one_that_is_as_good(bandwidth):
    moved = 0
    for seed in range(4 if bandwidth == "global" else 2):  # local fits are slower
        data = with_rare_column(1.5, seed)
        default, tuned = (fitted(data, bandwidth=bandwidth, sigma=s)[0] for s in ("auto", "cv"))
        if "This one is not" in " ".join(default.notes):
            moved += 1
            assert tuned.singular.any() and not default.singular.any() and default.optimal
            assert default.loo_r2 > tuned.loo_r2 - 0.1 * (1 - tuned.loo_r2)
            again = fitted(data, bandwidth=bandwidth, sigma=default.sigma, p=default.p)[0]
            assert again.selected == default.selected
            assert again.rss == pytest.approx(default.rss, rel=0.01)
        else:
            assert default.rss == pytest.approx(tuned.rss)
    assert moved


def test_a_singular_fit_stays_where_a_regular_one_is_clearly_worse():
    data = with_rare_column(12.0, 0)
    data["y"] += 20_000 * np.sin(data.east / 50)
    fit, said = fitted(data)
    assert fit.singular.any() and "singular" in said
    assert "This one is not" not in " ".join(fit.notes)
