"""comparisons/paper.py against the figures that the paper prints."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import igwr_bridge as igwr

ROOT = Path(__file__).parents[2]
PRINTED = pd.read_csv(ROOT / "tests/reference/paper_adj_r2.csv").query("dataset == 'US_census'")
PRINTED = PRINTED.set_index("state")
IGWR = ["IGWR-G", "IGWR-L"]


@pytest.fixture(scope="module")
def paper():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "comparisons")
        yield importlib.import_module("paper")


@pytest.fixture(scope="module")
def gaps(paper, shared_data):
    """Our adjusted R² less the printed one, for a run on all 20 states."""
    counties, module = pd.read_csv(shared_data / "us_counties.csv"), paper.paper_runs
    cases = [module.state(counties, code) for code in PRINTED.index]

    def of(run):
        rows = pd.concat(module.runs(case, "native", False, only=run) for case in cases)
        ours = rows.pivot(index="dataset", columns="model", values="adj_r2")
        return ours - PRINTED[ours.columns]

    return {run: of(run) for run in ("paper", "true distances")}


def test_all_40_igwr_values_are_within_a_thousandth(gaps):
    assert (gaps["paper"][IGWR].abs() <= 0.001).to_numpy().sum() == 40


def test_true_distances_give_higher_values_in_all_40(gaps):
    assert (gaps["true distances"][IGWR] > 0.004).to_numpy().sum() == 40


def test_the_other_models_agree_as_the_manual_says(gaps):
    off = gaps["paper"].abs()
    assert (off["FS"] <= 0.001).all() and (off["BGWR"] <= 0.002).all()
    assert (off["GWL"] <= 0.002).all()


@pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
def test_gwls_printed_counts_have_the_intercept_for_the_last_predictor(paper, shared_data):
    counties, matches = pd.read_csv(shared_data / "us_counties.csv"), 0
    settings = {"longlat": False, "standardize": False, "models": "GWL", "engine": "native"}
    for code, count in PRINTED["gwl_cardinality"].items():
        case = paper.paper_runs.state(counties, code)
        fit = igwr.compare(case.formula, case.data, coords=case.degrees, **settings).fits["GWL"]
        used = fit.coefficients.drop(columns="R_NET_MIG") != 0
        matches += abs(used.sum(axis=1).mean() - count) <= 0.005
    assert matches == 15


def test_the_exchange_is_the_haversine_with_its_arguments_the_other_way_round(paper):
    from sklearn.metrics.pairwise import haversine_distances  # which takes latitude first

    case = paper.paper_runs.georgia()
    longitude_first = np.radians(case.data[list(case.degrees)].to_numpy())
    expected = 6371 * haversine_distances(longitude_first)
    np.testing.assert_allclose(paper.paper_runs.exchanged_distances(case), expected, atol=1e-9)


def test_the_command_puts_ours_beside_the_printed(
    paper, shared_data, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(paper.paper_runs, "FOLDS", 2)
    flags = ["--states", "al", "--mgwr-states", "0", "--out", str(tmp_path)]
    assert paper.main([str(shared_data / "us_counties.csv"), *flags]) == 0
    printed = capsys.readouterr().out
    for beside in ("1394.3 (1393)", "1477.2 (1477)", "1322.4 (1322)", "0.954 (0.954)", "– (0.976)"):
        assert beside in printed
    assert printed.count("as printed") == 11 and "PctPov for PctEld" in printed
    held_out = pd.read_csv(tmp_path / "equal_cv_r2.csv", index_col=0)
    means = pd.read_csv(tmp_path / "equal.csv", index_col=0)
    assert list(held_out.index) == ["Georgia", "AL"] and held_out.notna().all(axis=None)
    np.testing.assert_allclose(means["cv_r2"], held_out.mean())
    wins = (held_out["IGWR-G"] > held_out["FS"]).sum()
    assert means.loc["IGWR-G", "Above FS"] == f"{wins} of 2"


def test_another_table_is_refused_before_the_work(paper, tmp_path, capsys):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    with pytest.raises(SystemExit, match="2"):
        paper.main([str(tmp_path / "other.csv"), "--out", str(tmp_path / "out")])
    assert "build_counties.py" in capsys.readouterr().err and not (tmp_path / "out").exists()
