"""What programs may rely on. Names are only ever added to these lists."""

import inspect
import json

import pytest
from samples import XY, poor_model, surface_data, too_smooth

import igwr_bridge as igwr
from igwr_bridge._cli.main import main
from igwr_bridge._cli.parser import build_parser

SHARED = {
    "coords": None,
    "longlat": None,
    "distances": None,
    "p": "aicc",
    "sigma": "auto",
    "max_correlation": 0.9,
    "include": (),
    "exclude": (),
    "constraints": (),
    "solver": "native",
    "tol": 1e-4,
    "max_iter": 100,
    "time_limit": None,
    "missing": "drop",
    "sums": "auto",
    "threads": None,
    "progress": True,
}
SHARED |= {"no_data": None, "time": None}
MODEL = {"engine": "auto", "standardize": True, "options": None}
MODEL |= {"family": "gaussian", "weights": None}
PATH = SHARED | {"bandwidth": "global", "focal": None}
FIT = PATH | MODEL | {"model": None}
COMPARE = SHARED | MODEL | {"models": None, "folds": 0, "fold_by": "random", "seed": 0}
COMPARE |= {"repeats": 1, "groups": None, "test": None, "truth": None}
READ = dict.fromkeys(["sheet", "layer", "encoding", "separator", "decimal", "header_row"])
READ |= {"date_order": None}
PLACES = {"coords": None, "distances": None, "time": None}
BACK = {"back_transform": False}

MODEL_FIT = """model engine formula n longlat settings notes selected p coefficients fitted
residuals singular bandwidth rss r2 adj_r2 enp aicc symm_diff moran_i range_to_mean steps summary
plot report to_frame optimal std_errors t_values critical_t local_r2 predict coefficients_at save
predict_interval roles stability test_variation family deviance deviance_explained dispersion
curves surface write_raster coefficient_table theta diagnostics test_residuals bandwidth_profile
bandwidth_interval robust_weights"""
FURTHER = """stability test_variation test_residuals coefficient_table diagnostics bandwidth_profile
bandwidth_interval"""
IGWR_FIT = "gamma sigma objective history converged solver gap loo_r2 condition_numbers"
COLUMNS = """status engine p selected bandwidth sigma rss r2 adj_r2 enp aicc symm_diff range_to_mean
moran_i seconds cv_rmse cv_r2 cv_rmse_sd cv_r2_sd global_cv_rmse global_cv_r2 cv_engine
cv_mae cv_coverage note"""
FIT_JSON = """model engine formula n longlat p selected gamma bandwidth sigma objective converged
solver optimal gap rss r2 adj_r2 enp aicc loo_r2 moran_i notes settings family deviance
deviance_explained roles curves"""


def words(text):
    return set(text.split())


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_exported_names():
    assert public(igwr) == words(
        "fit fit_path compare load read load_dataset plots IGWR Fit FitPath ModelFit Comparison "
        "InputError IGWRWarning study simulate"
    )
    assert all(getattr(igwr, name) for name in igwr.__all__)
    assert issubclass(igwr.InputError, ValueError)
    assert set(igwr.plots.__all__) == words(
        "coefficient_map bandwidth_map variable_map correlation_matrix rss_by_p subsets_by_p "
        "convergence held_out_errors box_plot differences residual_map curves ratio_map "
        "std_error_map local_r2_map diagnostic_map bandwidth_profile period_map trends"
    )


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (igwr.fit, "formula data", FIT),
        (igwr.fit_path, "formula data", PATH | {"max_p": None}),
        (igwr.compare, "formula data", COMPARE),
        (igwr.study, "spec out models", {"workers": None, "scheduler": None, "progress": True}),
        (igwr.read, "path", READ),
        (igwr.load, "path", {}),
        (igwr.simulate, "design n seed family", {"trials": None}),
        (igwr.load_dataset, "name", {}),
        (igwr.Fit.predict, "self data", PLACES | BACK),
        (igwr.Fit.coefficients_at, "self places", PLACES),
        (igwr.Fit.predict_interval, "self data level", PLACES | BACK | {"weights": None}),
        (igwr.Fit.surface, "self places resolution", {"coords": None, "time": None}),
        (igwr.Fit.write_raster, "self path resolution", {"time": None, "overwrite": False}),
        (igwr.Fit.stability, "self replicates seed", {"progress": True}),
        (igwr.Fit.test_variation, "self replicates seed", {"progress": True}),
        (igwr.Comparison.differences, "self against", {}),
        (igwr.Fit.critical_t, "self alpha", {}),
        (igwr.Fit.save, "self path", {"overwrite": False}),
        (igwr.Fit.report, "self folder", {"overwrite": False}),
        (igwr.Comparison.report, "self folder", {"overwrite": False}),
        (
            igwr.IGWR,
            "p",
            {
                k: FIT[k]
                for k in FIT.keys() - words("p distances missing progress focal no_data weights")
            },
        ),
        (igwr.IGWR.fit, "self X y geometry sample_weight time", {}),
        (igwr.IGWR.predict, "self X geometry time", {}),
        (igwr.IGWR.score, "self X y geometry sample_weight time", {}),
        (igwr.plots.coefficient_map, "result column ax", {"mute": False}),
        (igwr.plots.box_plot, "table metric ax", {}),
    ],
)
def test_arguments_and_defaults(function, positional, keywords):
    found = inspect.signature(function).parameters.values()
    assert [p.name for p in found if p.kind != p.KEYWORD_ONLY] == positional.split()
    assert {p.name: p.default for p in found if p.kind == p.KEYWORD_ONLY} == keywords


@too_smooth
@poor_model
def test_fields_of_results():
    given = []

    def mine(problem):
        given.append(problem)
        return [0, 1, 1]

    data = surface_data()
    result = igwr.compare("y ~ a + b", data, coords=XY, models=["IGWR-G", mine], folds=2)
    path = igwr.fit_path("y ~ a + b", data, coords=XY)
    assert public(result.fits["mine"]) == words(MODEL_FIT)
    assert public(result.fits["IGWR-G"]) == words(MODEL_FIT) | words(IGWR_FIT)
    assert public(result) == words(
        "table fits folds cv_predictions formula n longlat settings notes summary plot report "
        "verdict differences"
    )
    assert list(result.table) == COLUMNS.split()
    assert public(given[0]) == words(
        "y X columns coords longlat distances p options family theta weights offset time"
    )
    assert public(path) == words("table best plot")
    assert set(path.table) == words(
        "selected objective rss r2 adj_r2 enp aicc loo_r2 sigma gamma bandwidth converged optimal "
        "note"
    )
    assert set(path[1].to_frame()) == words(
        "Intercept a Intercept_se a_se Intercept_t a_t local_r2 condition_number gamma bandwidth "
        "fitted residual singular observed Intercept_sig a_sig"
    )


def test_flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    found = {
        name: {a.dest for a in parser._actions} - {"help"} for name, parser in commands.items()
    }
    common = READ.keys() | words("file out overwrite")
    assert found == {
        "compare": common | COMPARE.keys() | words("formula json"),
        "fit": common | FIT.keys() | words("formula json save seed plot") | words(FURTHER),
        "predict": common | words("model coords distances interval weights time back_transform"),
        "surface": words("model out resolution places coords time overwrite"),
        "study": words("study out scheduler workers progress"),
        "simulate": words("design n seed family trials out truth overwrite"),
        "doctor": set(),
    }
    for parser in commands.values():
        for action in parser._actions[1:]:
            flag = {"p": "-p", "n": "-n", "progress": "--no-progress"}.get(action.dest)
            assert action.option_strings[:1] in ([], [flag or f"--{action.dest.replace('_', '-')}"])


def test_json_fields(capsys):
    assert main(["fit", "georgia", "-p", "1", "--json"]) == 0
    assert set(json.loads(capsys.readouterr().out)) == words(FIT_JSON)
    assert (
        main(["compare", "georgia", "--models", "IGWR-G", "-p", "1", "--folds", "2", "--json"]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert set(found) == words("verdict models differences formula n longlat notes settings")
    assert set(found["models"][0]) == {"model"} | words(COLUMNS)
