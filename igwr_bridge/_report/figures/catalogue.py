"""Every figure of a result, as a drawing that is ready for any axis."""

import numpy as np

from igwr_bridge._base.errors import InputError
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.words import joined
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._report.content import Content, HeldOutContent, ModelContent, Path
from igwr_bridge._report.figures import boxes, charts
from igwr_bridge._report.figures.curves import CurvedTerm, curves
from igwr_bridge._report.figures.drawing import Drawing
from igwr_bridge._report.figures.over_time import OverTime
from igwr_bridge._report.figures.profiles import profiles, profiles_of
from igwr_bridge._report.figures.subjects import MOST_MAPS, unit
from igwr_bridge._report.tables.contents import with_bands

MOST_CORRELATED = 61  # the response and 60 columns: more labels could not be read


class Figures(OverTime):
    def curves(self, term: str | None = None) -> Drawing:
        """Every model's curve of one term, or of the leading ones."""
        found = [
            (n, m, c) for c in self.ranked for n, m in self._finished().items() if c in m.curved
        ]
        if not found:
            raise InputError(
                f"No term of this result is curved. {argument('model', 'IGWR-GP')} fits a curve "
                "where the data call for one."
            )
        if term is not None:
            names = list(dict.fromkeys(model.curved[column] for _, model, column in found))
            if term not in names:
                raise InputError(f"{term!r} has no curve. The curved terms are {listed(names)}.")
            found = [(n, m, c) for n, m, c in found if m.curved[c] == term]
        family, by = self._problem.family, joined(list(dict.fromkeys(n for n, _, _ in found)))
        scale = f", on the {family.link.name} scale" * (not family.least_squares)
        caption = (
            f"Curved effects on {self._problem.response}{scale}, by {by}. Left: the whole effect "
            "at the mean slope over the places, with the straight part dashed. Right: the curve "
            "that is added to the straight part, with its pointwise 95% posterior band. Ticks mark "
            "the data."
        )
        if len(found) > MOST_MAPS:
            caption += f" These are the leading {MOST_MAPS} of {len(found)} curves."
        return curves([self._curved_term(*each) for each in found[:MOST_MAPS]], caption)

    def _curved_term(self, name: str, model: ModelContent, column: str) -> CurvedTerm:
        term = model.curved[column]
        own = with_bands(model.curves[model.curves["term"] == term])
        x, effect, lower, upper = own[["x", "effect", "lower", "upper"]].to_numpy().T
        slope = float(model.coefficients[:, model.names.index(column)].mean())
        observed = self._problem.X[:, self._problem.columns.index(column)]
        several = sum(bool(each.curved) for each in self._models.values()) > 1
        title = f"{term} ({name})" if several else term
        return CurvedTerm(title, x, effect, lower, upper, slope, observed)

    def coefficient_boxes(self, column: str) -> Drawing:
        """In place of maps, where there are no coordinates."""
        groups = {self._true_title: self._truth[column]} if column in self._truth else {}
        for name, model in self._local().items():
            if column in model.names:
                groups[name] = model.further.coefficients[:, model.names.index(column)]
        caption = f"{self._what(column)} over all places, in the models that selected it."
        return boxes.boxes(groups, self._what(column), caption + self._on_intercept([column]))

    def bandwidth_profiles(self) -> Drawing:
        tables = self._having(self._finished(), lambda model: model.further.bandwidth_profile())
        each = [
            profile
            for name, table in tables.items()
            for profile in profiles_of(name, self._models[name], table, self._several)
        ]
        return profiles(each[:MOST_MAPS])

    def correlations(self) -> Drawing:
        shown, names = self._leading(MOST_CORRELATED), [self._problem.response]
        matrix = np.atleast_2d(np.corrcoef([unit(self._variable(k)) for k in shown]))
        names += [self._problem.columns[k - 1] for k in shown[1:]]
        caption = f"Pearson correlations of the response and {self._share(shown)}."
        return charts.correlations(names, matrix, caption)

    def rss_by_p(self) -> Drawing:
        return charts.rss_by_p(self._some_paths())

    def subsets_by_p(self) -> Drawing:
        return charts.subsets_by_p(self._some_paths())

    def convergence(self) -> Drawing:
        models = self._igwr("has a record of its convergence")
        return charts.convergence({name: np.asarray(m.history) for name, m in models.items()})

    def held_out(self) -> Drawing:
        held = self._held_out()
        by_fold = {name: values.to_numpy()[:-1] for name, values in held.by_fold.items()}
        return boxes.fold_errors(by_fold, held.by_fold.iloc[-1].to_dict(), held.measure)

    def differences(self) -> Drawing:
        held = self._held_out()
        if held.differences.empty:
            raise InputError("Global regression is the only model here. Compare it with another.")
        rows = {name: values.to_numpy() for name, values in held.differences.iterrows()}
        return boxes.differences(rows, held.measure)

    def overview(self, column: str | None = None) -> Drawing:
        """A comparison's leading coefficient, or all of one model's that vary."""
        self._finished()
        if column is None and not self.content.with_coefficients:
            return self.residuals()
        if column is None and not self._several:
            return self.coefficients(self._leading_coefficients)
        return self.coefficient(next(iter(self.used), INTERCEPT) if column is None else column)

    def main(self, column: str | None = None) -> Drawing:
        content = self.content
        if column is None and content.kind == "path":
            return self.rss_by_p()
        if column is None and content.kind == "fit" and not self.varying:
            if self.changing:
                return self.trends()
            if content.on_straight_parts:
                return self.curves()
        if self.mappable:
            return self.overview(column)
        column = next(iter(self.used), INTERCEPT) if column is None else column
        return self.coefficient_boxes(self._check(column, (INTERCEPT, *self._problem.columns)))

    def _held_out(self) -> HeldOutContent:
        if self.content.held_out is None:
            raise InputError(f"This result has no held-out scores. Pass {argument('folds', 5)}.")
        return self.content.held_out

    def _some_paths(self) -> dict[str, Path]:
        if not self.content.paths:
            raise InputError("Only IGWR and FS select by p, and this result has no fit of them.")
        return self.content.paths


def of_kind(content: Content, kind: str, column: str | None) -> Drawing:
    """What a result's `plot` method draws."""
    figures = Figures(content)
    whole = {
        "local_r2": figures.local_r2,
        "residuals": figures.residuals,
        "bandwidth_profile": figures.bandwidth_profiles,
    }
    if kind in whole:
        if column is not None:
            raise InputError(f"The {kind} figure is of no one column. Leave column out.")
        return whole[kind]()
    return {
        "main": figures.main,
        "curves": figures.curves,
        "std_errors": figures.std_errors,
        "diagnostics": figures.diagnostics,
        "ratios": figures.ratios,
        "periods": figures.by_period,
        "trends": figures.trends,
    }[kind](column)
