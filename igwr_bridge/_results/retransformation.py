"""From predictions of log(y) or sqrt(y) to the mean of y itself."""

import ast
import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.errors import InputError, warn
from igwr_bridge._base.spelling import argument
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._problem.formula.expression import Expression, function_name
from igwr_bridge._problem.labels import row_names
from igwr_bridge._results.prediction import NewRows
from igwr_bridge._scoring.inference import Inference
from igwr_bridge._scoring.scorer import Scores

_LOG_OF_BASE = {"log": 1.0, "log1p": 1.0, "log2": math.log(2), "log10": math.log(10)}
_GUESS = 4.0  # standard errors, within which a prediction may be no higher than the data
_MOST_LEVERAGE = 0.9  # a row that fits itself says little of its own held-out error


@dataclass(frozen=True)
class Retransformation:
    """The response is log(scale * y + shift) / rate or, without a rate, the square root."""

    rate: float | None
    scale: float
    shift: float
    correction: float = math.nan  # it multiplies an exponential, and is added to a square

    @classmethod
    def of(cls, fitted: Fitted, scores: Scores) -> "Retransformation":
        """The correction makes the training rows' total right, each predicted without itself.

        It is one number, so a new row with a vast variance cannot run away. Unlike the mean of the
        exponentiated residuals, it holds where the errors' spread changes with the level.
        """
        form, y = _form(fitted), fitted.problem.y
        held_out = np.clip(_held_out(fitted, scores), y.min(), y.max())
        if form.rate is None:
            return replace(form, correction=max(float(np.mean(y**2 - held_out**2)), 0.0))
        observed, plain = (np.exp(form.rate * (v - y.max())).sum() for v in (y, held_out))
        return replace(form, correction=float(observed / plain))

    def mean(self, predicted: Array) -> Array:
        return (self._inner_mean(predicted) - self.shift) / self.scale

    def interval(self, found: Array) -> Array:
        """Columns predicted, se, lower and upper. Quantiles need no correction."""
        predicted, se = found[:, 0], found[:, 1]
        lower = np.minimum(found[:, 2], predicted)  # a restrained prediction can be below it
        ends = (self._inverse(np.column_stack([lower, found[:, 3]])) - self.shift) / self.scale
        if self.rate is None:
            spread = se * np.sqrt(4 * np.maximum(predicted, 0) ** 2 + 2 * se**2)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                spread = self._inner_mean(predicted) * np.sqrt(np.expm1((self.rate * se) ** 2))
        return np.column_stack([self.mean(predicted), spread / abs(self.scale), np.sort(ends)])

    def _inverse(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.maximum(values, 0) ** 2 if self.rate is None else np.exp(self.rate * values)

    def _inner_mean(self, predicted: Array) -> Array:
        plain = self._inverse(predicted)
        return plain + self.correction if self.rate is None else plain * self.correction


def restrained(inference: Inference, rows: NewRows) -> Array:
    """The rows' predictions, but the greatest response for any that passes it by a mere guess.

    A local fit on few rows can be out by ten on the log scale, and one such row would be the total.
    A guess has a larger standard error than the response's own spread, so that the training rows'
    plain mean says more of it than the model does.
    """
    problem = inference.fitted.problem
    response = problem.y - (0.0 if problem.offset is None else problem.offset)
    ceiling = response.max() + (np.zeros(len(rows.X)) if rows.offset is None else rows.offset)
    if not (over := rows.linear > ceiling).any():
        return rows.linear
    variance = inference.prediction_variances(rows.X[over], rows.where.only(over))
    excess = (rows.linear - ceiling)[over]
    over[over] = (variance > response.var()) & (excess < _GUESS * np.sqrt(variance))
    if over.any():
        warn(
            f"The data hardly determine {problem.response} in "
            f"{row_names(rows.where.index, np.flatnonzero(over), 3)}, where its prediction passes "
            "every training row's. The mean there is that at the greatest training response. "
            "Do not rely on it: predict_interval shows how little is known."
        )
    return np.where(over, ceiling, rows.linear)


def _held_out(fitted: Fitted, scores: Scores) -> Array:
    """Each row's value as the other rows would predict it."""
    y, surface = fitted.problem.y, fitted.uncertain
    if fitted.model.out_of_bag:
        return scores.fitted
    leverage: Array | float | None = None if surface is None else surface.leverages()
    if leverage is None or not np.isfinite(leverage).all():
        leverage = scores.enp / len(y)
        if math.isnan(leverage):
            warn(
                f"{fitted.name} does not say how closely it follows its own rows, so the "
                "correction comes from its residuals. If it overfits, the means are too low."
            )
            leverage = 0.0
    return y - (y - scores.fitted) / (1 - np.minimum(leverage, _MOST_LEVERAGE))


def _form(fitted: Fitted) -> Retransformation:
    response, option = fitted.problem.response, argument("back_transform", True, "--back-transform")
    if not fitted.problem.family.least_squares:
        raise InputError(
            f"{option} is for a Gaussian model of a logarithm or a square root. This "
            f"{fitted.problem.family.name} model already predicts the mean. Leave it out."
        )
    try:
        tree = _bare(Expression.parse(response).tree)
    except InputError:  # a column's odd name
        tree = ast.Name(response)
    if isinstance(tree, ast.Call) and len(tree.args) == 1:
        name, line = function_name(tree), _linear(tree.args[0])
        if name in (*_LOG_OF_BASE, "sqrt") and line and line[0] and np.isfinite(line).all():
            return Retransformation(_LOG_OF_BASE.get(name), line[0], line[1] + (name == "log1p"))
    raise InputError(
        f"{option} cannot undo the response {response}. The formula must take log, log2, log10, "
        "log1p or sqrt of one column, as in log(price) or log(price + 1). Fit such a response, "
        "making any ratio a column first, or leave the option out."
    )


def _bare(tree: ast.expr) -> ast.expr:
    while isinstance(tree, ast.Call) and function_name(tree) == "I" and len(tree.args) == 1:
        tree = tree.args[0]
    return tree


def _linear(tree: ast.expr) -> tuple[float, float] | None:
    """The a and b of an expression that is a * column + b, and names the column once."""
    match _bare(tree):
        case ast.Name():
            return 1.0, 0.0
        case ast.Constant(value=int() | float() as value):
            return 0.0, float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand) if line := _linear(operand):
            return -line[0], -line[1]
        case ast.BinOp(left=left, op=operator, right=right):
            first, second = _linear(left), _linear(right)
            if first is None or second is None or (first[0] and second[0]):
                return None
            (a, b), (c, d) = first, second
            match operator:
                case ast.Add():
                    return a + c, b + d
                case ast.Sub():
                    return a - c, b - d
                case ast.Mult():
                    return a * d + b * c, b * d
                case ast.Div() if d and not c:
                    return a / d, b / d
    return None
