"""The native engines on data that make local fits singular."""

import numpy as np
import pytest
from native_helpers import (
    KERNELS,
    bgwr,
    fs,
    gwl,
    kernel_weights,
    rss_of,
    sample,
    smoothers,
    with_ones,
)
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from igwr_bridge._base.space import Space
from igwr_bridge._numerics.design import LocalDesign
from igwr_bridge._numerics.gwr.basic import GWRSpec
from igwr_bridge._numerics.gwr.searches import Grams
from igwr_bridge._numerics.sums import KernelSums


def regional_dummy():
    X, y, coords = sample(0, 200)
    dummy = coords[:, 0] < 15
    return np.column_stack([X, dummy]), y + 2 * dummy, coords


def mostly_zeros():
    X, y, coords = sample(1, 200)
    rare = np.zeros(200)
    rare[np.argsort(coords.sum(axis=1))[:2]] = 3.0, 5.0
    return np.column_stack([X, rare]), y, coords


def mostly_one_location():
    X, y, coords = sample(2, 400)
    coords[:360] = 50.0
    return X, y, coords


def remote_point():
    X, y, coords = sample(3, 100)
    coords[0] = 1e5
    return X, y, coords


def thirty_rows():
    return sample(4, 30, 6)


def no_spatial_variation():
    """Each place has the same rows, so every local fit is the global one."""
    X, y, _ = sample(5, 6)
    return np.tile(X, (20, 1)), np.tile(y, 20), sample(6, 20)[2].repeat(6, axis=0)


def exact_fit():
    X, _, coords = sample(7, 40)
    return X, 1 + X @ [2.0, 3.0], coords


HARD = [
    regional_dummy,
    mostly_zeros,
    mostly_one_location,
    remote_point,
    thirty_rows,
    no_spatial_variation,
]


def global_fit(X, y):
    return np.linalg.lstsq(with_ones(X), y, rcond=None)[0]


def global_rss(X, y):
    return rss_of(global_fit(X, y), X, y)


@pytest.mark.parametrize("data", HARD)
@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("criterion", ["cv", "aicc"])
def test_bgwr_is_finite_and_no_worse_than_global_regression(data, adaptive, criterion):
    X, y, coords = data()
    for kernel in KERNELS:
        fit = bgwr(X, y, Space(coords), kernel=kernel, adaptive=adaptive, criterion=criterion)
        assert np.isfinite([fit.bandwidth, fit.enp, fit.aicc]).all()
        assert fit.rss == pytest.approx(rss_of(fit.coefficients, X, y))
        assert fit.rss <= global_rss(X, y) * (1 + 1e-9)
        assert fit.singular.any() == bool(fit.undetermined)


@pytest.mark.parametrize("data", HARD)
@pytest.mark.parametrize("spec", [{}, {"kernel": "bisquare", "adaptive": True}])
def test_forward_selection_is_finite(data, spec):
    X, y, coords = data()
    path = fs(X, y, Space(coords), p=X.shape[1], **spec)
    assert sorted(path[-1].groups) == list(range(X.shape[1]))
    assert np.isfinite([(step.bandwidth, step.rss, step.aicc) for step in path]).all()


@pytest.mark.parametrize("data", [*HARD, exact_fit])
def test_gwl_is_finite(data):
    X, y, coords = data()
    fit = gwl(X, y, Space(coords))
    assert np.isfinite(fit.coefficients).all()
    assert rss_of(fit.coefficients, X, y) < np.sum((y - y.mean()) ** 2)
    assert fit.singular.any() == bool(fit.undetermined)


@pytest.mark.parametrize("data", [regional_dummy, mostly_zeros])
def test_places_that_cannot_see_a_column_vary_are_flagged_with_it(data):
    X, y, coords = data()
    spec = {"kernel": "boxcar", "bandwidth": 30.0}
    weights = kernel_weights(cdist(coords, coords), **spec)
    blind = np.array([np.ptp(X[row > 0, 2]) == 0 for row in weights])
    fit = bgwr(X, y, Space(coords), **spec)
    assert 0 < blind.sum() < len(y)
    assert fit.singular.tolist() == blind.tolist()
    assert fit.undetermined == (2,)
    # What the neighbours do determine is untouched.
    direct = smoothers(X, weights) @ y
    assert_allclose(fit.coefficients[~blind], direct[~blind], atol=1e-9)
    assert_allclose(fit.coefficients[blind, :3], direct[blind, :3], atol=1e-6)


@pytest.mark.parametrize("data", [regional_dummy, mostly_zeros])
def test_gwl_flags_the_places_far_from_where_a_column_varies(data):
    X, y, coords = data()
    fit = gwl(X, y, Space(coords), bandwidth=3.0)
    away = cdist(coords, coords[X[:, 2] != 0]).min(axis=1)
    assert fit.singular[away > 75].all()
    assert not fit.singular[(away > 0) & (away < 20)].any()
    assert fit.undetermined == (2,)


def test_an_adaptive_kernel_of_no_width_keeps_the_rows_at_that_place():
    X, y, coords = mostly_one_location()
    fit = bgwr(X, y, Space(coords), kernel="bisquare", adaptive=True, bandwidth=50)
    assert_allclose(fit.coefficients[0], global_fit(X[:360], y[:360]))


@pytest.mark.parametrize("engine", [bgwr, gwl])
def test_a_remote_point_is_flagged_and_leaves_the_others_alone(engine):
    X, y, coords = remote_point()
    fit = engine(X, y, Space(coords), bandwidth=20.0)
    assert np.flatnonzero(fit.singular).tolist() == [0]
    assert np.isfinite(fit.coefficients).all()
    assert not engine(X[1:], y[1:], Space(coords[1:]), bandwidth=20.0).singular.any()


def test_a_remote_point_pushes_the_search_to_its_lower_limit():
    X, y, coords = remote_point()
    assert bgwr(X, y, Space(coords)).at_limit == "lower"


@pytest.mark.parametrize("adaptive", [False, True])
def test_without_spatial_variation_the_search_says_that_the_fit_is_global(adaptive):
    X, y, coords = no_spatial_variation()
    fit = bgwr(X, y, Space(coords), adaptive=adaptive)
    assert fit.at_limit == "upper"
    assert_allclose(fit.coefficients, np.tile(global_fit(X, y), (len(y), 1)))


def test_a_kernel_that_reaches_nobody_scores_as_global_regression_held_out():
    X, y, coords = thirty_rows()
    sums, columns = KernelSums(Space(coords)), list(range(6))
    score = Grams(LocalDesign(X, y), [columns], sums, GWRSpec("bisquare"), 1e-3).score(columns)
    assert score.value == pytest.approx(rss_of(smoothers(X, 1 - np.eye(30)) @ y, X, y))


def test_a_dummy_for_one_row_leaves_the_search_as_it_is_without_that_row():
    X, y, coords = sample(8, 80)
    coords[0] = 50.0  # so that the interval does not depend on it
    alone = bgwr(np.column_stack([X, np.arange(80) == 0]), y, Space(coords))
    assert alone.bandwidth == pytest.approx(
        bgwr(X[1:], y[1:], Space(coords[1:])).bandwidth, rel=0.01
    )


def test_an_adaptive_search_on_fewer_than_twenty_rows_takes_them_all():
    X, y, coords = sample(9, 12)
    fit = bgwr(X, y, Space(coords), adaptive=True)
    assert (fit.bandwidth, fit.at_limit) == (12, "upper")


def test_a_saturated_fit_has_no_aicc_and_is_never_selected():
    X, y, coords = thirty_rows()
    spec = {"kernel": "bisquare", "bandwidth": 1e-3}
    assert np.isnan(bgwr(X, y, Space(coords), **spec).aicc)
    assert fs(X, y, Space(coords), p=2, **spec) == []


def test_an_exact_fit_is_recovered():
    X, y, coords = exact_fit()
    assert_allclose(bgwr(X, y, Space(coords)).coefficients, np.tile([1, 2, 3], (40, 1)))


def test_forward_selection_goes_around_dependent_columns():
    X, y, coords = sample(10, 80)
    side = coords[:, 1] < 50
    path = fs(np.column_stack([X, 2 * X[:, 0], side, ~side]), y, Space(coords), p=5)
    assert sorted(path[-1].groups) == [0, 1, 3]
