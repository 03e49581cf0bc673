"""The docs' Python examples run, and their links lead somewhere."""

import math
import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import pytest

import igwr_bridge

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFEREE = ROOT / "docs/referee.md"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(page):
    matplotlib.use("Agg")
    names = {}
    for block in examples(page):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    return names


@pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p != REFEREE], ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch, no_drawing):
    monkeypatch.chdir(tmp_path)
    assert "igwr" in run(page)


def test_the_referee_gets_the_answers_that_the_page_gives(tmp_path, monkeypatch):
    """If one changes, rewrite that answer, here and in r/vignettes/referee.Rmd."""
    monkeypatch.chdir(tmp_path)
    with pytest.warns(igwr_bridge.IGWRWarning, match="overdispersed") as caught:
        page = SimpleNamespace(**run(REFEREE))
    assert sum(each.category is igwr_bridge.IGWRWarning for each in caught) == 1

    assert page.poisson.dispersion > 1.5
    assert page.negbin.dispersion == pytest.approx(1, abs=0.1)
    assert page.poisson.t_values.density.abs().min() > 3.3
    assert page.negbin.t_values.density.abs().max() < 1.96

    gaps, table, roles = page.result.differences(), page.table, page.gp.roles
    assert page.result.table.deviance_explained.is_monotonic_increasing
    assert (gaps.deviance_difference < 0).all()
    assert (gaps.upper > 0).all()
    p = page.variation.p_value
    assert p["Intercept"] < 0.05 / 3 < p["density"] < 0.1 < p["nonwhite"]
    assert list(roles.role) == ["varying", "constant", "constant"]
    assert any("theta is at its upper bound" in note for note in page.gp.notes)
    assert list(page.moran.p_value < 0.05) == [True, True, False]

    worst = page.diagnostics.abs().max()
    assert worst.filter(like="vif_").max() < 2
    assert worst.condition_number < 15
    assert worst.std_residual < 3
    assert worst.cooks_distance < 0.2
    assert table.significant["density"] == pytest.approx(1 / 3, abs=0.08)
    assert list(page.without.coefficient_table().significant[1:]) == [1, 0]
    assert 50 < page.interval.lower < 65 < page.interval.upper == 100
    assert min(fit.coefficients.nonwhite.min() for fit in (page.without, page.narrow)) > 0

    low, high, error = table.loc["nonwhite", ["min", "max", "median_se"]]
    assert math.log(1.1) < low < high < min(math.log(1.2), low + 2 * error)
    east = page.counties.centroid.x
    assert east[page.gwr.to_frame().density_sig].max() < east.quantile(0.6)
    assert (tmp_path / "surface.tif").exists()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, link


def test_the_reference_has_every_public_name():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"^::: igwr_bridge\.(\w+)$", text, re.M))
    assert shown == set(igwr_bridge.__all__) - {"__version__"}


def test_every_table_of_evidence_is_linked():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    tables = [path.name for path in (ROOT / "docs/evidence/data").glob("*.csv")]
    assert tables
    assert [name for name in tables if f"data/{name})" not in text] == []
