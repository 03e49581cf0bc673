"""comparisons/simulation.py: its scores are the right ones."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import igwr_bridge as igwr


@pytest.fixture(scope="module")
def simulation():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "comparisons")
        yield importlib.import_module("simulation")


@pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")
def test_a_trials_scores_are_those_of_fit_and_predict(simulation):
    row, baseline = simulation.trial("noisy-decoys", 1, ["IGWR-G", "global"])
    data, truth = igwr.simulate("noisy-decoys", 400, 1)
    names, (seen, unseen) = list(truth.columns[1:]), (data[:200], data[200:])
    fit = igwr.fit("y ~ .", seen, coords=("u", "v"), longlat=False, progress=False)
    estimated = fit.coefficients.reindex(columns=names, fill_value=0).to_numpy()

    def rms(values):
        return pytest.approx(np.sqrt(np.mean(np.square(values))), rel=1e-6)

    assert row["found"] == (fit.selected == ["x1", "x2", "x3"]) and row["p"] == fit.p
    assert row["slopes"] == rms(estimated - truth[names].to_numpy()[:200])
    assert row["held_out"] == rms(fit.predict(unseen) - unseen["y"])
    line = np.linalg.lstsq(seen[names].assign(one=1), seen["y"], rcond=None)[0]
    assert baseline["held_out"] == rms(unseen[names].assign(one=1) @ line - unseen["y"])


def test_intervals_are_the_textbook_ones(simulation):
    assert simulation.share_text(pd.Series([1] * 8 + [0] * 2)) == "80 (49-94)"
    assert simulation.mean_text(pd.Series([1.0, 2.0, 3.0])) == "2.000 ± 2.484"


def test_the_command_writes_every_trial_and_a_table(simulation, monkeypatch, tmp_path, capsys):
    def with_one_decoy(*given, simulate=igwr.simulate):
        return [table.drop(columns=["d2", "d3", "z1", "z2"]) for table in simulate(*given)]

    monkeypatch.setattr(igwr, "simulate", with_one_decoy)
    monkeypatch.setattr(simulation, "ROWS", 50)
    monkeypatch.setattr(simulation, "SCENARIOS", ["decoys"])
    flags = ["--replicates", "2", "--mgwr-replicates", "0", "--out", str(tmp_path)]
    assert simulation.main(flags) == 0
    trials = pd.read_csv(tmp_path / "trials.csv", index_col="model")
    assert len(trials) == 2 * 8 and trials.loc["BGWR", "found"].isna().all()
    lead = trials.loc["GWL", "held_out"].mean() - trials.loc["FS", "held_out"].mean()
    assert f"{lead:+.3f} ±" in (tmp_path / "page.md").read_text(encoding="utf-8")
    for name in ("decoys.csv", "simulation.csv"):
        assert pd.read_csv(tmp_path / name)["less FS's"].dtype == float
    assert "native: IGWR-G" in capsys.readouterr().out
