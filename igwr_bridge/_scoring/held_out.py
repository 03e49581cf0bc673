"""Predicting rows that a model has not seen, and scoring the predictions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._models import stated
from igwr_bridge._models.contract import NEIGHBOURS, Rows
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.mgwr.surface import MultiscaleSurface
from igwr_bridge._numerics.glm import glm, global_family
from igwr_bridge._numerics.local import independent_columns
from igwr_bridge._problem.problem import Problem, keep_rows
from igwr_bridge._problem.relearning import GivenRelearning, Relearning
from igwr_bridge._scoring.inference import Inference
from igwr_bridge._scoring.intervals import interval
from igwr_bridge._scoring.scorer import means, null_deviance, score_estimate

NEARBY_RULE = f"Held-out rows take the mean coefficients of the {NEIGHBOURS} nearest training rows."

LEVEL = 0.95  # of the prediction intervals whose coverage is scored
# Rows times coefficients. MGWR's intervals repeat its backfitting for hundreds of responses, which
# takes longer than the fit. Fixed, so that the same cells are filled on every machine.
_MOST_MULTISCALE_VALUES = 40_000


@dataclass(frozen=True)
class Fold:
    """A training problem, and the rows that it holds out."""

    training: Problem
    held: Ints  # their positions among the rows that are scored
    rows: Rows  # as they are predicted
    unseen: tuple[str, ...]  # terms in which some held row has a level that no training row has
    unlearnt: tuple[str, ...] = ()  # terms that the training rows can teach nothing of

    @classmethod
    def of(
        cls,
        problem: Problem,
        kept: Ints,
        held: Ints,
        relearning: Relearning | GivenRelearning | None = None,
    ) -> "Fold":
        offset = None if problem.offset is None else problem.offset[held]
        rows = Rows(problem.X[held], problem.space.seen_from(held, kept), offset)
        training = keep_rows(problem, kept)
        if relearning is None:
            return cls.beside(training, held, rows)
        learnt = relearning.of(training, kept, held)
        fold = cls.beside(learnt.training, held, replace(rows, X=learnt.X))
        return replace(fold, unseen=(*learnt.unseen, *fold.unseen), unlearnt=learnt.unlearnt)

    @classmethod
    def beside(cls, training: Problem, held: Ints, rows: Rows) -> "Fold":
        X, unseen = _averaged(training, rows.X)
        return cls(training, held, replace(rows, X=X), unseen)

    def predict(self, fitted: Fitted) -> Array:
        rows = replace(self.rows, X=self.rows.X[:, fitted.columns])
        return self.training.family.mean(fitted.linear(rows)[0])

    def intervals(self, fitted: Fitted, weights: Array | None) -> Array:
        """(held, 2) ends of the prediction intervals, for held rows of these prior weights."""
        rows = replace(self.rows, X=self.rows.X[:, fitted.columns])
        if fitted.uncertain is None:
            return stated.intervals(fitted, rows, LEVEL, weights)
        if isinstance(fitted.uncertain, MultiscaleSurface):
            progress.announce(
                "MGWR's prediction intervals, for cv_coverage, take longer than its fits do."
            )
        scores = score_estimate(fitted.problem, fitted.estimate)
        inference = Inference(fitted, fitted.uncertain, scores)
        variance = inference.prediction_variances(rows.X, rows.places)
        prior = np.ones(len(rows)) if weights is None else weights
        prior = prior / inference.error_factors(rows.X, rows.places)
        return interval(inference, fitted.linear(rows)[0], variance, LEVEL, prior)[:, 2:]

    def predict_globally(self) -> Array:
        """By one regression on all the candidates."""
        training, columns = self.training, independent_columns(self.training.X)
        prior = training.weights, training.offset
        X, y = training.X[:, columns], training.y
        beta = glm(X, y, global_family(X, y, training.family, *prior), *prior).coefficients
        return means(training, beta[0] + self.rows.X[:, columns] @ beta[1:], self.rows.offset)


def _averaged(problem: Problem, X: Array) -> tuple[Array, tuple[str, ...]]:
    """New rows of X, with an average level in place of each that the training rows lack.

    Such a row would otherwise pass for the reference level, which depends on spelling. It is known
    by lying off the training rows' span, and gets what the earlier terms predict of its term.
    """
    both = np.vstack([problem.X, X])
    if len(independent_columns(problem.X)) == len(independent_columns(both)):
        return X, ()
    scaling, unseen = Scaling.of(both), []
    training, new, X = scaling.design(problem.X), scaling.design(X), np.array(X)
    for term in problem.terms:
        own, first = [1 + c for c in term.columns], 1 + term.columns[0]
        recipe = np.linalg.lstsq(training[:, :first], training[:, own], rcond=1e-10)[0]
        left = training[:, own] - training[:, :first] @ recipe
        sizes, directions = np.linalg.eigh(left.T @ left / problem.n)
        expected = new[:, :first] @ recipe
        off = (np.abs((new[:, own] - expected) @ directions[:, sizes < 1e-12]) > 1e-4).any(axis=1)
        if off.any():
            new[np.ix_(off, own)] = expected[off]
            X[np.ix_(off, term.columns)] = (new[off, 1:] * scaling.scale + scaling.mean)[
                :, term.columns
            ]
            unseen.append(term.name)
    return X, tuple(unseen)


def has_intervals(fitted: Fitted) -> bool:
    """For a new response. A binomial model's are for its probability, which is never observed."""
    given = fitted.uncertain is not None or stated.of(fitted).interval is not None
    return given and not fitted.problem.family.binary


def coverage_obstacle(fitted: Fitted) -> str:
    """Why the intervals of a model that has them are not scored; empty if they are."""
    most = _MOST_MULTISCALE_VALUES // (1 + len(fitted.columns))
    if not isinstance(fitted.uncertain, MultiscaleSurface) or fitted.problem.n <= most:
        return ""
    return (
        f"Its held-out coverage is left out past {most:,} rows with these predictors, because its "
        "prediction intervals take longer than its fits. A single fit still gives them."
    )


def mae_and_coverage(
    problem: Problem, predicted: Array, covered: Array, assigned: Ints
) -> dict[str, float]:
    """As `held_out_scores`. The error is weighted as RMSE is; for coverage each row counts once."""
    weights, held = (
        np.ones(problem.n) if problem.weights is None else problem.weights,
        assigned >= 0,
    )
    errors = np.sum(weights * np.abs(problem.y - predicted), axis=1, where=held) / (held @ weights)
    return {
        "cv_mae": float(errors.mean()),
        "cv_coverage": float(covered.mean(axis=1, where=held).mean()),
    }


def losses(problem: Problem, predicted: Array) -> Array:
    """Each row's deviance, weighted so that their mean is that of a row of weight 1."""
    deviance = problem.family.unit_deviance(problem.y, predicted)
    return (
        deviance if problem.weights is None else deviance * problem.weights / problem.weights.mean()
    )


def held_out_scores(problem: Problem, predicted: Array, assigned: Ints) -> dict[str, float]:
    """Means over the divisions, which are rows of both arrays. NaN if any row is missing."""
    each = [
        _scores(
            problem if held.all() else keep_rows(problem, np.flatnonzero(held)),
            values[held],
            folds[held],
        )
        for values, folds, held in zip(predicted, assigned, assigned >= 0, strict=True)
    ]
    return {name: float(np.mean([scores[name] for scores in each])) for name in each[0]}


def _scores(problem: Problem, predicted: Array, assigned: Ints) -> dict[str, float]:
    """Pooled over the rows, and their standard deviation over folds."""
    y, weights = problem.y, np.ones(problem.n) if problem.weights is None else problem.weights
    squared, gaussian = (y - predicted) ** 2, problem.family.least_squares
    varies = np.ptp(y) > 0 or (problem.offset is not None and y.any())
    baseline = (null_deviance(problem) / weights.sum() if varies else 0.0) or math.nan
    by_fold = np.bincount(assigned, weights * squared) / np.bincount(assigned, weights)
    mean, several = float(np.average(squared, weights=weights)), len(by_fold) > 1
    scores = {
        "cv_rmse": math.sqrt(mean),
        "cv_r2": 1 - mean / baseline if gaussian else math.nan,
        "cv_rmse_sd": float(np.sqrt(by_fold).std(ddof=1)) if several else math.nan,
        # Against the variance of all rows: a small or homogeneous fold's own would be erratic.
        "cv_r2_sd": float(by_fold.std(ddof=1) / baseline) if gaussian and several else math.nan,
    }
    if not gaussian:
        deviance = float(losses(problem, predicted).mean())
        scores |= {"cv_deviance": deviance, "cv_deviance_explained": 1 - deviance / baseline}
    own = problem.family.own_scores(y, predicted, weights)
    return scores | {f"cv_{name}": value for name, value in own.items()}
