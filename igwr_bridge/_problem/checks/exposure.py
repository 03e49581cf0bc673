"""An offset that looks like an exposure, where a log link needs the exposure's logarithm."""

import re

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._families import FAMILIES
from igwr_bridge._families.family import fractional
from igwr_bridge._problem.formula.expression import Expression
from igwr_bridge._problem.names import words
from igwr_bridge._problem.problem import Problem

_LARGEST_LOG = 50.0  # of any real exposure: 5e21
_CLEARLY = 10.0  # a difference of deviances, in units of the dispersion
_BEYOND_CHANCE = 2.0  # likewise
_POWERS = np.linspace(0, 1, 21)
_TAKES_LOG = re.compile(r"\blog(2|10|1p)?\(")


def exposure_warning(problem: Problem, offset: Expression, values: Array) -> str | None:
    """`values` are this offset's part of the problem's."""
    # A design from R has no expression, but names the offset's column by its own.
    if problem.family.link.name != "log" or _TAKES_LOG.search(offset.text) or values.min() < 0:
        return None
    named_log = any(w.startswith(("log", "ln")) for name in offset.columns for w in words(name))
    if values.max() <= _LARGEST_LOG and (named_log or not _is_proportional(problem, values)):
        return None
    text = offset.column or offset.text
    inner = text.removeprefix("offset(")[:-1] if text.startswith("offset(") else text
    return (
        f"The offset {inner} runs from {values.min():.6g} to {values.max():.6g}, and looks like an "
        f"exposure. Was offset(log({inner})) meant? An offset is added to the log of the mean, as "
        "in R's glm, whereas mgwr's offset is the exposure itself."
    )


def _is_proportional(problem: Problem, values: Array) -> bool:
    """Whether the response follows the values themselves, and not their exponential."""
    assert problem.offset is not None
    rows = values > 0
    y, values, others = problem.y[rows], values[rows], (problem.offset - values)[rows]
    weights = np.ones(len(y)) if problem.weights is None else problem.weights[rows]
    if len(y) < 3 or not y.any():
        return False

    def null_deviance(offset: Array) -> float:
        exposure = np.exp(np.maximum(offset - offset.max(), -100))
        means = exposure * (weights @ y) / (weights @ exposure)
        return FAMILIES["poisson"].deviance(y, means, weights)  # the limits above are for this one

    def margin(power: float) -> float:
        """By how much the values beat their exponential, raised to this power."""
        return (null_deviance(others + power * values) - logged) * (len(y) - 1)

    logged = null_deviance(others + np.log(values))
    if margin(1) <= _CLEARLY * logged:
        return False
    # Logarithms are not whole numbers, and do not add up to the counts, as expected counts do.
    if not fractional(values, 0).any() or abs(values.sum() / y.sum() - 1) < 0.01:
        return True
    # Counts that grow more slowly than their exposure also prefer a proper offset's logarithm, but
    # some power of the exposure suits them better still.
    return all(margin(power) > _BEYOND_CHANCE * logged for power in _POWERS)
