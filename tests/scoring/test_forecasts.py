"""Folds by time, and what a verdict with time speaks of."""

import numpy as np
import pandas as pd
import pytest
from samples import quietly, with_warnings
from scipy import stats

import igwr_bridge as igwr
from igwr_bridge._base.space import Space
from igwr_bridge._problem.problem import Problem
from igwr_bridge._scoring.differences import Losses
from igwr_bridge._scoring.folds import periods

GIVEN = {"coords": ("u", "v"), "longlat": False, "time": "year", "engine": "native"}
GIVEN["progress"] = False
TREES = {"Forest": {"n_estimators": 20}}


def panel(places=30, years=4, seed=0):
    random, n = np.random.default_rng(seed), places * years
    data = pd.DataFrame(np.tile(random.random((places, 2)), (years, 1)), columns=["u", "v"])
    data["year"], data["kind"] = 2000 + np.arange(n) // places, random.choice(["m", "p", "q"], n)
    data["a"], data["b"] = random.normal(size=(2, n))
    data["y"] = data.a * (1 + data.u) + 0.3 * (data.year - 2000) + random.normal(size=n) / 2
    return data.assign(count=random.poisson(np.exp(1 + data.y / 3) * random.gamma(2, 0.5, n)))


def compare(formula, data, models=("global",), **given):
    return quietly(igwr.compare, formula, data, models=list(models), **GIVEN | given)


@pytest.mark.parametrize(("response", "family"), [("y", "gaussian"), ("count", "negbin")])
def test_later_rows_change_no_earlier_prediction(response, family):
    data, other = panel(40), panel(40, seed=1)
    other = other.assign(a=5 + 3 * other.a, b=other.b**3, kind="a", count=other["count"] ** 2)
    changed = pd.concat([data[:120], other[120:]])
    formula = f"{response} ~ bs(a, df=4) + scale(b):u + poly(b, 2) + kind"
    models = ["Forest", "BGWR", *["FS"] * (family == "gaussian")]
    given = {"folds": 3, "fold_by": "time", "family": family, "options": TREES}
    before, after = (compare(formula, d, models, **given).cv_predictions for d in (data, changed))
    assert before[:40].isna().all(axis=None) and before[40:].notna().all(axis=None)
    pd.testing.assert_frame_equal(before[:120], after[:120], check_exact=True)
    assert not np.allclose(before[120:], after[120:])


def test_a_period_is_predicted_by_a_fit_to_the_earlier_rows_and_only_those_are_scored():
    data, formula = panel().sample(frac=1, random_state=0), "y ~ bs(a, df=4) + kind"
    result = compare(formula, data, folds=3, fold_by="time")
    assert (result.folds == data.year - 2000).all()
    parts = []
    for year in (2001, 2002, 2003):
        fit = quietly(igwr.fit, formula, data[data.year < year], model="global", coords=("u", "v"))
        parts.append(quietly(fit.predict, data[data.year == year]))
    errors = (pd.concat(parts) - data.y).dropna()
    row = result.table.loc["global"]
    assert row.cv_rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert row.cv_mae == pytest.approx(errors.abs().mean())
    assert row.cv_r2 == pytest.approx(1 - row.cv_rmse**2 / data.y[errors.index].var(ddof=0))
    assert "ignores time" in row.note and "30 rows before 2001 only train" in result.summary()


def test_what_the_past_cannot_teach_is_left_out_and_said():
    data = panel()
    data.loc[data.index[-5:], "kind"] = "a"
    result = compare("y ~ kind + poly(year, 2)", data, folds=3, fold_by="time")
    notes = " ".join(result.notes)
    assert "'poly(year, 2)' is left out of fold 1 and fold 2" in notes and "of 'kind'" in notes
    late = result.cv_predictions["global"][90:].groupby(data.kind).first()
    shares = data.kind[:90].value_counts(normalize=True)
    assert late["a"] == pytest.approx((late * shares).sum())
    alone = compare("y ~ year", data, folds=3, fold_by="time").cv_predictions["global"]
    assert alone[30:60].to_numpy() == pytest.approx(data.y[:30].mean())


def test_periods_follow_each_other_and_part_no_date():
    random = np.random.default_rng(0)
    for _ in range(100):
        time = np.append(np.zeros(8), np.round(random.exponential(size=60) ** 2 * 3))
        folds = int(random.integers(1, len(np.unique(time))))
        found = list(periods(time, folds))
        assert len(found) == folds and len(found[-1][2]) + len(found[-1][3]) == len(time)
        for *_, kept, held in found:
            assert np.array_equal(kept, np.flatnonzero(time < time[held].min()))
    assert np.bincount(periods(np.arange(60.0), 4).assigned[0] + 1).tolist() == [12] * 5


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"repeats": 2}, "no repeats"),
        ({"groups": "place"}, "groups whole"),
        ({"folds": 4}, "at most 3"),
        ({"folds": 0}, "needs folds"),
        ({"time": None}, "needs the rows' times"),
    ],
)
def test_refusals(given, said):
    with pytest.raises(igwr.InputError, match=said):
        compare("y ~ a", panel(), **{"folds": 2, "fold_by": "time"} | given)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"folds": 3}, "of new places at"),
        ({"test": np.arange(120) % 30 < 9}, "of new places at"),
        ({"folds": 3, "fold_by": "time"}, "of the future:"),
        ({"test": np.arange(120) >= 90}, "of the future:"),
        ({"folds": [(np.arange(60), np.arange(60, 120))]}, "of the future:"),
        ({"folds": np.arange(120) // 30}, "neither"),
        ({"test": np.arange(120) < 30}, "neither"),
    ],
)
def test_the_verdict_says_what_it_speaks_of(given, said):
    result, warned = with_warnings(igwr.compare, "y ~ a", panel(), models="global", **GIVEN | given)
    assert result.verdict.startswith(f"This verdict speaks {said}") and not warned
    assert result.fits["global"]._fitted.settings.forecasting == ("future" in said)
    if given.get("folds") is not None and "new places" in said:
        assert (result.folds.groupby(panel().u).nunique() == 1).all()


@pytest.mark.parametrize(("places", "dates"), [(40, 4), (15, 40)])
def test_the_paired_test_keeps_its_level_under_shocks_to_places_and_dates(places, dates):
    random, n = np.random.default_rng(0), places * dates
    coords, time = np.tile(random.random((places, 2)), (dates, 1)), np.arange(n) // places * 1.0
    problem = Problem(np.zeros(n), np.empty((n, 0)), (), (), Space(coords, time=time))

    def p_value(gain):
        gaps = np.add.outer(random.normal(size=dates), random.normal(size=places)).ravel()
        ours = np.sqrt(50 + gaps + random.normal(size=n) - gain)[None]
        predicted = {"ours": ours, "theirs": np.full((1, n), np.sqrt(50))}
        losses = Losses(problem, predicted, None, np.ones((1, n), bool), True, str, "future")
        return losses.p_value("ours", "theirs")

    assert sum(p_value(0) <= 0.05 for _ in range(200)) <= stats.binom.ppf(0.99, 200, 0.05)
    assert sum(p_value(3) <= 0.05 for _ in range(20)) >= 18


def test_only_a_far_forecast_is_flagged():
    data = panel()
    fit = quietly(igwr.fit, "y ~ a", data, model="Forest", options=TREES["Forest"], **GIVEN)
    assert not with_warnings(fit.predict, data[:5].assign(year=2005))[1]
    assert "time lies far outside" in str(with_warnings(fit.predict, data[:5].assign(year=2010))[1])
