"""The criterion by bandwidth and its interval, against dense arithmetic and mgwr."""

import numpy as np
import pytest
from brute_force import distances, with_ones
from samples import quietly, surface_data

import igwr_bridge as igwr
from igwr_bridge._numerics.profile import Profile, traced

PLACES = ["east", "north"]
DATA = surface_data(70, 2, noise=2.0)
XY, X, Y = DATA[PLACES].to_numpy(), with_ones(DATA[["a", "b"]].to_numpy()), DATA.y.to_numpy()


def fitted(model, data=DATA, **given):
    given |= {"coords": PLACES, "engine": "native", "longlat": False}
    return quietly(igwr.fit, "y ~ a + b", data, model=model, **given)


def akaike_interval(bandwidths, scores, level=0.95):
    order = np.argsort(scores)
    weights = np.cumsum(np.exp(-(scores[order] - scores.min()) / 2))
    best = bandwidths[order[: 1 + np.argmax(weights >= level * weights[-1])]]
    return [best.min(), best.max()]


def left_out(kernel, y=Y):
    kernel = kernel * (1 - np.eye(len(y)))
    grams, sums = np.einsum("oi,ij,ik->ojk", kernel, X, X), kernel @ (X * y[:, None])
    return y - np.einsum("ij,ij->i", X, np.linalg.solve(grams, sums[:, :, None])[:, :, 0])


@pytest.mark.parametrize("seed", range(6))
def test_few_bandwidths_give_the_interval_of_a_fine_grid(seed):
    """Sharp and flat profiles, with a second minimum that a search would not see."""
    random, whole = np.random.default_rng(seed), bool(seed % 2)
    centres, sharpness = random.uniform(5, 9, 2), 10 ** random.uniform(0, 2.5)

    def score(h):
        dips = sharpness * (np.log(h)[..., None] - centres) ** 2 + [0, 2]
        return -2 * np.logaddexp.reduce(-dips / 2, axis=-1)

    given = {"whole": whole, "criterion": "AICc"}
    profile = traced(lambda h: (score(h),) * 2, 20, 20_000, np.exp(centres[0]).round(), **given)
    assert len(profile.bandwidths) < 80 and profile.weights.sum() == pytest.approx(1)
    grid = np.arange(20.0, 20_001)
    for level in (0.5, 0.95):
        expected = akaike_interval(grid, score(grid), level)
        np.testing.assert_allclose(profile.interval(level), expected, rtol=0.02)


def test_a_posterior_gives_its_most_probable_ranges():
    profile = Profile.of_posterior("a", np.array([1.0, 2, 4, 8]), np.array([0, 0.3, 0.6, 0.1]))
    assert (profile.interval(0.85), profile.interval(0.95)) == ((2, 4), (2, 8))


def test_cv_is_in_the_responses_units_with_weights_and_after_saving(tmp_path):
    prior = np.random.default_rng(0).uniform(1, 5, 70)
    fit = fitted("BGWR", DATA.assign(y=1e4 * Y), weights=prior)

    def cv(h):
        return prior @ left_out(np.exp(-distances(XY, XY) / h) * prior, 1e4 * Y) ** 2

    profile = fit.bandwidth_profile().query("bandwidth > 40")
    assert fit.bandwidth in set(profile.bandwidth) and profile.attrs["criterion"] == "CV"
    np.testing.assert_allclose(profile.criterion, [*map(cv, profile.bandwidth)], rtol=1e-7)
    grid = np.arange(40, 500, 1.0)
    expected = akaike_interval(grid, 70 * np.log([*map(cv, grid)]))
    np.testing.assert_allclose(fit.bandwidth_interval()[["lower", "upper"]], expected, rtol=0.02)
    fit.save(tmp_path / "fit.igwr")
    loaded = igwr.load(tmp_path / "fit.igwr").bandwidth_interval()
    np.testing.assert_allclose(loaded, fit.bandwidth_interval())


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_aicc_is_that_of_the_fit_at_each_given_bandwidth(family):
    data = DATA.assign(y=np.random.default_rng(1).poisson(np.exp(Y / 8)))
    options = {"adaptive": True, "kernel": "bisquare", "criterion": "AICc"}
    fits = {
        count: fitted("FS", data, p=2, family=family, options=options | {"bandwidth": count})
        for count in (15, 44)
    }
    profile = fits[15].bandwidth_profile().set_index("bandwidth")
    assert list(profile.index) == [15, *range(20, 71)] and profile.weight[15] == 0
    for count, fit in fits.items():
        assert profile.criterion[count] == pytest.approx(fit.aicc, rel=1e-6)


def test_mgwr_has_the_packages_intervals_on_a_full_grid():
    from mgwr.diagnostics import get_AICc
    from mgwr.gwr import GWR, GWRResults

    fit = fitted("MGWR", standardize=False, options={"min_bandwidth": 12})
    profile, intervals = fit.bandwidth_profile(), fit.bandwidth_interval(0.9)
    assert list(intervals.index) == ["Intercept", "a", "b"]
    partial = (fit.residuals + fit.coefficients.a * DATA.a).to_numpy()[:, None]
    grid = range(12, 71)
    models = (GWR(XY, partial, X[:, [1]], count, constant=False, n_jobs=1) for count in grid)
    scores = [get_AICc(model.fit(lite=True)).item() for model in models]
    np.testing.assert_allclose(profile.criterion[profile.term == "a"], scores, atol=0.01)
    searched = type("Search", (), {"sel_hist": list(zip(grid, scores, strict=True))})
    assert tuple(intervals.loc["a"]) == GWRResults.get_bws_intervals(None, searched, 0.9)


def test_igwr_shows_its_objective_and_takes_its_interval_from_cv():
    fit, squares = fitted("IGWR-G", p=2, sigma=1.5), distances(XY, XY) ** 2

    def objective(h):
        kernel = np.exp(-squares / h**2 / 2)
        roots = np.sqrt(kernel)
        costs = [np.linalg.lstsq(X * r[:, None], Y * r, rcond=None)[1][0] for r in roots]
        return squares.sum() / h**2 / 2 + sum(costs) / 1.5**2

    profile = fit.bandwidth_profile().set_index("bandwidth").criterion
    assert profile[fit.bandwidth] == pytest.approx(fit.objective)
    assert profile.iloc[-3] == pytest.approx(objective(profile.index[-3]))
    grid = np.arange(70, 500, 1.0)
    cv = [np.sum(left_out(np.exp(-squares / h**2 / 2)) ** 2) for h in grid]
    expected = akaike_interval(grid, 70 * np.log(cv))
    np.testing.assert_allclose(fit.bandwidth_interval(), expected, rtol=0.02)


@pytest.mark.parametrize(("model", "why"), [("IGWR-L", "each place"), ("global", "no bandwidth")])
def test_other_models_say_why_they_have_none(model, why):
    with pytest.raises(igwr.InputError, match=why):
        fitted(model).bandwidth_interval()
