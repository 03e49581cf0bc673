"""The command line's flags. It imports nothing heavy, so that --help is immediate.

A flag that is not given is left out, so every default lives in the Python function alone.
"""

import argparse
import re
from functools import partial
from typing import Any

from igwr_bridge._base.version import __version__
from igwr_bridge._cli.values import read_codes, read_models, read_names, read_option, read_value

_FAMILIES = ("gaussian", "poisson", "quasipoisson", "negbin", "binomial")
_MODELS = (
    "IGWR-G, IGWR-L, FS, BGWR, MGWR, GWL, IGWR-M, GAM, IGWR-GP, Kriging, global, SEM, SAR, Forest, "
    "GTWR"
)
_EXIT = "Exit status: 0 success, 1 a requested model did not finish, 2 bad input, 130 Ctrl-C."


def _reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the file (each is worked out if not given)"
    ).add_argument
    add("--sheet", help="the workbook's sheet")
    add("--layer", help="the layer of a GeoPackage or zip")
    add("--encoding", help="such as utf-8 or cp1252")
    add("--separator", metavar="CHARACTER", help="between cells")
    add("--decimal", metavar="CHARACTER", help="the decimal mark: . or ,")
    add("--header-row", type=int, metavar="N", help="the row that holds the column names")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="of dates such as 03/04/96")


def _problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, shapefile, GeoPackage or GeoJSON; or georgia",
    )
    add = parser.add_argument_group("the problem").add_argument
    add("--formula", help='such as "y ~ a + b"; "y ~ ." takes every other numeric column')
    add("--coords", type=read_names, metavar="X,Y", help="two columns (default: the geometry)")
    add("--longlat", action=argparse.BooleanOptionalAction, help="whether they are degrees")
    add("--distances", metavar="FILE", help="your own n x n distances: .npy, or CSV without labels")
    add("--missing", choices=("drop", "error"), help="incomplete rows (default: drop, and warn)")
    add(
        "--no-data",
        type=read_codes,
        action="append",
        metavar="[COLUMN=]CODE",
        help="a code that means missing, such as -9999; repeat the flag for more",
    )
    add(
        "--family",
        choices=_FAMILIES,
        help="of the response (default: gaussian)",
    )
    add("--weights", metavar="COLUMN", help="prior weights; for shares, the trials")
    add("--time", metavar="COLUMN", help="each row's date, or a number such as the year")


def _fitting(add: Any, example: str, metavar: str) -> None:
    add(
        "--engine",
        choices=("auto", "r", "reference", "native"),
        help="r or reference is GWmodel, gwrr and mgwr (default: auto)",
    )
    add(
        "--standardize", action=argparse.BooleanOptionalAction, help="the predictors (default: yes)"
    )
    add(
        "--options",
        type=partial(read_option, example),
        action="append",
        metavar=metavar,
        help=f"such as {example}; repeat the flag for more. IGWR-GP's are roles.TERM=constant, "
        "bandwidths.TERM=RANGE, and curves=true, false or A,B. BGWR and FS take robust=true",
    )


def _igwr(parser: argparse.ArgumentParser, p_help: str) -> Any:
    add = parser.add_argument_group("the subset and the bandwidth").add_argument
    add("-p", type=read_value, help=p_help)
    add("--sigma", type=read_value, help="1 (the published model), a number, cv, or auto (default)")
    add(
        "--max-correlation",
        type=read_value,
        metavar="R",
        help="bars correlated pairs: 0.9; or none",
    )
    add("--include", type=read_names, action="extend", metavar="A,B", help="terms forced in")
    add("--exclude", type=read_names, action="extend", metavar="A,B", help="terms forced out")
    add(
        "--constraints",
        action="append",
        metavar="RULE",
        help='such as "a + b <= 1"; repeat the flag for more',
    )
    add("--solver", choices=("native", "gurobi"), help="both are exact (default: native)")
    add("--tol", type=float, help="relative change at which to stop (default: 1e-4)")
    add("--max-iter", type=int, metavar="N", help="most iterations (default: 100)")
    add("--time-limit", type=float, metavar="SECONDS", help="for each fit")
    add("--sums", choices=("auto", "direct", "fast"), help="fast takes linear time (default: auto)")
    return add


def _running(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("running and output").add_argument
    add("--threads", type=int, metavar="N", help="most threads to use (default: every core)")
    add("--no-progress", dest="progress", action="store_false", help="show no progress")
    add("--overwrite", action="store_true", help="replace output that exists")
    add("--json", action="store_true", help="print JSON in place of text")
    return add


def _compare(parser: argparse.ArgumentParser) -> None:
    _problem(parser)
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--models",
        type=read_models,
        metavar="A,B",
        help=f"of {_MODELS}; NAME=MODEL renames one; or all (default: the first six)",
    )
    _fitting(add, "BGWR.kernel=bisquare", "MODEL.NAME=VALUE")
    add("--folds", type=read_value, metavar="K|COLUMN", help="score on held-out rows too")
    add("--test", metavar="FILE|COLUMN", help="rows to score in place of folds")
    add("--truth", metavar="FILE", help="the true coefficients, a row for each of FILE's")
    add(
        "--fold-by",
        choices=("random", "blocks", "time"),
        help="blocks are spatial; time predicts each period from earlier rows (default: random)",
    )
    add("--repeats", type=int, metavar="N", help="divisions into folds (default: 1)")
    add("--groups", metavar="COLUMN", help="rows that stay in one fold: a column, or place")
    add("--seed", type=int, help="decides the folds (default: 0)")
    _igwr(parser, "number of terms for IGWR and FS; or aicc (default), bic, elbow, gwl")
    _reading(parser)
    _running(parser)("--out", metavar="DIR", help="write the report, tables and figures here")


def _fit(parser: argparse.ArgumentParser) -> None:
    _problem(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        metavar="NAME",
        help=f"one of {_MODELS} (default: IGWR-G; with --time or negbin, IGWR-GP)",
    )
    _fitting(add, "kernel=bisquare", "NAME=VALUE")
    add = _igwr(parser, "number of terms; or aicc (default), bic, elbow")
    add("--bandwidth", choices=("global", "local"), help="IGWR-G (default) or IGWR-L")
    add = parser.add_argument_group("further results").add_argument
    count: Any = {"type": int, "nargs": "?", "metavar": "N"}
    add("--stability", **count, const=100, help="how often each term is chosen in N halves (100)")
    add("--test-variation", **count, const=199, help="test each coefficient, by N replicates (199)")
    add("--seed", type=int, help="for these and --test-residuals (default: 0)")
    add(
        "--test-residuals",
        type=read_value,
        nargs="?",
        const=8,
        metavar="NEIGHBOURS",
        help="Moran's I of the residuals, on a count of neighbours (8), queen or rook",
    )
    add(
        "--coefficient-table",
        nargs="?",
        const="raw",
        choices=("raw", "standardized"),
        help="the global fit beside the local one, as journals print it (raw)",
    )
    add(
        "--bandwidth-interval",
        type=float,
        nargs="?",
        const=0.95,
        metavar="LEVEL",
        help="the bandwidths that the criterion cannot tell from the best (0.95)",
    )
    add("--bandwidth-profile", metavar="FILE", help="write the criterion by bandwidth")
    add("--diagnostics", metavar="FILE", help="write each row's leverage, influence and local VIFs")
    add(
        "--plot",
        nargs=2,
        action="append",
        metavar=("KIND[:COLUMN]", "FILE"),
        help="write one figure, such as std_errors or trends; repeat the flag for more",
    )
    add("--focal", metavar="FILE", help="other places at which to estimate")
    _reading(parser)
    add = _running(parser)
    add("--out", metavar="DIR", help="write the report, local results and model.igwr here")
    add("--save", metavar="FILE", help="write the model alone, for igwr predict")


def _predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a saved model, or the folder that igwr fit --out wrote")
    add("file", metavar="FILE", help="the new rows")
    add("--coords", type=read_names, metavar="X,Y", help="two columns (default: as in the fit)")
    add("--distances", metavar="FILE", help="from each new row to each row of the fit")
    add(
        "--time", metavar="WHEN", help="a column, or one time for all rows (default: as in the fit)"
    )
    add(
        "--out",
        metavar="FILE",
        help=".csv, .tsv, .parquet, .gpkg, .geojson or .shp (default: print CSV)",
    )
    add(
        "--back-transform",
        action="store_true",
        help="for a response such as log(y): predict the mean of y itself",
    )
    add(
        "--interval",
        type=float,
        nargs="?",
        const=0.95,
        metavar="LEVEL",
        help="add a prediction interval (default level: 0.95)",
    )
    add(
        "--weights", metavar="COLUMN", help="the new rows' weights, for a weighted model's interval"
    )
    add("--overwrite", action="store_true", help="replace that file if it exists")
    _reading(parser)


def _surface(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a saved model, or the folder that igwr fit --out wrote")
    add(
        "--out",
        metavar="FILE",
        required=True,
        help=".tif, .gpkg, .geojson, .shp, .parquet, .csv or .tsv",
    )
    add(
        "--resolution",
        type=float,
        metavar="SIZE",
        help="a cell's side, in the coordinates' unit (default: about 10,000 cells)",
    )
    add("--places", metavar="FILE", help="these places, in place of a grid")
    add(
        "--coords",
        type=read_names,
        metavar="X,Y",
        help="two columns of that file (default: as in the fit)",
    )
    add("--time", metavar="WHEN", help="one date or number, or a column of that file")
    add("--overwrite", action="store_true", help="replace that file if it exists")


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN", help="such as grid, multiscale, steps, towns, mixed or decoys")
    add("-n", "--n", type=int, help="rows (default: the design's own, mostly 400)")
    add("--seed", type=int, help="decides the data (default: 0)")
    add("--family", choices=_FAMILIES, help="of the response (default: gaussian)")
    add("--trials", type=int, metavar="N", help="binomial shares of N trials (default: 0 or 1)")
    add("--out", metavar="FILE", help="the data: .csv, .tsv or .parquet (default: print CSV)")
    add("--truth", metavar="FILE", help="write the true coefficients here, for igwr compare")
    add("--overwrite", action="store_true", help="replace those files if they exist")


def _study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY.toml", help="data sets, models and settings")
    add("--out", metavar="DIR", required=True, help="the study's folder; run again to resume")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (default: local cores)")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add("--no-progress", dest="progress", action="store_false", help="show no progress")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="igwr",
        description="Choose variables for geographically weighted regression (GWR), and compare "
        "GWR methods. Start with: igwr compare georgia",
        epilog=_EXIT,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"igwr-bridge {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags, purpose in (
        ("compare", _compare, "run models on identical inputs and print the metric table"),
        ("fit", _fit, "fit one model and print its summary"),
        ("predict", _predict, "predict new rows with a saved model"),
        ("surface", _surface, "write a saved model's coefficients on a grid, or at given places"),
        ("simulate", _simulate, "write simulated data and their true coefficients"),
        ("study", _study, "run data sets x models x settings, resumably"),
        ("doctor", lambda _: None, "check R, rpy2, GWmodel, gwrr, mgwr and Gurobi"),
    ):
        # Abbreviations are off: a new flag would break the scripts that relied on one.
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=_EXIT,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        # argparse would take a code such as -3.4e38 for a flag.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        add_flags(command)
    return parser
