"""How often a model chooses each term again, on halves of the rows."""

from dataclasses import dataclass, replace

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.threads import in_parallel, using_threads
from igwr_bridge._models.contract import RoleEvidence
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.running import Run, run
from igwr_bridge._problem.places.repeats import place_numbers, rows_sharing_a_place
from igwr_bridge._problem.problem import INTERCEPT, Problem, keep_rows

_FEWEST_ROWS = 10  # in a subsample


@dataclass(frozen=True, eq=False)
class Shares:
    """For the intercept, then each of the problem's terms."""

    selected: Array
    varying: Array
    curved: Array
    temporal: Array
    failures: list[str]  # the reason for each subsample that did not finish


def stability(fitted: Fitted, replicates: int, seed: int) -> Shares:
    """Subsamples are drawn without replacement: a repeated row flatters any bandwidth search."""
    problem, random = fitted.problem, np.random.RandomState(seed % 2**32)
    if problem.n < 2 * _FEWEST_ROWS:
        raise InputError(f"stability needs {2 * _FEWEST_ROWS} rows or more; there are {problem.n}.")
    panel = 2 * rows_sharing_a_place(problem.space) > problem.n
    units: Ints = place_numbers(problem.space) if panel else np.arange(problem.n)
    settings = replace(fitted.settings, engine="native", auxiliary=True, focal=None)
    count, found, failures = int(units.max()) + 1, [], []

    def refit(own_seed: int) -> Run:
        drawn = np.random.RandomState(own_seed).permutation(count) < (count + 1) // 2
        half = keep_rows(problem, np.flatnonzero(drawn[units]))
        with using_threads(1):  # the subsamples share the cores among them
            return run(fitted.name, fitted.model, half, settings, fitted.standardized)

    def receive(_: int, result: Run) -> None:
        if result.fitted is None:
            failures.append(result.reason)
        else:
            found.append(_uses(problem, result.fitted))
        progress.report(f"subsample {len(found) + len(failures)} of {replicates}")

    in_parallel(refit, random.randint(2**31, size=replicates).tolist(), receive)
    if not found:
        raise InputError(f"{fitted.name} could not be fitted to half of the rows: {failures[0]}")
    selected, varying, curved, temporal = np.mean(found, axis=0)
    return Shares(selected, varying, curved, temporal, failures)


def _uses(problem: Problem, fitted: Fitted) -> Array:
    """(4, 1 + terms) whether each is in, varies, curves and drifts. For GWL, shares of places."""
    groups = [[0], *([1 + c for c in term.columns] for term in problem.terms)]
    estimate = fitted.estimate
    selected = [(fitted.coefficients[:, own] != 0).any(axis=1).mean() for own in groups]
    if estimate.selected is not None:
        selected = [True, *(term.name in estimate.selected for term in problem.terms)]
    widths = np.asarray(estimate.bandwidth) if estimate.by_coefficient else None
    varying = [widths is not None and np.isfinite(widths[own]).any() for own in groups]
    curved = [False, *(estimate.evidence.get(t.name, RoleEvidence()).curved for t in problem.terms)]
    names = [INTERCEPT, *(term.name for term in problem.terms)]
    temporal = [estimate.evidence.get(name, RoleEvidence()).temporal for name in names]
    return np.array([selected, varying, curved, temporal], dtype=float)
