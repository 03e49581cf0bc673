import errno
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import geopandas
import matplotlib
import numpy as np
import pandas as pd
import pytest
from test_tables import compiled

import igwr_bridge as igwr
from igwr_bridge._report import folder as report
from igwr_bridge._results.shown import write_report

MARKUP, TEX, FORMULA = "<img src=x onerror=alert(1)>", r"$\bad{_%&#~^ é人$", "=1+1"
RESPONSE = "</title><b>y"

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning"),
]


def broken(problem):
    raise RuntimeError("<i>no fit</i>")


def rows(n=60):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(n, 5)), columns=["u", "v", "a", "b", "c"])
    data["y"] = (5 + 3 * data.u) * data.a + 4 * data.b + rng.normal(size=n)
    return data


def fit(formula="y ~ a + b", **options):
    return igwr.fit(formula, rows(), **{"coords": ("u", "v"), "progress": False} | options)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def tags(text):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(text)
    return found


@pytest.fixture(scope="module")
def result():
    data = rows().rename(columns={"a": MARKUP, "b": TEX, "c": FORMULA, "y": RESPONSE})
    data.index = pd.Index([f"=row{k}" for k in range(len(data))], name="fid")
    data = geopandas.GeoDataFrame(data, geometry=geopandas.points_from_xy(data.u, data.v), crs=3857)
    formula = f"`{RESPONSE}` ~ `{MARKUP}` + `{TEX}` + `{FORMULA}`"
    models = ["IGWR-L", "FS", {"../<u>own": broken}]
    return igwr.compare(formula, data, p=3, models=models, engine="native", folds=2, progress=False)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    (home / "in.csv").write_text("the input")
    write_report(result, home / "out", overwrite=False, source=home / "in.csv")
    return home / "out"


def test_every_kind_of_table_and_figure_is_there(folder):
    names = set(contents(folder))
    tables = ("comparison", "held_out_by_fold", "subsets_by_p", "rss_by_p", "coefficient_summary")
    assert names >= {f"{stem}.{kind}" for stem in tables for kind in ("csv", "md", "tex", "json")}
    figures = (
        *("coefficient_1_1", "coefficient_Intercept", "bandwidth_map", "rss_by_p", "subsets_by_p"),
        *("convergence", "correlation_matrix", "variable_map", "held_out_errors"),
    )
    assert names >= {f"figures/{stem}.{kind}" for stem in figures for kind in ("png", "pdf")}
    listed = json.loads((folder / "report-files.json").read_text())["files"]
    assert names == {*listed, "report-files.json"}


def test_files_hold_the_results_exactly(result, folder):
    table = pd.read_csv(folder / "comparison.csv", engine="pyarrow")
    np.testing.assert_array_equal(table["rss"], result.table["rss"])
    models = json.loads((folder / "comparison.json").read_text())["models"]
    assert models[0]["selected"] == [MARKUP, TEX, FORMULA] and models[2]["status"] == "failed"
    expected = result.fits["FS"].coefficients
    local = pd.read_csv(folder / "coefficients_FS.csv", engine="pyarrow")
    np.testing.assert_array_equal(local[f"'{FORMULA}"], expected[FORMULA])
    assert local["fid"][0] == "'=row0"
    layer = geopandas.read_file(folder / "coefficients.gpkg", layer="coefficients_FS")
    np.testing.assert_array_equal(layer[list(expected)], expected)
    assert layer.crs == 3857 and list(layer["fid"]) == list(expected.index)
    held = pd.read_csv(folder / "held_out_predictions.csv")
    by_fold = ((held["FS"] - held["observed"]) ** 2).groupby(held["fold"]).mean() ** 0.5
    written = pd.read_csv(folder / "held_out_by_fold.csv")["FS"]
    assert list(written) == pytest.approx([*by_fold, result.table.at["FS", "cv_rmse"]])


def test_the_page_is_complete_and_names_stay_text(result, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    for text in (page, result._repr_html_(), result.fits["FS"]._repr_html_()):
        assert not {tag for tag, _ in tags(text)} & {"script", "link", "b", "i", "u"}
        assert all(a["src"].startswith("data:") for tag, a in tags(text) if tag == "img")
        assert all(name in html.unescape(text) for name in (MARKUP, TEX, RESPONSE))
        assert f">{result.fits['FS'].r2:.3f}<" in text
    assert page.index("<table") < page.index("<img") < page.index("FS is greedy")
    assert hashlib.sha256(b"the input").hexdigest() in page and "in.csv" in page
    assert f"numpy {np.__version__}" in page and str(folder.parent) not in page


def test_the_latex_compiles(folder, tmp_path):
    for path in folder.glob("*.tex"):
        shutil.copy(path, tmp_path)
    assert "Output written" in compiled(tmp_path)


# The page allows no script, so one outside it measures it in frames of each width.
FRAMES = """<!DOCTYPE html><body><script>
const found = {};
for (const width of [1280, 360]) {
  const frame = document.body.appendChild(document.createElement("iframe"));
  frame.width = width;
  frame.onload = () => {
    const page = frame.contentDocument, root = page.documentElement;
    found[width] = {
      overflow: root.scrollWidth - root.clientWidth,
      images: [...page.images].map(image => image.naturalWidth),
      title: page.title,
      text: page.body.innerText,
      requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    };
    document.title = JSON.stringify(found).replaceAll(" ", "\\\\u0020");
  };
  frame.srcdoc = PAGE;
}
</script>"""


def test_the_page_in_chromium(folder, tmp_path):
    browsers = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (browser := next(filter(None, browsers), None)):
        pytest.skip("needs Chromium on the PATH")
    page = json.dumps((folder / "report.html").read_text(encoding="utf-8")).replace("<", r"\u003c")
    (tmp_path / "frames.html").write_text(FRAMES.replace("PAGE", page))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if os.name == "posix" and os.geteuid() == 0 else ""
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert set(found) == {"1280", "360"}
    for seen in found.values():
        assert seen["overflow"] == seen["requests"] == 0 and seen["title"].endswith(RESPONSE)
        assert len(seen["images"]) == len(list(folder.glob("figures/*.png")))
        assert min(seen["images"]) > 0
        assert MARKUP in seen["text"] and "<i>no fit</i>" in seen["text"]


def test_overwriting_clears_stale_results_and_keeps_the_users_files(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    mine = {"notes.txt": b"a", "figures/mine.png": b"b", "comparison.tex": b"edited"}
    for name, text in mine.items():
        (out / name).write_bytes(text)
    before, new = contents(out), fit()
    with pytest.raises(igwr.InputError, match="not empty"):
        new.report(out)
    assert contents(out) == before
    with pytest.warns(igwr.IGWRWarning, match="comparison.tex"):
        write_report(new, out, overwrite=True, figures=False)
    write_report(new, tmp_path / "fresh", overwrite=False, figures=False)
    assert set(contents(out)) == {*contents(tmp_path / "fresh"), *mine}
    assert all((out / name).read_bytes() == text for name, text in mine.items())
    pd.testing.assert_frame_equal(igwr.load(out / "model.igwr").coefficients, new.coefficients)


def test_a_list_of_files_removes_nothing_outside_its_folder(tmp_path, no_drawing):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").write_bytes(b"")
    files = dict.fromkeys(("../mine", str(tmp_path / "mine")), hashlib.sha256().hexdigest())
    listed = json.dumps({"format": "igwr-report", "version": 1, "files": files})
    (tmp_path / "out" / "report-files.json").write_text(listed)
    fit().report(tmp_path / "out", overwrite=True)
    assert (tmp_path / "mine").exists()


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), igwr.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_fault_midway_leaves_the_earlier_report(folder, tmp_path, monkeypatch, fault, raised):
    def fail(*_):
        raise fault

    out = shutil.copytree(folder, tmp_path / "out")
    monkeypatch.setattr(report, "save_figure", fail)
    for target in (out, tmp_path / "new"):
        with pytest.raises(raised):
            fit().report(target, overwrite=True)
    assert contents(out) == contents(folder) and not (tmp_path / "new").exists()


@pytest.fixture
def no_pyplot(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delattr(matplotlib, "pyplot", raising=False)


def test_threads_write_the_same_files_and_change_no_setting(tmp_path, monkeypatch, no_pyplot):
    every, few = report._drawings, ("coefficients", "convergence")
    monkeypatch.setattr(report, "_drawings", lambda f: (d for d in every(f) if d[0] in few))
    one, settings = fit("y ~ a", p=1), dict(dict.items(matplotlib.rcParams))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(one.report, [tmp_path / "a", tmp_path / "b"]))
    first, second = (contents(tmp_path / name / "figures") for name in "ab")
    assert {f"{stem}.png" for stem in few} <= set(first) and first == second
    assert dict(dict.items(matplotlib.rcParams)) == settings


def test_a_report_needs_no_pyplot(tmp_path, no_rendering, no_pyplot):
    no_rendering.add("bandwidth_map")
    focal = np.array([[0.0, 0], [1, 0], [2, 0]])
    result = fit("y ~ a", focal=focal, bandwidth="local", sigma=1e6)
    result.report(tmp_path)
    assert np.isinf(result.bandwidth).all() and (tmp_path / "figures/bandwidth_map.png").exists()
    assert list(pd.read_csv(tmp_path / "coefficients_IGWR-L.csv")["coord_x"]) == [0, 1, 2]
    assert list(pd.read_csv(tmp_path / "fitted.csv")["fitted"]) == pytest.approx(result.fitted)


def test_distances_and_categories_give_box_plots_in_place_of_maps(tmp_path):
    data = rows().assign(kind=[*"pq"] * 30)
    distances = np.hypot(*(data[c].to_numpy() - data[[c]].to_numpy() for c in "uv"))
    igwr.compare("y ~ kind", data, distances=distances, models="IGWR-G").report(tmp_path)
    assert len(list(tmp_path.glob("figures/coefficient_*.png"))) == 2
    assert "no maps" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not list(tmp_path.rglob("*map*")) + list(tmp_path.glob("*.gpkg"))


def test_a_comparison_in_which_nothing_finished_still_reports(tmp_path):
    igwr.compare("y ~ a", rows(), coords=("u", "v"), models=[broken], folds=2).report(tmp_path)
    assert list(pd.read_csv(tmp_path / "comparison.csv")["status"]) == ["failed"]


def test_the_rows_hash_follows_the_rows(tmp_path, no_drawing):
    for name, formula in {"a": "y ~ a + b", "same": "y ~ a + b", "other": "y ~ a + c"}.items():
        fit(formula).report(tmp_path / name)
    a, same, other = (
        json.loads((tmp_path / name / "provenance.json").read_text())["rows_sha256"]
        for name in ("a", "same", "other")
    )
    assert a == same != other


def test_a_path_shows_in_a_notebook():
    path = igwr.fit_path("y ~ a + b + c", rows(), coords=("u", "v"), progress=False)
    text = path._repr_html_()
    assert text.count('<th scope="row"') == 3 and f"chosen: p={path.best.p}" in text
