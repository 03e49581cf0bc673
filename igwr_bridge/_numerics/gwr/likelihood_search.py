"""The bandwidth search of a basic GWR for counts and shares."""

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.progress import report
from igwr_bridge._numerics.glm import deviance_unit
from igwr_bridge._numerics.gwr.golden import Score, golden_search, no_search
from igwr_bridge._numerics.gwr.likelihood import LocalConstants, LocalLikelihood, Maxima
from igwr_bridge._numerics.gwr.searches import GWRFit, search_limits
from igwr_bridge._numerics.gwr.spec import GWRResponse, GWRSpec
from igwr_bridge._numerics.sums import KernelSums

PASSES = 5  # over all pairs of rows, for one bandwidth


def search_and_fit(
    X: Array, response: GWRResponse, sums: KernelSums, spec: GWRSpec, dispersion: float
) -> GWRFit:
    """The fit's `rss` and `left_out` are deviances. `dispersion` scales its AICc."""
    model, family = LocalLikelihood(X, response, LocalConstants(), sums.deadline), response.family
    by_cv, known = spec.criterion == "cv", dict[float, Maxima]()
    unit = deviance_unit(model.overall, family, response.weights)

    def score(found: Maxima) -> Score:
        deviance = model.deviance(found)
        if by_cv:
            value = deviance / unit
        else:
            value = family.aicc(deviance, model.trace(found), len(X), dispersion)
        return Score(value, spec.smooth and not found.borrowed.any())

    search = (
        golden_search(*search_limits(sums.space, spec), spec.adaptive)
        if spec.bandwidth is None
        else no_search(spec.bandwidth)
    )
    bandwidth = next(search)
    while True:  # each step of the search shortens its bracket, which has a least length
        report(f"bandwidth {bandwidth:.6g}")
        start = start_at(bandwidth, known)
        known[bandwidth] = model.maximise(sums, spec.at(bandwidth), start, leave_out=by_cv)
        try:
            bandwidth = search.send(score(known[bandwidth]))
        except StopIteration as end:
            at_limit = end.value.at_limit
            break
    # From the global model's start, so that a saved model finds the same places wanting.
    kernel = spec.at(bandwidth)
    own = model.maximise(sums, kernel)
    others = known[bandwidth] if by_cv else model.maximise(sums, kernel, own.beta, leave_out=True)
    deviance, enp = model.deviance(own), model.trace(own)
    return GWRFit(
        coefficients=own.beta @ model.units,
        bandwidth=bandwidth,
        enp=enp,
        rss=deviance,
        aicc=family.aicc(deviance, enp, len(X), dispersion),
        singular=own.borrowed,
        undetermined=(),
        at_limit=at_limit,
        left_out=model.deviance(others),
    )


def start_at(bandwidth: float, known: dict[float, Maxima]) -> Array | None:
    """On the line through the maxima at the two nearest bandwidths."""
    nearest = sorted(known, key=lambda other: abs(other - bandwidth))[:2]
    if not nearest:
        return None
    a, b = nearest[0], nearest[-1]
    along = 0.0 if a == b else np.clip((bandwidth - a) / (b - a), -0.5, 0.5)
    return known[a].beta + along * (known[b].beta - known[a].beta)
