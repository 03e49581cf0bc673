"""The random forest as a registered model."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from igwr_bridge._base.errors import InputError, Unavailable, positive_number, whole_number
from igwr_bridge._base.limits import Deadline, memory_budget
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings
from igwr_bridge._models.forest.growing import ForestOptions, grow
from igwr_bridge._models.forest.predictor import Encoding, Forest
from igwr_bridge._models.preparation import refuse_unknown
from igwr_bridge._problem.places.repeats import rows_sharing_a_place
from igwr_bridge._problem.problem import Problem

_FEWEST_TREES, _MOST_TREES = 20, 10_000  # with fewer, rows would lack an out-of-bag prediction
_LEAF, _LEAF_OF_COUNTS = 3, 5
_BYTES_A_NODE = 32  # while the trees are joined
_OUT_OF_BAG = (
    "Its fitted values, and the figures made from them, are out of bag: each comes from the trees "
    "that did not see that row. Other models' are in sample."
)
_SEEN_PLACES = "Those trees saw other rows at the same place, which flatters it for new places."


def check_options(options: Mapping[str, Any], leaf: int = _LEAF) -> ForestOptions:
    refuse_unknown("Forest", options, [field.name for field in fields(ForestOptions)])
    share = positive_number("Forest's max_features", options.get("max_features", 0.5))
    if share > 1:
        raise InputError(
            f"Forest's max_features is a share of the columns, at most 1; got {share:g}."
        )
    trees = options.get("n_estimators", 200)
    return ForestOptions(
        whole_number("Forest's n_estimators", trees, _FEWEST_TREES, _MOST_TREES),
        share,
        whole_number("Forest's min_samples_leaf", options.get("min_samples_leaf", leaf), 1, 10**9),
        whole_number("Forest's seed", options.get("seed", 0), 0, 2**32 - 1),
    )


def _engine(*_: object) -> str:
    """It is also called before the clock starts, since the import takes a second."""
    import sklearn.tree

    return f"scikit-learn {sklearn.__version__}"


def fit(problem: Problem, settings: Settings) -> Estimate:
    leaf = _LEAF if problem.family.least_squares else _LEAF_OF_COUNTS
    options, n, engine = check_options(settings.options, leaf), problem.n, _engine()
    if problem.space.matrix is not None:
        raise Unavailable("The forest splits on coordinates, and cannot take your distances.")
    nodes = options.n_estimators * 1.3 * n / options.min_samples_leaf
    if nodes > min(memory_budget() / _BYTES_A_NODE, 2**31 - 1):
        raise Unavailable(
            f"{options.n_estimators} trees of {n:,} rows would not fit in this machine's memory. "
            "Lower n_estimators, or raise min_samples_leaf."
        )
    deadline, encoding = Deadline(settings.time_limit), Encoding(problem)
    features, y, weights = encoding.features(encoding.rows), encoding.y, encoding.weights
    order = np.lexsort((y, weights, *features.T))  # so that the draws follow from the data alone
    trees, totals, counts = grow(features[order], y[order], weights[order], options, deadline)
    back = np.argsort(order)
    linear = encoding.linear(totals[back], counts[back], problem.offset)
    means = problem.family.mean(linear if problem.offset is None else linear + problem.offset)
    return Estimate(
        None,
        engine,
        settings=asdict(options),
        facts=(("Trees", f"{options.n_estimators}; leaves of {options.min_samples_leaf}+ rows"),),
        notes=(_OUT_OF_BAG, *[_SEEN_PLACES] * (2 * rows_sharing_a_place(problem.space) > n)),
        predictor=Forest(encoding, trees),
        linear=linear,
        family=problem.family.estimated(problem.y, means, problem.weights),
    )


MODEL = Model(
    fit,
    check_options,
    caveat="The forest only predicts. Its fitted values are out of bag, and not in sample.",
    restore=Forest.restore,
    check_problem=_engine,
    scale_free=True,
    families=EVERY_FAMILY,
    estimates_shape=True,
    weighted=True,
    temporal=True,
    rival=True,
    out_of_bag=True,
    method="A random forest (Forest; Breiman 2001) was grown on the predictors and coordinates.",
    references=("Breiman, L. (2001). Random forests. Machine Learning, 45(1), 5–32.",),
)
