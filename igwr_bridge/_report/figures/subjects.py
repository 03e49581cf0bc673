"""Which of a result's columns and models its figures are of, and on what ground."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, suggestion
from igwr_bridge._base.words import unused_name
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.problem import INTERCEPT
from igwr_bridge._report.content import Content, ModelContent
from igwr_bridge._report.figures.ground import Ground
from igwr_bridge._scoring.truth import varies

MOST_MAPS = 12  # variables that get a map unasked


class Subjects:
    """A method raises an `InputError`, which says why, where the result has no such figure."""

    def __init__(self, content: Content, *, mute: bool = False) -> None:
        self.content, self._models, self._mute = content, content.models, mute
        self._truth = _centred(content)
        self._problem, self._several = content.dataset.problem, content.kind == "comparison"

    @cached_property
    def ranked(self) -> list[str]:
        """All columns: first those that most models use, then those nearest to the response."""
        uses = Counter(name for model in self._models.values() for name in model.names)
        X, y = self._problem.X, self._problem.y
        strength = {name: abs(_r(X[:, j], y)) for j, name in enumerate(self._problem.columns)}
        return sorted(strength, key=lambda name: (-uses[name], -strength[name]))

    @property
    def used(self) -> list[str]:
        """The ranked columns that any model has a coefficient for."""
        return [c for c in self.ranked if any(c in model.names for model in self._models.values())]

    @property
    def varying(self) -> list[str]:
        """The leading columns that get a map, and last the intercept: all that vary in a model."""
        mapped = {
            name for m in self._models.values() for name in m.names if not self._flat(m, name)
        }
        if self.content.with_coefficients:
            mapped |= {name for name, values in self._truth.items() if varies(values)}
        leading = [name for name in self.ranked if name in mapped][:MOST_MAPS]
        return leading + [INTERCEPT] * (INTERCEPT in mapped)

    @property
    def mappable(self) -> bool:
        return self._focal_ground is not None

    @property
    def _leading_coefficients(self) -> list[str]:
        """Those of one model that fit in a figure."""
        slopes = [name for name in self.varying if name != INTERCEPT]
        return [c for c in self.varying if c not in slopes[MOST_MAPS - 1 :]] or [INTERCEPT]

    def _flat(self, model: ModelContent, column: str) -> bool:
        if column in model.further.changing:
            return column in model.further.in_time_only
        return column in model.constant

    def _title(self, column: str) -> str:
        return "Intercept at the means" if column == INTERCEPT and self._problem.columns else column

    def _what(self, column: str) -> str:
        return self._title(column) if column == INTERCEPT else f"Coefficient of {column}"

    def _on_intercept(self, columns: Sequence[str]) -> str:
        said = " The intercept is that at the predictors' means, while the tables give it at zero."
        return said * (INTERCEPT in columns and bool(self._problem.columns))

    @property
    def _true_title(self) -> str:
        return unused_name("Truth", self.content.table.index)

    def _variable(self, position: int) -> Array:
        return self._problem.X[:, position - 1] if position else self._problem.y

    def _leading(self, most: int) -> list[int]:
        """Positions of the response, 0, and of the leading columns, in the formula's order."""
        return [0, *sorted(1 + self._problem.columns.index(c) for c in self.ranked[: most - 1])]

    def _share(self, shown: Sequence[int]) -> str:
        count, total = len(shown) - 1, len(self._problem.columns)
        return "the predictors" if count == total else f"the leading {count} of {total} predictors"

    def _check(self, column: str, known: Iterable[str]) -> str:
        names = list(known)
        if column not in names:
            hint = suggestion(column, names) or f" The columns are {listed(names)}."
            raise InputError(f"The result has no column {column!r}.{hint}")
        return column

    def _finished(self) -> dict[str, ModelContent]:
        if not self._models:
            raise InputError("No model finished, so there is nothing to draw. See the table.")
        return self._models

    def _local(self) -> dict[str, ModelContent]:
        if self._models and not self.content.with_coefficients:
            raise InputError("These models only predict, so there are no coefficients to draw.")
        return self.content.with_coefficients or self._finished()

    def _igwr(self, what: str) -> dict[str, ModelContent]:
        models = {name: model for name, model in self._models.items() if model.history is not None}
        if not models:
            raise InputError(f"Only IGWR {what}, and this result has no IGWR fit.")
        return models

    @cached_property
    def _row_ground(self) -> Ground | None:
        return self._ground(Labelled.rows_of(self.content.dataset))

    @cached_property
    def _focal_ground(self) -> Ground | None:
        focal = [model.places for model in self._models.values() if not model.at_rows]
        return self._ground(focal[0]) if focal else self._row_ground

    def _ground(self, where: Labelled) -> Ground | None:
        crs = self.content.dataset.recipe.crs
        return Ground.of(where.places.coords, self._problem.longlat, where.geometry, crs)


def _centred(content: Content) -> dict[str, Array]:
    """The truth, with its intercept at the predictors' means as the estimates' is."""
    truth, problem = dict(content.truth or {}), content.dataset.problem
    if INTERCEPT in truth:
        means = zip(problem.columns, problem.X.mean(axis=0), strict=True)
        truth[INTERCEPT] = truth[INTERCEPT] + sum(m * truth.get(name, 0.0) for name, m in means)
    return truth


def needed(ground: Ground | None) -> Ground:
    if ground is None:
        raise InputError("A map needs places, but only distances were given. Give coords as well.")
    return ground


def unit(values: Array) -> Array:
    """Scaled so that products can neither overflow nor vanish."""
    return values / np.abs(values).max()


def _r(x: Array, y: Array) -> float:
    return float(np.corrcoef(unit(x), unit(y))[0, 1])
