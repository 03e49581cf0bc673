"""The cases that every registered model goes through, and the data of each.

No case names a model or a family: its data follow from what its family says of itself.
"""

from dataclasses import dataclass

import needs
import numpy as np
import pandas as pd
import pytest
from samples import XY, with_warnings

import igwr_bridge as igwr
from igwr_bridge._families import FAMILIES
from igwr_bridge._models.registry import MODELS

ROWS = 72
SIDE = 1000.0
QUICK = {"Forest": {"n_estimators": 20}}  # options that only save time
SPECIAL_CASES = {"Kriging"}  # each runs another model's code, with that model's choices made
PLAIN, OFFSET, WEIGHTS, BOTH = (False, False), (False, True), (True, False), (True, True)


@dataclass(frozen=True)
class Case:
    model: str
    family_name: str = "gaussian"
    weighted: bool = False
    offset: bool = False
    decoys: bool = False  # a number and a category that have no effect

    def __str__(self):
        extras = ["weights"] * self.weighted + ["offset"] * self.offset + ["decoys"] * self.decoys
        return "-".join([self.model, self.family_name, *(extras or ["plain"])])

    @property
    def family(self):
        return FAMILIES[self.family_name]

    @property
    def timed(self):
        return MODELS[self.model].needs_time

    @property
    def formula(self):
        return "y ~ a + b" + " + c + C(kind)" * self.decoys + " + offset(o)" * self.offset

    @property
    def arguments(self):
        return {
            "coords": XY,
            "longlat": False,
            "engine": "native" if MODELS[self.model].native else "r",
            "family": self.family_name,
            "weights": "w" if self.weighted else None,
            "progress": False,
        } | ({"time": "t"} if self.timed else {})

    @property
    def options_by_model(self):
        return {"options": {self.model: QUICK.get(self.model, {})}}

    @property
    def new_weights(self):
        """A new row's weight matters where it divides a dispersion."""
        return {"weights": "w"} if self.weighted and self.family.estimates_dispersion else {}

    def fit(self, data, **given):
        """The fit, and the text of its warnings. A warning that is not ours fails the test."""
        given = self.arguments | {"options": QUICK.get(self.model)} | given
        return with_warnings(igwr.fit, self.formula, data, model=self.model, **given)

    def compare(self, data, **given):
        """The status, the fit if there is one, and all that the user is told."""
        given = self.arguments | self.options_by_model | given
        result, said = with_warnings(igwr.compare, self.formula, data, models=[self.model], **given)
        row = result.table.loc[self.model]
        return row.status, result.fits[self.model] if row.status == "ok" else None, said, row.note

    def rows(self, n=ROWS, seed=0, places=None):
        """The slope of `a` rises to the east, the level to the north, and `b`'s is constant."""
        rng, family = np.random.default_rng(seed), self.family
        xy = rng.uniform(0, SIDE, (n, 2)) if places is None else places
        a, b, o = rng.normal(size=(3, len(xy)))
        trials = rng.integers(2, 9, len(xy)).astype(float)
        w, o = trials if self.weighted else np.ones(len(xy)), 0.3 * o * self.offset
        eta = 0.8 * xy[:, 1] / SIDE + (0.1 + 0.7 * xy[:, 0] / SIDE) * a - 0.5 * b + o
        mu = family.mean(eta - 0.4 if family.binary else eta + 1.5)
        if family.least_squares:
            y = rng.normal(mu, 0.3 / np.sqrt(w))
        elif family.binary:
            y = rng.binomial(w.astype(int), mu) / w
        elif family.estimates_dispersion:  # amounts, which have a unit
            variance = 1.5 * family.variance(mu) / w
            y = rng.gamma(mu**2 / variance, variance / mu)
        elif family.parameters:  # gamma noise in the rates
            y = rng.poisson(mu * rng.gamma(8, 1 / 8, len(mu))).astype(float)
            w /= w.mean()  # a row is one count, so larger weights would overstate what is known
        else:
            y = rng.poisson(mu).astype(float)
        columns = {"y": y, "a": 5 + 2 * a, "b": b, "w": w, "o": o}
        columns |= {"c": rng.normal(size=len(xy)), "kind": np.arange(len(xy)) % 3}
        if self.timed:
            columns["t"] = rng.uniform(0, 10, len(xy))
        return pd.DataFrame(columns | dict(zip(XY, xy.T, strict=True)))

    def figures(self, fit, new):
        """What a user would publish, by name."""
        found = {"fitted": fit.fitted, "enp": fit.enp}
        found |= {name: getattr(fit, name) for name in self.family.parameters}
        if hasattr(fit, "coefficients"):
            found["coefficients"] = fit.coefficients
        found["predictions"] = with_warnings(fit.predict, new)[0]
        if hasattr(fit, "std_errors"):
            found["std_errors"] = fit.std_errors
            found["intervals"] = with_warnings(fit.predict_interval, new, **self.new_weights)[0]
        return found


def marks(name):
    model = MODELS[name]
    return [] if model.native else [needs.r_package(model.package)]


def extras_of(name, family, turn):
    """A case's pairs of weights and an offset. Across the models, each family meets several."""
    if name in SPECIAL_CASES:
        return [PLAIN, BOTH] if family.least_squares else [[WEIGHTS], [OFFSET]][turn % 2]
    if family.least_squares:
        return [PLAIN, WEIGHTS, BOTH]  # without weights, the last is an offset alone
    if family.estimates_dispersion:  # y and the weights have units: one case tiny, and one huge
        return [WEIGHTS, BOTH]
    return [[PLAIN, BOTH], [OFFSET, WEIGHTS]][turn % 2]


def cases(extras=None):
    """Each model with each of its families, and these pairs of weights and an offset, or its own.

    A family with a shape takes several fits for one, so it has only both.
    """

    def pairs(name, family, turn):
        return [BOTH] if family.parameters else extras or extras_of(name, family, turn)

    found = dict.fromkeys(
        Case(name, family, weighted and model.weighted, offset)
        for i, (name, model) in enumerate(MODELS.items())
        for k, family in enumerate(model.families)
        for weighted, offset in pairs(name, FAMILIES[family], i + k)
    )
    return [pytest.param(case, id=str(case), marks=marks(case.model)) for case in found]


def cases_with_decoys():
    """One for each model."""
    found = (Case(name, model.families[0], decoys=True) for name, model in MODELS.items())
    return [pytest.param(case, id=str(case), marks=marks(case.model)) for case in found]


def differences(found, expected, tolerance):
    """The figures that differ by more than `tolerance` times their column's largest value."""
    assert found.keys() == expected.keys()
    wrong = {}
    for name, right in expected.items():
        given = found[name]
        if isinstance(right, pd.DataFrame) and list(given) != list(right):
            wrong[name] = f"columns {list(given)} for {list(right)}"
            continue
        if isinstance(right, pd.DataFrame | pd.Series):
            given = given.loc[right.index]
        given, right = (np.atleast_1d(np.asarray(v, dtype=float)) for v in (given, right))
        if name == "enp" and np.isnan(given) and np.isnan(right):  # the model has none
            continue
        size = np.maximum(np.abs(right).max(axis=0), np.finfo(float).tiny)
        if not (gap := (np.abs(given - right) / size).max()) <= tolerance:
            wrong[name] = f"{gap:.1e}"
    return wrong
