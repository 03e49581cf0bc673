"""What the maps show, against figures worked out apart from them."""

from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.colors import to_rgba
from pyproj import CRS, Geod, Transformer

import igwr_bridge as igwr
from igwr_bridge._base.clock import Clock
from igwr_bridge._report.figures.catalogue import Figures
from igwr_bridge._report.figures.ground import Ground
from igwr_bridge._report.figures.maps import Maps, Panel
from igwr_bridge._report.figures.periods import periods
from igwr_bridge._report.figures.scale_bar import Ruler
from igwr_bridge._report.figures.scales import Scale, ratio_text
from igwr_bridge._report.tables.latex import latex_table
from igwr_bridge._report.tables.sheet import Sheet

WHERE = {"coords": ("u", "v"), "longlat": False, "engine": "native", "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def rows(n=120):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.uniform(size=(n, 3)), columns=["u", "v", "a"])
    data["year"] = rng.integers(1993, 1999, n)
    noise = rng.normal(0, 0.2, n)
    return data.assign(y=data.u - 0.5 + data.a - 0.5 + 0.1 * (data.year - 1995.5) + noise)


def shown(ax):
    return ax.collections[0].get_array().filled(np.nan)


def test_a_scale_is_centred_only_where_the_sign_changes():
    values = np.linspace(5, 6, 100)
    for sign in (1, -1):
        scale = Scale.of("signed", [np.r_[sign * values, -sign * 1e6, sign * 1.0]])
        ends = sorted(np.abs([scale.colours.norm.vmin, scale.colours.norm.vmax]))
        assert ends == pytest.approx([5, 6], abs=0.05)
        red, _, blue, _ = scale.colours.to_rgba(scale.limited(sign * np.array([6, 1, -1.0]))).T
        assert list(np.sign(red - blue)[[0, 2]]) == [sign, -sign]
        assert scale.colours.to_rgba(sign * ends[0])[0] == red[1]
    assert Scale.of("signed", [values, -values / 9]).colours.norm(0) == 0.5
    assert [ratio_text(np.log(r)) for r in (0.5, 1.000023, 1234)] == ["0.5", "1.000023", "1,230"]


@pytest.mark.parametrize("model", ["BGWR", "MGWR", "global"])
def test_the_intercept_is_that_of_a_fit_to_centred_predictors(model):
    data = rows()
    centred = data.assign(a=data.a - data.a.mean(), year=data.year - data.year.mean())
    fit, other = (igwr.fit("y ~ a + year", d, model=model, **WHERE) for d in (data, centred))
    further = fit._content().models[model].further
    np.testing.assert_allclose(further.coefficients, other.coefficients, atol=1e-6)
    np.testing.assert_allclose(further.std_errors, other.std_errors, rtol=1e-5)
    if model == "BGWR":
        passed = (other.t_values.Intercept.abs() > other.critical_t()).to_numpy()
        assert 0 < passed.mean() < 1
        drawn = shown(igwr.plots.coefficient_map(fit, "Intercept", mute=True))
        np.testing.assert_allclose(drawn, other.coefficients.Intercept.where(passed), atol=1e-6)
        np.testing.assert_allclose(shown(fit.plot("std_errors", "a").axes[0]), fit.std_errors.a)
        np.testing.assert_allclose(shown(fit.plot("local_r2").axes[0]), fit.local_r2)
        drawn = shown(fit.plot("diagnostics", "vif_a").axes[0])
        np.testing.assert_allclose(drawn, fit.diagnostics.vif_a)
        line = fit.plot("bandwidth_profile").axes[0].lines
        assert line[0].get_ydata().min() == fit.bandwidth_profile().criterion.min()
        assert line[1].get_xdata()[0] == fit.bandwidth
        for kind, why in (("ratios", "Only counts"), ("trends", "no times")):
            with pytest.raises(igwr.InputError, match=why):
                fit.plot(kind)


@pytest.mark.parametrize("kernel", [{"bandwidth": 4}, {"bandwidth": 30, "adaptive": True}])
def test_a_profile_in_time_has_its_own_mark_and_unit(kernel):
    data, options = rows(), {"tau": 0.25, **kernel}
    fit = igwr.fit("y ~ a", data, model="GTWR", time="year", options=options, **WHERE)
    points = data[["u", "v", "year"]].to_numpy() * [1, 1, 0.5]
    apart = np.sort(np.linalg.norm(points[:, None] - points, axis=2))
    width = np.median(apart[:, 29]) if "adaptive" in kernel else 4
    space, time = fit.plot("bandwidth_profile").axes[0].child_axes
    assert space.lines[1].get_xdata()[0] == pytest.approx(kernel["bandwidth"])
    assert time.lines[1].get_xdata()[0] == pytest.approx(width / 0.5)
    assert time.get_xlabel() == "Bandwidth (units of year)" != space.get_xlabel()


def test_the_intercept_counts_a_curve_at_the_mean():
    data = rows().assign(y=lambda d: d.y + 12 * (d.a - 0.5) ** 2 - 0.1 * (d.year - 1995.5))
    fit = igwr.fit("y ~ a", data, model="IGWR-GP", **WHERE)
    assert fit.roles.curved["a"]
    drawn = fit._content().models["IGWR-GP"].further.coefficients[:, 0]
    np.testing.assert_allclose(drawn, fit.predict(data.assign(a=data.a.mean())), atol=1e-8)


def test_ratios_are_labelled_on_a_log_scale():
    data = rows().assign(y=lambda d: np.random.default_rng(0).poisson(np.exp(2 + 2 * d.u * d.a)))
    fit = igwr.fit("y ~ a", data, model="BGWR", family="poisson", **WHERE)
    ax = igwr.plots.ratio_map(fit, "a")
    np.testing.assert_allclose(shown(ax), fit.coefficients.a, atol=0.2)
    (bar,) = ax.child_axes
    ticks = [(t.get_position()[1], float(t.get_text())) for t in bar.get_yticklabels()]
    assert len(ticks) > 2 and bar.get_ylabel() == "Rate ratio of a"
    np.testing.assert_allclose(np.exp([at for at, _ in ticks]), [ratio for _, ratio in ticks])


@pytest.mark.parametrize("polygons", [False, True])
def test_no_one_row_stands_for_a_place_of_a_panel(polygons):
    xy = np.tile([[0.0, 0], [1, 0], [0, 1]], (3, 1))
    boxes = geopandas.GeoSeries(shapely.box(*xy.T, *xy.T + 1)) if polygons else None
    ground, values = Ground.of(xy, False, boxes), np.array([1.0, -9, 0, 2, 1, 0, 6, 2, 3])
    muted = np.array([0, 1, 1, 0, 0, 1, 0, 0, 0], bool)
    drawing = Maps(ground, [Panel("", values, muted=muted)], "signed").drawing("")
    ax = drawing.on(None)
    np.testing.assert_array_equal(shown(ax), [3, -2, np.nan])
    assert tuple(ax.collections[1].get_facecolor()[0]) == to_rgba("#a6a6a6")
    assert "mean of its rows" in drawing.caption
    assert list(ground.pooled(values, None, None, "extreme").values) == [6, -9, 3]


@pytest.mark.parametrize(
    ("epsg", "text"), [(4326, "100 km"), (3857, "100 km"), (26916, "100 km"), (2240, "50 mi")]
)
def test_the_scale_bar_has_its_length_on_the_ground(epsg, text):
    there = Transformer.from_crs(4326, epsg, always_xy=True)
    (left, right), (bottom, top) = there.transform([-85.6, -80.8], [30.4, 35.0])
    ruler = Ruler.of((left, right, bottom, top), epsg == 4326, CRS(epsg))
    x = (left + right) / 2 + np.array([-0.5, 0.5]) * ruler.length
    ends = there.transform(x, np.full(2, (bottom + top) / 2), direction="INVERSE")
    metres = {"100 km": 1e5, "50 mi": 80467.2}[text]
    assert ruler.text == text
    assert Geod(ellps="WGS84").line_length(*ends) == pytest.approx(metres, rel=0.004)


def test_a_scale_bar_says_what_it_cannot_know():
    assert Ruler.of((0, 80, 0, 80), False, None) == Ruler(20, "20 units")
    assert Ruler.of((0, 40, 40, 70), True, None).text == "500 km at 55°N"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(-5, 5), st.booleans(), st.booleans())
def test_periods_part_the_rows_in_order(seed, power, dated, whole):
    time = 9000 + np.random.default_rng(seed).uniform(0, 10.0**power, 40)
    time = np.round(time) if whole else time
    cut = list(periods(time, Clock("t", dated)).values())
    assert len(cut) <= 6 and (np.sum(cut, axis=0) == 1).all()
    assert all(time[a].max() < time[b].min() for a, b in pairwise(cut))


def test_periods_follow_the_calendar():
    days = np.arange("2005-01-01", "2006-01-01", dtype="M8[D]").astype(float)
    quarters = periods(days, Clock("t", True))
    assert next(iter(quarters)) == "2005-01 to 2005-03"
    assert [rows.sum() for rows in quarters.values()] == [90, 91, 92, 92]
    assert list(periods(np.arange(2000.0, 2012), Clock()))[-1] == "2010 to 2011"


def test_a_temporal_model_has_maps_by_period_and_curves():
    data = rows().assign(day=lambda d: pd.to_datetime(d.year.astype(str)))
    fit = igwr.fit("y ~ a", data, model="GTWR", time="day", **WHERE)
    level = fit.coefficients.Intercept + data.a.mean() * fit.coefficients.a
    (maps,) = fit.plot("periods", "Intercept").axes[0].child_axes
    last = [ax for ax in maps.child_axes if ax.get_title()][-1]
    assert last.get_title().startswith("1998")
    np.testing.assert_allclose(shown(last), level.where(data.year == 1998))
    dates, medians = fit.plot("trends", "Intercept").axes[0].lines[0].get_data()
    assert list(dates) == sorted(data.day.unique())
    np.testing.assert_allclose(medians, level.groupby(data.day).median())
    assert not Figures(
        igwr.fit("y ~ a", data, model="BGWR", time="day", **WHERE)._content()
    ).changing


def test_no_column_of_a_wide_latex_table_is_left_alone():
    for count in range(5, 20):
        table = pd.DataFrame([[1.234] * count], pd.Index(["m"], name="model"), range(count))
        lines = latex_table(Sheet.of(table)).splitlines()
        assert min(line.count("1.234") for line in lines if "1.234" in line) >= 3


def test_a_slope_that_varies_in_time_only_has_a_band_and_no_map():
    data = rows().assign(y=lambda d: d.y + 2 * (d.a - 0.5) * np.sin(d.year - 1993))
    roles = {"roles": {"a": "temporal"}, "curves": False}
    fit = igwr.fit("y ~ a", data, model="IGWR-GP", time="year", options=roles, **WHERE)
    assert fit.plot("main", "a").axes[0].texts[0].get_text() == "varies in time only"
    years, effect = fit.plot("trends", "a").axes[0].lines[0].get_data()
    drawn = np.interp(data.year, years, effect)
    assert np.std(fit.coefficients.a - drawn) < 0.02 * np.std(drawn)
    with pytest.raises(igwr.InputError, match="Plot the trends"):
        fit.plot("periods", "a")
