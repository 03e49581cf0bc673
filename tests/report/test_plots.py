import io
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import igwr_bridge as igwr
from igwr_bridge import plots
from igwr_bridge._report.figures.drawing import tick
from igwr_bridge._report.figures.ground import Ground
from igwr_bridge._report.figures.maps import Maps, Panel
from igwr_bridge._report.figures.scales import Scale

FORMULA = "PctBach ~ TotPop90 + PctRural + PctEld + PctFB + PctPov + PctBlack"
WHERE = {"coords": ("Longitud", "Latitude"), "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")


def broken(problem):
    raise RuntimeError("no fit")


@pytest.fixture(scope="module")
def georgia():
    return igwr.load_dataset("georgia")


@pytest.fixture(scope="module")
def result(georgia):
    models = ["IGWR-G", "IGWR-L", "FS", "GWL", broken]
    return igwr.compare(FORMULA, georgia, p=4, models=models, engine="native", folds=2, **WHERE)


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure((7, 5))).figure.add_subplot()


def panels(ax):
    return {inset.get_title(): inset for inset in ax.child_axes if inset.get_title()}


def shown(ax):
    return ax.collections[0].get_array().filled(np.nan)


def labels(axis):
    return [text.get_text() for text in axis.get_majorticklabels()]


def test_coefficient_maps_share_one_scale_that_spans_their_values(result, georgia, ax):
    assert plots.coefficient_map(result, "PctEld", ax) is ax
    maps = panels(ax)
    assert list(maps) == ["IGWR-G", "IGWR-L", "FS", "GWL (×: zero)", "broken"]
    norms = {maps[name].collections[0].norm for name in list(maps)[:4]}
    slopes = pd.concat([fit.coefficients["PctEld"] for fit in result.fits.values()])
    (norm,) = norms
    assert (norm.vmin, norm.vmax) == (slopes.min(), slopes[slopes != 0].max())
    np.testing.assert_array_equal(shown(maps["FS"]), result.fits["FS"].coefficients["PctEld"])
    crosses = shapely.points(maps["GWL (×: zero)"].lines[0].get_xydata())
    zeros = georgia.geometry[result.fits["GWL"].coefficients["PctEld"] == 0]
    assert len(zeros) and shapely.contains(zeros.to_numpy(), crosses).all()
    assert maps["broken"].texts[0].get_text() == "did not finish"


def test_each_polygon_is_drawn_where_its_row_is(result, georgia, ax):
    plots.variable_map(result, "PctBach", ax)
    np.testing.assert_array_equal(shown(ax), georgia["PctBach"])
    inside = shapely.get_coordinates(georgia.representative_point())
    paths = ax.collections[0].get_paths()
    assert all(path.contains_point(point) for path, point in zip(paths, inside, strict=True))


def test_a_model_that_left_a_variable_out_says_so(result, ax):
    plots.coefficient_map(result, "PctBlack", ax)
    assert panels(ax)["IGWR-G"].texts[0].get_text() == "not selected"


def test_bandwidths_are_the_fits_own(result, ax):
    plots.bandwidth_map(result, ax)
    np.testing.assert_array_equal(shown(panels(ax)["IGWR-L"]), result.fits["IGWR-L"].bandwidth)


def test_the_path_below_a_given_p_is_the_papers(result, ax):
    lines = {line.get_label(): line for line in plots.rss_by_p(result, ax).lines}
    assert list(lines["IGWR-G"].get_xdata()) == [1, 2, 3, 4]
    assert lines["IGWR-G"].get_ydata() == pytest.approx([2020, 1592, 1479, 1393], abs=1.5)
    assert lines["IGWR-L"].get_ydata() == pytest.approx([2054, 1631, 1509, 1419], abs=1.5)
    ax.clear()
    plots.subsets_by_p(result, ax)
    assert labels(ax.yaxis) == ["PctFB", "TotPop90", "PctRural", "PctEld"]
    assert [sorted(line.get_ydata()) for line in ax.lines[:3]] == [[0], [0, 1], [0, 1, 2]]


def test_convergence_correlations_and_folds_show_the_numbers(result, georgia, ax):
    plots.convergence(result, ax)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result.fits["IGWR-G"].history)
    ax.clear()
    plots.correlation_matrix(result, ax)
    expected = georgia[labels(ax.yaxis)].corr()
    assert len(expected) == 7
    np.testing.assert_allclose(ax.images[0].get_array(), expected, atol=1e-12)
    ax.clear()
    plots.held_out_errors(result, ax)
    row = result.table.loc["IGWR-G"]
    assert np.std(ax.lines[0].get_ydata(), ddof=1) == pytest.approx(row["cv_rmse_sd"])
    assert ax.lines[1].get_ydata()[0] == pytest.approx(row["cv_rmse"])
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(row["global_cv_rmse"])


def test_box_plots_keep_the_models_order_and_count_what_is_missing(ax):
    table = pd.DataFrame({"dataset": [*"abc"] * 2, "model": [*"ZZZAAA"]})
    table["r2"] = [0.1, 0.2, 0.9, 0.5, np.nan, 0.7]
    plots.box_plot(table.set_index(["dataset", "model"]), "r2", ax)
    assert labels(ax.xaxis) == ["Z", "A"] and ax.texts[0].get_text() == "2 of 3"
    means = [line.get_ydata()[0] for line in ax.lines if line.get_marker() == "D"]
    assert means == pytest.approx([0.4, 0.6])
    with pytest.raises(igwr.InputError, match=r"no column 'R2'\. Did you mean 'r2'"):
        plots.box_plot(table, "R2", ax)
    with pytest.raises(igwr.InputError, match="one number a row"):
        plots.box_plot(table, "dataset", ax)


def test_names_are_no_maths_and_need_no_font(ax):
    names = [r"$\nosuch{$", "_hidden", "人口\U0010fffd"]
    plots.box_plot(pd.DataFrame({"model": names, "$a^$": [1, 2, 3]}), "$a^$", ax)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for kind in ("png", "pdf"):
            ax.figure.savefig(io.BytesIO(), format=kind)
    assert labels(ax.xaxis)[0] == r"\$\nosuch{\$" and labels(ax.xaxis)[2].endswith("[U+10FFFD]")


@pytest.mark.parametrize(
    "plot",
    sorted(
        set(plots.__all__)
        - {"box_plot", "variable_map", "curves", "ratio_map", "period_map", "trends"}
        - {"std_error_map", "local_r2_map"}  # laid out as the residuals are
    ),
)
def test_nothing_sticks_out_of_a_new_figure(result, plot):
    alone = plot in ("bandwidth_map", "convergence", "diagnostic_map")
    figure = getattr(plots, plot)(result.fits["IGWR-L"] if alone else result).figure
    figure.draw_without_rendering()
    used = figure.get_tightbbox()
    pyplot.close(figure)
    assert (used.min >= -0.01).all() and (used.max <= figure.get_size_inches() + 0.01).all()


def test_what_cannot_be_drawn_says_why(result, ax):
    with pytest.raises(igwr.InputError, match="Did you mean 'PctFB'"):
        plots.coefficient_map(result, "pctfb", ax)
    with pytest.raises(igwr.InputError, match="Only IGWR"):
        plots.convergence(result.fits["GWL"], ax)
    with pytest.raises(igwr.InputError, match="folds=5"):
        plots.held_out_errors(result.fits["FS"], ax)
    with pytest.raises(igwr.InputError, match="got a DataFrame"):
        plots.rss_by_p(result.table, ax)


def test_plot_methods_give_figures_that_pyplot_will_show(result, georgia):
    xy = georgia[["X", "Y"]].to_numpy()
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    unplaced = igwr.fit("PctBach ~ PctFB", georgia[["PctBach", "PctFB"]], distances=distances)
    path = igwr.fit_path("PctBach ~ PctFB + PctEld", georgia, **WHERE)
    figures = [thing.plot() for thing in (result.fits["IGWR-G"], path, unplaced)]
    assert all(pyplot.fignum_exists(figure.number) for figure in figures)
    titles = ["Intercept at the means", *result.fits["IGWR-G"].coefficients.columns[1:]]
    assert list(panels(figures[0].axes[0])) == titles
    assert figures[2].axes[0].get_ylabel() == "Coefficient of PctFB"
    for figure in figures:
        pyplot.close(figure)
    with pytest.raises(igwr.InputError, match="only distances"):
        plots.coefficient_map(unplaced)


@pytest.mark.parametrize("polygons", [False, True])
def test_places_across_the_180th_meridian_stay_together_and_in_proportion(polygons):
    lon, lat = np.array([172.0, 178, -178, -172]), np.array([55.0, 58, 62, 65])
    boxes = geopandas.GeoSeries(shapely.box(lon - 1, lat - 1, lon + 1, lat + 1), crs=4326)
    ground = Ground.of(np.column_stack([lon, lat]), True, boxes if polygons else None)
    assert np.diff(ground.xy[:, 0]) == pytest.approx([6, 4, 6])
    assert ground.bounds[1] - ground.bounds[0] < 20 and ground.aspect == pytest.approx(2)


@pytest.mark.parametrize("lon", [[-10, 0, 10], [-179, -60, 60, 179], [170, 190]])
def test_other_longitudes_are_left_as_they_are(lon):
    lon = np.linspace(lon[0], lon[-1], 10 * len(lon))
    coords = np.column_stack([lon, lon / 10])
    np.testing.assert_array_equal(Ground.of(coords, True, None).xy, coords)


def test_a_hole_stays_open(ax):
    shell, hole = shapely.box(0, 0, 3, 3).exterior, shapely.box(1, 1, 2, 2).exterior
    ground = Ground.of(None, False, geopandas.GeoSeries([shapely.Polygon(shell, [hole])]))
    Maps(ground, [Panel("", np.ones(1))], "diverging").drawing("").on(ax)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    (x, y), (u, v) = ax.transData.transform([(1.5, 1.5), (0.5, 1.5)]).astype(int)
    assert pixels[y, x, 1] == 255 and pixels[v, u, 1] < 50


def test_many_points_become_a_grid_the_right_way_up(ax):
    xy = np.random.default_rng(0).uniform(size=(200_000, 2))
    values = np.where(xy[:, 0] > 0.8, np.nan, xy[:, 1] - 0.5)
    Maps(Ground.of(xy, False, None), [Panel("", values, "zero")], "diverging").drawing("").on(ax)
    image = ax.images[0]
    red, _, blue, alpha = np.moveaxis(np.asarray(image.get_array()), 2, 0)
    assert image.origin == "lower" and max(red.shape) <= 300
    warmth = np.where(alpha > 0, red - blue, np.nan)
    assert np.nanmean(warmth[20:60, 20:200]) < -0.3 and np.nanmean(warmth[-60:-20, 20:200]) > 0.3
    assert np.nanmax(np.abs(warmth[:, -50:-15])) == 0


def test_a_few_extremes_do_not_wash_out_a_scale():
    scale = Scale.of("diverging", [np.linspace(-1, 1, 200), np.array([0.5] * 199 + [1e6])])
    assert scale.colours.norm.vmax <= 1 and scale.above
    assert Scale.of("positive", [np.full(5, np.inf)]).colours.norm.vmin > 0


def test_numbers_on_axes():
    texts = [tick(v) for v in (0, -0.25, 648951, 2.342e-5, -1e9)]
    assert texts == ["0", "−0.25", "649,000", "2.34×10⁻⁵", "−1×10⁹"]


def test_only_unweighted_gaussian_residuals_are_called_plain(georgia):
    def labels(**given):
        fit = igwr.fit("PctBach ~ PctRural", georgia, model="BGWR", engine="native", **given)
        figure = plots.residual_map(fit).figure
        return {text.get_text() for text in figure.findobj(Text)}

    with warnings.catch_warnings(action="ignore"):
        assert "Residual" in labels() and "Pearson residual" in labels(weights="TotPop90")
