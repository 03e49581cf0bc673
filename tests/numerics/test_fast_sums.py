"""The linear-time sums against the direct ones."""

import brute_force
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import LAYOUTS, layout
from samples import XY, quietly, surface_data, too_smooth

import igwr_bridge as igwr
from igwr_bridge._base.space import Space
from igwr_bridge._numerics.sums.patches import Patches
from igwr_bridge._numerics.sums.routine import Sums

N = 4000


def assert_close(ours, direct, tolerance=1e-6):
    ours, direct = np.asarray(ours), np.asarray(direct)
    assert np.all(np.abs(ours - direct) <= tolerance * np.abs(direct).max(axis=0))


KERNELS = [("global", 1.5), ("local", 0.05), ("global", 0.2), ("local", 1.5), ("global", 0.01)]


@pytest.mark.parametrize(
    ("name", "bandwidth", "sigma"),
    # Each layout takes two kernels in turn, so each kernel meets at least two layouts.
    [(name, *KERNELS[(3 * i + k) % 5]) for i, name in enumerate(LAYOUTS) for k in range(2)],
)
def test_the_fast_fit_is_the_direct_fit(name, bandwidth, sigma):
    # Grids need this many rows to pay. Over the whole globe they do not pay even then.
    coords, longlat = layout(name, 1000 if name == "globe" else 2500)
    data = surface_data(coords=coords)
    given = {"coords": XY, "longlat": longlat, "p": 3, "bandwidth": bandwidth, "sigma": sigma}
    fast, direct = (quietly(igwr.fit, "y ~ .", data, sums=s, **given) for s in ("fast", "direct"))
    assert fast.selected == direct.selected
    assert fast.objective == pytest.approx(direct.objective, rel=1e-8)
    assert_close(fast.coefficients, direct.coefficients)
    assert fast.singular.equals(direct.singular)


@pytest.mark.parametrize(
    ("name", "bandwidth"), [("clusters", "global"), ("clusters", "local"), ("meridian", "global")]
)
def test_cv_diagnostics_and_prediction_agree_too(name, bandwidth):
    coords, longlat = layout(name, 1500)
    data, new = surface_data(coords=coords, noise=2), surface_data(coords=coords[:400] + 1e-3)
    given = {"coords": XY, "longlat": longlat, "p": 2, "bandwidth": bandwidth, "sigma": "cv"}
    fast, direct = (quietly(igwr.fit, "y ~ .", data, sums=s, **given) for s in ("fast", "direct"))
    assert fast.sigma == pytest.approx(direct.sigma, rel=1e-6)
    assert_close(fast.to_frame().astype(float), direct.to_frame().astype(float))
    assert_close(quietly(fast.predict, new), quietly(direct.predict, new))


@pytest.mark.parametrize("bandwidth", ["global", "local"])
@too_smooth
def test_the_work_is_not_quadratic(bandwidth, monkeypatch):
    """Counts each pass's pairs of points and nodes, at two sizes."""
    counts, real = [], Sums._passes

    def counting(*given):
        for work, jobs in real(*given):
            counts.extend(pairs_in(work, job) for job in jobs)
            yield work, jobs

    def work_for(n, sums):
        counts.clear()
        given = {"p": 2, "sigma": 1, "bandwidth": bandwidth, "sums": sums}
        fit = igwr.fit("y ~ .", surface_data(n), coords=XY, **given)
        fit.summary()
        fit.predict(surface_data(n, seed=1))
        return sum(counts)

    monkeypatch.setattr(Sums, "_passes", counting)
    assert work_for(20_000, "auto") < 5 * work_for(5000, "auto")
    assert work_for(800, "direct") > 12 * work_for(200, "direct")


def pairs_in(work, job):
    if isinstance(job, Patches):
        sizes = work.sources.tree.stop - work.sources.tree.start
        return np.diff(job.edges) @ [sizes[job.cells[slice(*met)]].sum() for met in job.met]
    nodes = sum(work.nodes[cell][0].size for cell in job.cells)
    if job.grid is None:
        return len(job.rows) * (len(work.Z[job.loose]) + nodes)
    return job.grid.size * (len(job.rows) + len(job.loose) + nodes)


@settings(max_examples=30)
@given(name=st.sampled_from(LAYOUTS), n=st.integers(5, 900), seed=st.integers(0, 1000))
def test_the_largest_distance_is_exact(name, n, seed):
    coords, longlat = layout(name, n, seed)
    expected = brute_force.distances(coords, coords, longlat).max()
    assert Space(coords, longlat).largest == pytest.approx(expected, rel=1e-9)


@too_smooth
def test_the_thread_count_changes_no_result():
    data = surface_data(N)
    one, two = (igwr.fit("y ~ .", data, coords=XY, p=2, sigma=1, threads=t) for t in (1, 2))
    np.testing.assert_allclose(one.coefficients, two.coefficients, rtol=1e-11)


def test_sizes_past_a_limit_are_refused_at_once(monkeypatch):
    with pytest.raises(igwr.InputError, match="limited to 100,000 rows"):
        igwr.fit("y ~ a", surface_data(100_001), coords=XY, sums="direct")
    monkeypatch.setattr("igwr_bridge._models.igwr.selection.memory_budget", lambda: 10**6)
    with pytest.raises(igwr.InputError, match="the limit for that many columns is"):
        igwr.fit("y ~ .", surface_data(N), coords=XY)
