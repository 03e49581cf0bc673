"""The algorithm: rounds that weigh the terms' roles, then fit the errors and the process."""

import numpy as np

from igwr_bridge._base import progress
from igwr_bridge._numerics.gp.estimation import Estimation
from igwr_bridge._numerics.gp.specification import Sample, Specification

_LEAST_SAVING = 1.5  # the rows over the sample's, from which a sample is worth taking
_ROWS_A_PLACE = 50  # of many rows, for each place in the process's likelihood
_FIRST_ITERATIONS, _LAST_ITERATIONS = 4, 60  # of local scoring


def estimate(spec: Specification, sample: Sample) -> Estimation:
    """Many rows have their first rounds on a seeded sample."""
    n, limits = len(sample.y), spec.limits
    if n <= _LEAST_SAVING * limits.sample_rows:
        state = _first_rounds(spec, sample)
    else:
        some = np.sort(np.random.RandomState(0).permutation(n)[: limits.sample_rows])
        state = _first_rounds(spec, sample.take(some))
        state.extend(sample)
        places = max(limits.likelihood_places[1], n // _ROWS_A_PLACE)
        for turn in range(limits.full_rounds):
            progress.report(f"round {turn + 1} on all rows")
            state.fit_errors(places, every_smoothness=turn == 0)
            state.weigh_roles()
    if not spec.family.least_squares:
        state.solve(_LAST_ITERATIONS)
    state.rescale()
    return state


def _first_rounds(spec: Specification, sample: Sample) -> Estimation:
    """No slope varies until curves and the errors' variances have explained what they can."""
    state, (few, many) = Estimation(spec, sample), spec.limits.likelihood_places
    least, most = spec.limits.rounds
    state.solve(_FIRST_ITERATIONS)
    state.fit_errors(few, first=True)
    for turn in range(1, most + 1):
        progress.report(f"round {turn}")
        before = state.design.sizes
        state.weigh_roles(surfaces=turn > 1)
        if turn == most or (turn >= least and state.design.sizes == before):
            break
        state.fit_errors(many if turn + 1 >= least else few, every_smoothness=turn in (1, 3))
    return state
