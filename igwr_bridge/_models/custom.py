"""A user's own function, as an entry in a comparison."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, get_args

import numpy as np

from igwr_bridge._base.arrays import Array, frozen
from igwr_bridge._base.errors import InputError, Unavailable, one_of, warn
from igwr_bridge._base.space import Places
from igwr_bridge._base.spelling import argument, either
from igwr_bridge._families import FamilyName
from igwr_bridge._models import own_time
from igwr_bridge._models.contract import Estimate, Model, Predictor, Rows, Settings, row_products
from igwr_bridge._models.notes import listed
from igwr_bridge._models.stated import Stated
from igwr_bridge._models.surfaces import Function, FunctionWithCoefficients, Nearby
from igwr_bridge._problem.problem import INTERCEPT, Problem

_INTERCEPTS = ("(Intercept)", "const", "intercept")  # as R and statsmodels name it
_FIELDS = (
    *("coefficients", "predict", "std_errors", "predict_interval", "roles", "coefficients_at"),
    *("enp", "bandwidth", "note", "uses"),
)
_OPTIONAL = ("family", "weights", "offset", "time")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class ModelInput:
    """What a user's model is given. Its arrays are read-only.

    Reading `family`, `weights`, `offset` or `time` is how a function says that it allows for them.
    """

    y: Array  # (n,)
    X: Array  # (n, m), without the intercept
    columns: tuple[str, ...]
    coords: Array | None  # (n, 2)
    longlat: bool
    distances: Callable[..., Array]  # distances(rows) is (rows, n); distances() is (n, n)
    p: int | str
    options: Mapping[str, Any]
    _problem: Problem = field(repr=False)
    _read: set[str] = field(default_factory=set, repr=False)

    @property
    def family(self) -> str:
        self._read.add("family")
        return self._problem.family.name

    @property
    def theta(self) -> float | None:
        """The negative binomial's so far. A function that reads it is called until it settles."""
        self._read.add("theta")
        return self._problem.family.parameters.get("theta")

    @property
    def weights(self) -> Array | None:
        self._read.add("weights")
        return self._problem.weights

    @property
    def offset(self) -> Array | None:
        """On the link's scale. A Gaussian offset has been taken off `y`, and is None here."""
        self._read.add("offset")
        return self._problem.offset

    @property
    def time(self) -> Array | None:
        """Numbers as they were given, or dates as days since 1970 began."""
        self._read.add("time")
        time = self._problem.space.time
        return None if time is None else frozen(time)


def as_model(function: Callable[[ModelInput], Any]) -> Model:
    return replace(OWN, fit=partial(_fit, function), temporal=True)


def _not_kept(problem: Problem, settings: Settings) -> Estimate:
    raise InputError("A model of your own is stored without its function. Fit it again.")


OWN = Model(
    _not_kept,
    lambda options: options,
    "The user's own model.",
    families=get_args(FamilyName),
    weighted=True,
)


def _fit(function: Callable[[ModelInput], Any], problem: Problem, settings: Settings) -> Estimate:
    coords = None if problem.coords is None else frozen(problem.coords)
    where = coords, problem.longlat, problem.distances
    given = ModelInput(
        problem.y, problem.X, problem.columns, *where, settings.p, settings.options, problem
    )
    fields = _fields(function(given))
    used_parts = given._read | _declared(fields)
    _refuse_ignored(problem, fields, used_parts)
    fields, timed, on_time = own_time.bound(fields, problem, "time" in used_parts)
    coefficients = None
    if "coefficients" in fields:
        coefficients = _coefficients(fields["coefficients"], problem, problem.n)
    predictor = _predictor(problem, fields, coefficients)
    used = np.ones((1, 1)) if coefficients is None else coefficients[:, 1:] != 0
    return Stated(
        coefficients,
        reads_shape="theta" in given._read,
        timeless=not timed,
        local_subsets=bool((used != used[0]).any()),
        bandwidth=float(fields["bandwidth"]) if "bandwidth" in fields else None,
        enp=float(fields["enp"]) if "enp" in fields else None,
        notes=(str(fields["note"]), *on_time) if fields.get("note") else on_time,
        predictor=predictor,
        linear=at_rows(predictor, problem) if predictor and "predict" in fields else None,
        std_errors=_std_errors(fields.get("std_errors"), problem, coefficients),
        roles=_roles(fields.get("roles"), problem, coefficients),
        interval=partial(_interval, fields["predict_interval"], problem)
        if "predict_interval" in fields
        else None,
    )


def at_rows(predictor: Predictor, problem: Problem) -> Array:
    return predictor.linear(Rows(problem.X, problem.space.places, problem.offset))[0]


def _fields(result: Any) -> dict[str, Any]:
    if hasattr(result, "predict") and not hasattr(result, "__array__"):
        raise InputError(
            f"A model cannot return a {type(result).__name__} itself. Return "
            "{'predict': lambda X, coords: ...}, with a function that predicts from it."
        )
    fields = dict(result) if isinstance(result, Mapping) else {"coefficients": result}
    given = {name: value for name, value in fields.items() if value is not None}
    if not given.keys() & _FIELDS[:2] or fields.keys() - set(_FIELDS):
        raise InputError(
            f"A model's {either('dict', 'list')} needs 'coefficients' or 'predict', and may hold "
            f"{listed(_FIELDS[2:], len(_FIELDS))}; got {listed(list(fields))}."
        )
    for name in given.keys() & {"predict", "predict_interval", "coefficients_at"}:
        if not callable(given[name]):
            raise InputError(
                f"A model's {name!r} must be a function; got {type(given[name]).__name__}."
            )
    for name in ("coefficients_at", "std_errors", "roles"):
        if name in given and "coefficients" not in given:
            raise InputError(f"A model with {name!r} needs 'coefficients' too.")
    if "predict_interval" in given and not given.keys() & {"predict", "coefficients_at"}:
        raise InputError("A model with 'predict_interval' needs 'predict' or 'coefficients_at'.")
    return given


def _declared(fields: Mapping[str, Any]) -> set[str]:
    uses = fields.get("uses", ())
    return {
        one_of("A model's uses", n, _OPTIONAL) for n in ([uses] if isinstance(uses, str) else uses)
    }


def _refuse_ignored(problem: Problem, fields: Mapping[str, Any], read: set[str]) -> None:
    """A function that has not looked at what changes the answer has answered another question.

    Predictions are of the response whatever the family, but coefficients are on its link's scale.
    """
    needed = {
        "family": not problem.family.least_squares and "coefficients" in fields,
        "weights": problem.weights is not None,
        "offset": problem.offset is not None,
    }
    for name in (n for n, need in needed.items() if need and n not in read):
        what = {"family": f"the {problem.family.name} family", "offset": "an offset"}.get(
            name, name
        )
        raise Unavailable(
            f"This function does not take {what}: it never read "
            f"{either('given.', 'input$')}{name}. Use that in the fit, or return it as "
            f"{argument('uses', [name])}."
        )


def _predictor(
    problem: Problem, fields: Mapping[str, Any], coefficients: Array | None
) -> Predictor | None:
    predict, at = fields.get("predict"), fields.get("coefficients_at")

    def of_places(places: Places) -> Array:
        if at is not None:
            return _coefficients(at(places, places.coords), problem, len(places))
        assert coefficients is not None
        return Nearby(problem.columns, problem.space, coefficients).at(places)[0]

    def of_rows(rows: Rows) -> Array:
        if predict is None:
            return row_products(rows.X, of_places(rows.places))
        coords = None if rows.places.coords is None else frozen(rows.places.coords)
        return linked(predict(rows.places, frozen(rows.X), coords), problem, len(rows))

    if coefficients is None:
        return Function(problem.columns, of_rows)
    return FunctionWithCoefficients(problem.columns, of_rows, of_places) if predict or at else None


def linked(predicted: Any, problem: Problem, count: int) -> Array:
    """A user's predictions of the response, checked, on the link's scale."""
    values, link = np.array(predicted, dtype=np.float64), problem.family.link
    if values.shape not in ((count,), (count, 1), ()):
        raise InputError(
            f"The model must predict one number for each of {count} rows; got the shape "
            f"{values.shape}."
        )
    values, (low, high) = np.broadcast_to(values.ravel(), count), link.means
    if not np.isfinite(values).all():
        raise InputError("The model's predictions are not all finite.")
    bounded = np.clip(values, low, high)
    for value in values[np.abs(values - bounded) > _ROUNDING * np.abs(values).max()][:1]:
        raise InputError(
            f"The model predicts {value:.4g}, which no mean of the {problem.family.name} family "
            "can be. It must predict the response itself, within its range."
        )
    return link(bounded)


def _interval(
    function: Callable[..., Any], problem: Problem, rows: Rows, level: float, weights: Array
) -> Array:
    """An interval cannot be rescaled to a row's weight or offset, so the function is given them."""
    more = {"weights": None if problem.weights is None else weights, "offset": rows.offset}
    named = {name: frozen(values) for name, values in more.items() if values is not None}
    coords = None if rows.places.coords is None else frozen(rows.places.coords)
    given = function(rows.places, frozen(rows.X), coords, level, **named)
    # A pair of arrays has a column in each, which its shape would not show for two rows.
    ends = np.array(np.transpose(given) if isinstance(given, tuple) else given, dtype=np.float64)
    if ends.shape != (len(rows), 2):
        raise InputError(
            f"The model's 'predict_interval' must give {len(rows)} x 2 numbers, each row's lower "
            f"and upper end; got the shape {ends.shape}."
        )
    if not (ends[:, 0] <= ends[:, 1]).all():
        raise InputError(
            "The model's 'predict_interval' gave a missing end, or a lower end above the upper."
        )
    return ends


def _std_errors(given: Any, problem: Problem, coefficients: Array | None) -> dict[str, Array]:
    if given is None or coefficients is None:
        return {}
    names = [INTERCEPT, *problem.columns]
    errors = _coefficients(given, problem, problem.n, "standard errors")
    for name, own, estimates in zip(names, errors.T, coefficients.T, strict=True):
        # One that a table leaves out is 0, and would pass for certainty.
        if not (np.isfinite(own) & (own > 0))[estimates != 0].all() or (own < 0).any():
            raise InputError(
                f"The model's 'std_errors' of {name!r} must be positive and finite wherever its "
                "coefficient is not 0."
            )
    return dict(zip(names, np.where(np.isfinite(errors), errors, 0.0).T, strict=True))


def _roles(given: Any, problem: Problem, coefficients: Array | None) -> dict[str, str]:
    """By term, from those by column. A term of several columns has the highest of their roles."""
    if given is None or coefficients is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError(f"A model's 'roles' must be a {either('dict', 'named list')} by column.")
    names, given = (INTERCEPT, *problem.columns), dict(given.items())
    shown = np.where(np.ptp(coefficients, axis=0) > 0, 2, coefficients.any(axis=0))
    order = ("absent", "constant", "varying")
    for name, role in given.items():
        at = names.index(one_of("A name in a model's roles", name, names))
        rank = order.index(one_of(f"The role of {name!r}", role, order))
        if bool(rank) != bool(shown[at] or name == INTERCEPT):
            raise InputError(
                f"The model calls {name!r} {role}, but a column is absent exactly if its "
                "coefficients are all 0, and the intercept never is."
            )
        shown[at] = rank
    terms = {INTERCEPT: [0]} | {t.name: [1 + c for c in t.columns] for t in problem.terms}
    said = {term: own for term, own in terms.items() if any(names[c] in given for c in own)}
    return {term: order[shown[own].max()] for term, own in said.items()}


def _coefficients(given: Any, problem: Problem, places: int, what: str = "coefficients") -> Array:
    """(places, 1 + m), from an array, one row for all places, or a data frame of some columns."""
    names = [INTERCEPT, *problem.columns]
    values = np.asarray(given, dtype=np.float64)
    labels = getattr(given, "columns", getattr(given, "index", None))
    if labels is not None and not callable(labels):  # a list has a method of that name
        values = _by_name(values, list(labels), names, table=hasattr(given, "columns"))
    if values.shape not in ((len(names),), (places, len(names))):
        raise InputError(
            f"The model must return {places} x {len(names)} {what}, the intercept first; "
            f"got the shape {values.shape}."
        )
    return np.array(np.broadcast_to(values, (places, len(names))))


def _by_name(values: Array, labels: list[Any], names: list[str], table: bool) -> Array:
    """Labelled coefficients in our order. They go by position where the labels are not ours."""
    labels = [
        INTERCEPT if label in _INTERCEPTS and label not in names else label for label in labels
    ]
    unknown = [label for label in labels if label not in names]
    if not unknown and len(set(labels)) == len(labels):
        wide = np.zeros((*values.shape[:-1], len(names)))
        wide[..., [names.index(label) for label in labels]] = values
        return wide
    in_place = all(a == b or a in unknown for a, b in zip(labels, names, strict=False))
    if len(labels) != len(names) or (table and not in_place):
        raise InputError(
            f"The model returned {listed(unknown or labels)}; it was given {listed(names)}."
        )
    if not in_place:
        warn(
            f"The model's coefficients are named {listed(labels)}, and are taken by position as "
            f"{listed(names)}. Give them those names to match them by name."
        )
    return values
