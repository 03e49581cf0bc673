"""What must hold for every model in every family. To run one model's: `-k MGWR`.

It is one file, so that one R worker serves it all.
"""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from battery import BOTH, PLAIN, ROWS, SIDE, SPECIAL_CASES, cases, cases_with_decoys, differences
from exemptions import exemption_of
from samples import XY, quietly, with_warnings
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import igwr_bridge as igwr
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.workers.session import workers

TOLERANCE = 1e-4  # of a column's largest value: searches and iterations stop a little short
FAR_WORSE = 1.25  # times global regression's deviance, on the fit's own rows
RAW_ERROR = re.compile(r"\w+(Error|Exception)\b|\bError in\b|R warned")


@pytest.fixture(scope="module", autouse=True)
def _one_r_worker():
    with workers():
        yield


def units(case, factor):
    """By change, the factor of each column. None is a power of ten, which a model might undo."""
    found = {"X": {"a": factor, "b": 0.7 / factor}, "coordinates": dict.fromkeys(XY, 1.3 * factor)}
    if case.family.estimates_dispersion:  # otherwise y and the weights are counts
        found["y"] = {"y": 0.9 * factor} | (
            {"o": 0.9 * factor} if case.family.least_squares else {}
        )
        if case.weighted:
            found["weights"] = {"w": 1.7 / factor}
    if case.timed:
        found["time"] = {"t": 2.3 / factor}
    return found | {"order": {}}


def in_old_units(case, figures, factors):
    y = factors.get("y", 1.0)
    old = {name: value if name == "enp" else value / y for name, value in figures.items()}
    for name in figures.keys() & {"coefficients", "std_errors"}:
        table = old[name] if case.family.least_squares else figures[name]
        old[name] = table * [factors.get(column, 1.0) for column in table]
    if "coefficients" in old and y != 1 and not case.family.least_squares:
        old["coefficients"]["Intercept"] -= case.family.link(np.array([y]))[0]
    return old


@cache
def base(case, arguments):
    """The fit that all of a case's comparisons share, and its figures."""
    fit, _ = case.fit(case.rows(), **(arguments(1.0) if arguments else {}))
    return fit, case.figures(fit, case.rows(6, seed=1))


def altered(case, changes, tolerance, arguments):
    """The figures that `changes` alter."""
    factors = {column: f for change in changes.values() for column, f in change.items()}
    data, new = (
        rows * [factors.get(column, 1.0) for column in rows]
        for rows in (case.rows(), case.rows(6, seed=1))
    )
    if "order" in changes:
        data, new = data.sample(frac=1, random_state=0), new[::-1]
    fit, _ = case.fit(data, **(arguments(factors.get(XY[0], 1.0)) if arguments else {}))
    found = in_old_units(case, case.figures(fit, new), factors)
    return differences(found, base(case, arguments)[1], tolerance)


def assert_invariant(case, changes, tolerance=TOLERANCE, arguments=None):
    """All changes at once take one fit. After a failure each is made alone, to name the cause."""
    if together := altered(case, changes, tolerance, arguments):
        alone = {n: altered(case, {n: each}, tolerance, arguments) for n, each in changes.items()}
        causes = {name: wrong for name, wrong in alone.items() if wrong} or {"all": together}
        pytest.fail(f"{case} is not invariant to {causes}", pytrace=False)


@pytest.fixture(scope="module", params=[*cases(), *cases_with_decoys()])
def each(request):
    """A fixture keeps a case's tests together, and so in the process that has its base fit."""
    return request.param


def test_units_and_the_order_of_rows_change_nothing(each):
    # Half of the cases get tiny units, and half huge ones.
    changes = units(each, 3e-6 if each.weighted == each.offset else 3e5)
    exemption = exemption_of(each.model)
    if exemption.within:
        assert_invariant(each, changes, exemption.within)
    else:
        assert_invariant(each, {n: c for n, c in changes.items() if n not in exemption.changes})
    if exemption.holds_with:
        assert_invariant(each, changes, arguments=exemption.holds_with)


def test_a_saved_model_is_the_live_one(each, tmp_path):
    fit, figures = base(each, None)
    fit.save(tmp_path / "m.igwr")
    loaded = igwr.load(tmp_path / "m.igwr")
    assert not differences(each.figures(loaded, each.rows(6, seed=1)), figures, 1e-7)
    assert type(loaded) is type(fit) and loaded.settings == fit.settings
    if "coefficients" in figures:
        pd.testing.assert_frame_equal(loaded.roles, fit.roles)
        pd.testing.assert_frame_equal(
            loaded.coefficient_table(), fit.coefficient_table(), rtol=1e-6
        )
    if each.decoys:
        assert loaded.summary() == fit.summary()
        pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame(), rtol=1e-7)


def from_neighbours(case, fit, new):
    """What an error or a lag model adds to the coefficients times the row."""
    if not (strength := fit.settings.get("rho", fit.settings.get("lambda"))):
        return 0.0
    data = case.rows()
    signal = data.y - data.o
    if "lambda" in fit.settings:
        signal -= (fit.coefficients * design_of(data)[list(fit.coefficients)]).sum(axis=1)
    nearest = cdist(new[list(XY)], data[list(XY)]).argsort(axis=1)[:, : fit.settings["neighbours"]]
    return strength * signal.to_numpy()[nearest].mean(axis=1)


def design_of(rows):
    return rows.assign(Intercept=1.0, **{f"C(kind)[T.{k}]": 1.0 * (rows.kind == k) for k in (1, 2)})


def test_a_prediction_follows_from_the_coefficients_there(each):
    fit, new, curves = base(each, None)[0], each.rows(6, seed=1), 0.0
    if not hasattr(fit, "coefficients"):
        with pytest.raises(igwr.InputError, match="only predicts"):
            fit.coefficients_at(new)
        return
    for term, curve in fit.curves.groupby("term"):  # at values for which the curve is given
        new[term], curves = curve.x.to_numpy()[:120:20], curves + curve.effect.to_numpy()[:120:20]
    at = quietly(fit.coefficients_at, new)
    linear = (at * design_of(new)[list(at)]).sum(axis=1) + curves + new.o
    linear += from_neighbours(each, fit, new)
    np.testing.assert_allclose(quietly(fit.predict, new), each.family.mean(linear), rtol=1e-9)


def test_intervals_are_nested_and_skip_incomplete_rows(each):
    (fit, figures), new = base(each, None), each.rows(6, seed=1)
    if "intervals" not in figures:
        with pytest.raises(igwr.InputError, match="no standard errors"):
            fit.predict_interval(new)
        return
    new.loc[2, ["a", "b"]] = np.nan
    narrow, said = with_warnings(fit.predict_interval, new, 0.5, **each.new_weights)
    assert "row 3 (index 2)" in said and narrow.loc[2].isna().all()
    narrow, wide = narrow.drop(2), figures["intervals"].drop(2)
    np.testing.assert_allclose(narrow.predicted, figures["predictions"].drop(2))
    # Two intervals of whole numbers may share one end.
    assert ((wide.lower <= narrow.lower) & (narrow.upper <= wide.upper)).all()
    assert (narrow.upper - narrow.lower < wide.upper - wide.lower).all()
    assert ((wide.lower < wide.predicted) & (wide.predicted < wide.upper)).all()
    if each.family.least_squares:
        # On average over the fit's own rows, because a model may let the variance differ by row.
        own = quietly(fit.predict_interval, each.rows(), **each.new_weights)
        assert (own.se**2 * each.rows().w).mean() > fit.rss / fit.n


def test_intervals_cover_most_new_rows(each):
    """A coarse check: from one small sample, a sound 95% interval may cover 85%."""
    fit, figures = base(each, None)
    if "intervals" in figures and not each.family.binary:  # whose interval is for a probability
        new = each.rows(400, seed=2)
        ends = quietly(fit.predict_interval, new, **each.new_weights)
        assert float(new.y.between(ends.lower, ends.upper).mean()) > 0.85


@pytest.mark.parametrize("case", cases_with_decoys())
def test_a_comparison_makes_the_same_fit_and_its_folds_use_the_predictor(case):
    data, fit = case.rows(), base(case, None)[0]
    given = case.arguments | case.options_by_model | {"models": [case.model], "folds": 2}
    result = quietly(igwr.compare, case.formula, data, **given)
    pd.testing.assert_series_equal(result.fits[case.model].fitted, fit.fitted)
    if hasattr(fit, "coefficients"):
        pd.testing.assert_frame_equal(result.fits[case.model].coefficients, fit.coefficients)
    assert result.table.cv_engine[case.model] == fit.engine
    part, _ = case.fit(data[result.folds != 1])
    held = result.cv_predictions[case.model][result.folds == 1]
    np.testing.assert_allclose(quietly(part.predict, data.loc[held.index]), held, rtol=1e-7)


def layouts():
    rng = np.random.default_rng(5)
    along = rng.uniform(0, SIDE, ROWS)
    return {
        "few": rng.uniform(0, SIDE, (16, 2)),
        "repeated": np.repeat(rng.uniform(0, SIDE, (9, 2)), ROWS // 9, axis=0),
        "collinear": np.column_stack([along, 100 + 0.5 * along]),
    }


def global_deviance(family, data, terms):
    """By a general optimiser, so that none of our fitting code is its own judge."""
    X = np.column_stack([np.ones(len(data)), data[terms] - data[terms].mean()])
    y, w, offset = (data[column].to_numpy() for column in "ywo")

    def deviance(beta):
        return family.deviance(y, family.mean(X @ beta + offset), w)

    return minimize(deviance, np.zeros(X.shape[1])).fun


def assert_sound(case, data, fit, warned):
    assert np.isfinite(fit.fitted).all()
    if MODELS[case.model].out_of_bag:  # so it is no rival to a fit on its own rows
        assert "out of bag" in " ".join(fit.notes)
        return
    assert np.isfinite(fit.coefficients.to_numpy()).all()
    family = replace(case.family, **{name: getattr(fit, name) for name in case.family.parameters})
    own = family.deviance(data.y.to_numpy(), fit.fitted.to_numpy(), data.w.to_numpy())
    ratio = own / global_deviance(family, data, list(fit.selected))
    # Any fit on repeated places may be warned of, so the warning must be of this.
    told = "worse than global regression" in warned
    assert ratio <= FAR_WORSE or told, f"{ratio:.2f} times global regression's deviance, in silence"


def hard_cases():
    """Least squares meets each layout plain and with weights and an offset; others, in turn.

    A family with a shape takes several fits for one, so it has only the fewest rows, as do a
    special case's other families.
    """

    def is_due(case, layout, turn):
        if case.family.least_squares:
            return True
        if case.family.parameters or case.model in SPECIAL_CASES:
            return layout == "few" and case.offset
        turn += list(MODELS).index(case.model) + MODELS[case.model].families.index(case.family_name)
        return case.offset == turn % 2

    return [
        pytest.param(case, layout, id=f"{case}-{layout}", marks=each.marks)
        for each in cases([PLAIN, BOTH])
        for case in each.values
        for turn, layout in enumerate(layouts())
        if is_due(case, layout, turn)
    ]


@pytest.mark.parametrize(("case", "layout"), hard_cases())
def test_hard_places_give_a_sound_fit_or_a_refusal(case, layout):
    data = case.rows(places=layouts()[layout])
    status, fit, warned, note = case.compare(data)
    if fit is None:
        assert status in ("failed", "unavailable") and not RAW_ERROR.search(note), note
        assert re.search("rows|places|line", note), note
        return
    assert_sound(case, data, fit, warned)
    figures = case.figures(fit, data[:4].assign(a=5.0))
    assert np.isfinite(figures["predictions"]).all()
    if "intervals" in figures and not warned:
        ends = figures["intervals"]
        assert np.isfinite(figures["std_errors"].to_numpy()).all()
        assert (ends.lower < ends.upper).all(), ends


@pytest.mark.parametrize("case", [p for p in cases([PLAIN]) if p.values[0].family.least_squares])
def test_an_effect_of_each_of_ten_places_gives_a_sound_fit(case):
    """Synthetic rows on which a model can trade an effect of the places against its constant."""
    data = pd.read_csv(Path(__file__).with_name("ten_places.csv")).assign(w=1.0, o=0.0)
    data["t"] = data.groupby(list(XY)).cumcount()
    assert_sound(case, data, *case.fit(data))


def timed_cases():
    """A limit ends the R worker, and a new one takes seconds: such a model has one case, last."""
    every = cases([PLAIN, BOTH])
    in_r = {p.values[0].model: p for p in every if not MODELS[p.values[0].model].native}
    return [p for p in every if p.values[0].model not in in_r] + list(in_r.values())


@pytest.mark.parametrize("case", timed_cases())
def test_a_time_limit_that_has_passed_ends_the_fit(case):
    status, fit, warned, note = case.compare(case.rows(), time_limit=1e-9)
    assert status in ("timeout", "unavailable", "ok"), note
    assert re.search("time.limit", f"{warned} {note}"), f"{status}, with no word of the limit"
    assert fit is None or np.isfinite(fit.fitted).all()
