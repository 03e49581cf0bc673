"""`test_residuals`, and the analysis of variance against global regression."""

import numpy as np
import pytest
from samples import XY, quietly, surface_data
from scipy import stats
from scipy.spatial import KDTree

import igwr_bridge as igwr
from igwr_bridge._scoring.global_pattern import pattern_p_value

NARROW = {"kernel": "bisquare", "adaptive": True, "bandwidth": 40}


def fitted(model, data, **given):
    return quietly(igwr.fit, "y ~ a + b", data, coords=XY, model=model, engine="native", **given)


def nearest(data):
    xy, weights = data[list(XY)].to_numpy(), np.zeros((len(data), len(data)))
    weights[np.arange(len(data))[:, None], KDTree(xy).query(xy, 9)[1][:, 1:]] = 1 / 8
    return weights


def test_a_global_fit_has_cliff_and_ords_moments():
    data = surface_data(150).assign(y=np.random.default_rng(4).normal(size=150))
    fit, W, X = fitted("global", data), nearest(data), np.c_[np.ones(150), data.a, data.b]
    M, df, found = np.eye(150) - X @ np.linalg.pinv(X), 147, fit.test_residuals()
    mean = np.trace(M @ W) / df
    second = np.trace(M @ W @ M @ (W + W.T)) + np.trace(M @ W) ** 2
    sd = np.sqrt(second / (df * (df + 2)) - mean**2)
    assert found.statistic == pytest.approx(fit.moran_i)
    assert found.expected == pytest.approx(mean, abs=0.15 * sd)
    assert found.p_value == pytest.approx(stats.norm.sf(found.statistic, mean, sd), abs=0.06)


def test_a_local_fit_keeps_the_level_and_has_power():
    data, rng = surface_data(150, noise=0), np.random.default_rng(0)
    spread = np.linalg.inv(np.eye(150) - 0.8 * nearest(data))

    def tested(errors):
        y = data.y + 3 * np.sin(data.north / 200) + errors
        return fitted("BGWR", data.assign(y=y), options=NARROW).test_residuals()

    null = [tested(rng.normal(size=150)) for _ in range(12)]
    assert all(found.expected < -0.04 for found in null)
    assert sum(found.p_value < 0.05 for found in null) <= 2
    assert sum(tested(spread @ rng.normal(size=150)).p_value < 0.05 for _ in range(6)) >= 4


def test_in_a_panel_neighbours_share_their_time():
    places = surface_data(30)
    data = surface_data(coords=np.tile(places[list(XY)], (4, 1))).assign(t=np.arange(120) // 30)
    data = data.assign(y=np.random.default_rng(0).normal(size=120))
    fit = fitted("global", data.sample(frac=1, random_state=0), time="t")
    e, W = fit.residuals.sort_index().to_numpy(), np.kron(np.eye(4), nearest(places))
    assert fit.test_residuals().statistic == pytest.approx(e @ W @ e / (e @ e))


def test_contiguity_equals_its_graph_and_bad_neighbours_are_refused(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    import shapely
    from libpysal.weights import lat2W

    u, v = np.divmod(np.arange(64), 8)
    data = surface_data(coords=np.c_[u, v])
    cells = geopandas.GeoDataFrame(data, geometry=shapely.box(u, v, u + 1, v + 1), crs=3857)
    fit = quietly(igwr.fit, "y ~ a + b", cells, model="global")
    fit.save(tmp_path / "cells.igwr")
    loaded = igwr.load(tmp_path / "cells.igwr")
    for rule in ("queen", "rook"):
        graph = lat2W(8, 8, rook=rule == "rook")
        np.testing.assert_allclose(fit.test_residuals(rule), fit.test_residuals(graph))
        np.testing.assert_allclose(loaded.test_residuals(rule), fit.test_residuals(graph))
    for bad, message in (("queen", "needs polygons"), (0, "count of 1"), (63, "fewer neighbours")):
        with pytest.raises(igwr.InputError, match=message):
            fitted("global", data).test_residuals(bad)


def test_the_analysis_of_variance_from_an_explicit_hat_matrix():
    data = surface_data(80, noise=6)
    fit, X = fitted("BGWR", data, options=NARROW), np.c_[np.ones(80), data.a, data.b]
    d = np.linalg.norm(data[list(XY)].to_numpy()[:, None] - data[list(XY)].to_numpy(), axis=2)
    kernel = np.maximum(1 - (d / np.sort(d)[:, [39]]) ** 2, 0) ** 2
    S = np.array(
        [x @ np.linalg.solve(X.T * w @ X, X.T * w) for x, w in zip(X, kernel, strict=True)]
    )
    left, rss = np.square(np.eye(80) - S).sum(), np.linalg.lstsq(X, data.y, rcond=None)[1][0]
    ratio = (rss - fit.rss) / (77 - left) / (fit.rss / left)
    *found, p_value = fit._anova().loc["BGWR"]
    np.testing.assert_allclose(found, [left, fit.rss, 77 - left, rss - fit.rss, ratio], rtol=1e-6)
    assert p_value >= stats.f.sf(ratio, 77 - left, left) * (1 - 1e-6)
    with pytest.raises(igwr.InputError, match="global already"):
        fitted("global", data)._anova()
    overall, errors = fitted("global", data), fitted("SEM", data)
    penalty = 2 * 80 * (5 / 74 - 4 / 75)  # AICc's, for one more parameter
    assert errors._anova().statistic["SEM"] == pytest.approx(overall.aicc - errors.aicc + penalty)


@pytest.mark.parametrize("layout", ["grid", "repeated", "distances"])
def test_no_test_depends_on_the_order_of_rows(layout):
    place = np.maximum(np.arange(90) // 3, 4) if layout == "repeated" else np.arange(90)
    xy = 0.1 * np.column_stack(np.divmod(place, 9))
    data = surface_data(coords=xy).assign(y=np.random.default_rng(1).normal(size=90))

    def figures(rows):
        given = {"coords": XY, "longlat": False}
        if layout == "distances":
            given = {"distances": np.abs(xy[rows, None] - xy[rows]).sum(axis=2)}
        options = {"kernel": "gaussian", "adaptive": False, "bandwidth": 0.2}
        given |= {"model": "BGWR", "engine": "native", "options": options}
        fit = quietly(igwr.fit, "y ~ a + b", data.iloc[rows], **given)
        tested = fit.test_residuals(3)
        assert fit.moran_i == pytest.approx(fit.test_residuals().statistic)
        pattern = pattern_p_value(fit._fitted.problem, [], np.full(90, data.y.mean()), False)
        return [fit.moran_i, *tested, fit._anova().p_value["BGWR"], pattern]

    shuffled = np.random.default_rng(0).permutation(90)
    np.testing.assert_allclose(figures(shuffled), figures(np.arange(90)), rtol=1e-6)


def test_a_places_own_effect_is_no_evidence_against_global_regression():
    rng, place = np.random.default_rng(0), np.arange(180) % 30
    data = surface_data(coords=surface_data(30)[list(XY)].to_numpy()[place])

    def tested(y, rows=slice(None)):
        return fitted("BGWR", data.assign(y=y)[rows], options=NARROW)._anova()

    null = [tested(2 * rng.normal(size=30)[place] + rng.normal(size=180)) for _ in range(8)]
    plain = [stats.f.sf(*table.loc["BGWR", ["statistic", "df", "residual_df"]]) for table in null]
    assert np.median(plain) < 0.001
    assert sum(table.p_value["BGWR"] <= 0.05 for table in null) <= 1
    assert "30 places are the sample" in null[0].attrs["notes"][0]
    y = stats.zscore(data.north) * stats.zscore(data.a) + rng.normal(size=180)
    assert tested(y).p_value["BGWR"] <= 0.01
    few = tested(y, place < 12)
    assert np.isnan(few.p_value["BGWR"])
    assert "only 12 places" in few.attrs["notes"][0]
