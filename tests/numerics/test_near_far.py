"""The near and far fields against matrices of weights, and against the direct sums' fits."""

import numpy as np
import pytest
from layouts import LAYOUTS, layout
from native_helpers import haversine
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.threads import using_threads
from igwr_bridge._numerics.gwr.basic import GWRSpec, fit_subsets
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.sums import Kernel, KernelSums
from igwr_bridge._numerics.sums.cells import CellTree
from igwr_bridge._numerics.sums.neighbours import neighbour_distances

N = 2500
SHAPES = {
    "exponential": lambda u: np.exp(-u),
    "bisquare": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "tricube": lambda u: np.maximum(1 - u**3, 0) ** 3,
}


def weights(kernel, distances):
    width = kernel.bandwidth
    if kernel.adaptive:
        width = np.partition(distances, int(width) - 1, axis=1)[:, [int(width) - 1]]
    return SHAPES[kernel.shape](distances / width)


@pytest.mark.parametrize("name", LAYOUTS)
def test_sums_are_within_a_share_of_each_places_own_weight(name):
    coords, longlat = layout(name, N)
    others = layout(name, 400, seed=1)[0]
    space, values = Space(coords, longlat), np.random.default_rng(0).normal(size=(N, 3))
    own, away = ((haversine if longlat else cdist)(c, coords) for c in (coords, others))
    here, there = (KernelSums(space, p, method="fast") for p in (None, Places(others)))
    kernels = [Kernel("exponential", share * own.max()) for share in (1, 0.05, 0.005)]
    kernels += [Kernel("bisquare", k, True) for k in (60, 1500, N)]
    for kernel in [*kernels, Kernel("bisquare", own.max() / 3), Kernel("tricube", 200, True)]:
        W, V = weights(kernel, own), weights(kernel, away) ** 2
        np.fill_diagonal(W, 0)
        found = here(kernel, values, leave_out=True), there(kernel, values, squared=True)
        for sums, matrix in zip(found, (W, V), strict=True):
            allowed = 1e-8 * matrix.sum(axis=1, keepdims=True) + 1e-120
            assert np.all(np.abs(sums - matrix @ values) <= allowed), kernel


@pytest.mark.parametrize("seed", range(12))
def test_the_kth_distance_is_that_of_a_sort(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 900))
    coords = np.round(rng.standard_t(2, (n, 2)), int(rng.integers(0, 4)))  # ties, piles and strays
    cells, ranked = CellTree(Space(coords).points), np.sort(cdist(coords, coords), axis=1)
    for k in {1, 2, n, *rng.integers(1, n + 1, 4).tolist()}:
        found = neighbour_distances(cells, cells, k, Deadline())
        assert_allclose(found, ranked[cells.order, k - 1], rtol=1e-11, atol=1e-13)


FIXED, ADAPTIVE = GWRSpec(), GWRSpec("bisquare", True, "aicc")


@pytest.mark.parametrize(
    ("name", "spec"),
    [("clusters", ADAPTIVE), ("repeats", ADAPTIVE), ("outliers", FIXED), ("meridian", FIXED)],
)
def test_a_search_ends_where_the_direct_one_does(name, spec):
    (coords, longlat), rng = layout(name, 2000), np.random.default_rng(3)
    X = np.column_stack([rng.normal(size=(2000, 2)), rng.random(2000) < 0.03])
    wave = np.sin(8 * np.argsort(np.argsort(coords[:, 1])) / 2000)
    y = X @ [1, 2, 1] + 2 * wave * X[:, 0] + rng.normal(size=2000)
    subsets, space = [[0, 1, 2], [0, 2]], Space(coords, longlat)
    with using_threads():
        fast, direct = (
            dict(fit_subsets(X, GWRResponse(y), subsets, KernelSums(space, method=way), spec))
            for way in ("fast", "direct")
        )
    for i, fit in direct.items():
        assert fast[i].bandwidth == fit.bandwidth
        assert fast[i].aicc == pytest.approx(fit.aicc, rel=1e-9)
        scale = np.abs(fit.coefficients).max(axis=0)
        assert np.all(np.abs(fast[i].coefficients - fit.coefficients) <= 1e-6 * scale)


def test_the_number_of_threads_changes_nothing():
    space, values = Space(*layout("clusters", N)), np.random.default_rng(0).normal(size=(N, 2))
    for kernel in (Kernel("exponential", 0.05), Kernel("bisquare", 700, True)):
        found = []
        for threads in (1, 3):
            with using_threads(threads):
                found.append(KernelSums(space, method="fast")(kernel, values))
        assert np.array_equal(*found)
