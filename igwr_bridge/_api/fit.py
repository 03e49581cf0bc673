"""`fit` and `fit_path`."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from igwr_bridge._api.arguments import Missing, Source
from igwr_bridge._api.shared import Shared, shared_options, showing_shared
from igwr_bridge._api.single import Single
from igwr_bridge._base.errors import InputError, warn, whole_number
from igwr_bridge._base.spelling import argument, received
from igwr_bridge._base.working import working
from igwr_bridge._families import FamilyName
from igwr_bridge._models.contract import Criterion, EngineName
from igwr_bridge._models.fitted import Fitted, as_given
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.igwr.options import Bandwidth
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.running import fit_model
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.labelled import focal_places
from igwr_bridge._results.igwr_fit import Fit, fits_of
from igwr_bridge._results.model_fit import ModelFit
from igwr_bridge._results.path import FitPath
from igwr_bridge._results.storage import Saved
from igwr_bridge._scoring.review import reviewed


@showing_shared
def fit(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    longlat: bool | None = None,
    distances: Any = None,
    p: int | Criterion = "aicc",
    bandwidth: Bandwidth = "global",
    focal: Any = None,
    missing: Missing = "drop",
    threads: int | None = None,
    progress: bool = True,
    model: str | None = None,
    engine: EngineName = "auto",
    options: Mapping[str, Any] | None = None,
    standardize: bool = True,
    no_data: Any = None,
    family: FamilyName = "gaussian",
    weights: Any = None,
    time: Any = None,
    **shared: Unpack[Shared],
) -> ModelFit:
    """Fit one model. By default it is IGWR-G: one subset for all places, and the bandwidth with it.

    The fit is the one that `compare` makes of that model, in the data's own units. An argument that
    the model does not have is an error.

    Args:
        formula: The response and the candidate terms, such as "y ~ a + log(b)" or "y ~ .".
            It may hold `offset(...)`.
        data: A DataFrame or GeoDataFrame.
        coords: Two column names, x then y, or an n x 2 array. By default, the geometry.
        longlat: Whether coordinates are degrees. None decides from the CRS, names and ranges.
        distances: Your own n x n distances.
        p: The number of terms, the intercept not counted; or "aicc", "bic" or "elbow".
            IGWR-GP chooses by probabilities, and with "bic" asks for stronger evidence.
        bandwidth: "global" is IGWR-G, "local" is IGWR-L.
        sigma: 1 is the published model; "cv" minimises the leave-one-out error; "auto" is 1
            unless that degenerates or "cv" predicts clearly better, and then "cv".
        max_correlation: Two terms correlated this much are never both chosen. None lifts it.
        include: Terms forced in. They count towards p.
        exclude: Terms forced out.
        constraints: Linear rules on which terms are in, such as "a + b <= 1".
        focal: Other places at which to estimate: a table, geometries or an array.
        solver: "native" or "gurobi". Both are exact.
        tol: Stop once the objective changes by no more than this, relatively.
        max_iter: Stop after this many iterations.
        time_limit: Seconds after which the best fit so far is returned, marked as such.
        missing: "drop" incomplete rows, with a warning, or raise an "error".
        sums: "auto" uses linear-time sums where they pay; "direct" and "fast" force one kind.
        threads: The most threads to use, BLAS included. By default, every core.
        progress: Show progress on standard error, once a call has run for two seconds.
        model: Any built-in model. None is IGWR-G; with `bandwidth="local"`, IGWR-L; with `time`
            or "negbin", IGWR-GP; with unequal `weights`, another `family` or no predictor, IGWR-M.
            For maps of how effects vary, and for predictions, choose "IGWR-GP", which is ours and
            not the paper's.
        engine: "r" or "reference" is the model's reference package, and "native" our own code.
            "auto" takes the package where it is installed and quick.
        options: The model's own, such as {"kernel": "bisquare", "adaptive": True}. IGWR-GP's are
            `roles` and `bandwidths` (ranges) by term, and `curves`: true, false or some terms.
        standardize: Give the model centred predictors of unit variance.
        no_data: Codes that mean a missing value: a number, several, or a dict of them by column.
        family: "gaussian", "poisson", "quasipoisson", "negbin" or "binomial".
        weights: Prior weights as in R's glm: a column or an array. For shares, the trials.
        time: Each row's time, as a column or an array of dates or numbers. Scales in time are in
            days, or in the numbers' own unit. A model that ignores time says so.

    Returns:
        A `Fit` for IGWR-G and IGWR-L, and a `ModelFit` for the others.

    Raises:
        InputError: For bad data or options, and for rules that cannot be met.
    """
    common = shared_options(fit, shared, bandwidth=_kind(bandwidth))
    source = Source(
        formula, data, coords, longlat, distances, missing, no_data, family, weights, time=time
    )
    with working(threads, progress), workers():
        dataset = source.dataset()
        single = Single.checked(model, options, common, p, engine, standardize, dataset.problem)
        candidates = tuple(term.name for term in dataset.problem.terms)
        timed = MODELS[single.name].temporal and time is not None
        places = None if focal is None else focal_places(dataset, focal, timed)
        dataset, settings = single.prepared(dataset, places)
        name, scaled = single.name, single.request.standardize
        fitted = reviewed(fit_model(name, MODELS[name], dataset.problem, settings, scaled))
        (result,) = fits_of(Saved(dataset, [fitted], places, candidates), threads)
    for sentence in result._warnings:
        warn(sentence)
    return result


@showing_shared
def fit_path(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    longlat: bool | None = None,
    distances: Any = None,
    p: int | Criterion = "aicc",
    max_p: int | None = None,
    bandwidth: Bandwidth = "global",
    focal: Any = None,
    missing: Missing = "drop",
    threads: int | None = None,
    progress: bool = True,
    no_data: Any = None,
    time: Any = None,
    **shared: Unpack[Shared],
) -> FitPath:
    """IGWR at every feasible p, up to `max_p`. `p` says which is `best`; the rest is as for `fit`.

    With more than 20 candidates and no `max_p`, the path ends after three sizes that bring no gain.
    """
    common = shared_options(fit_path, shared, bandwidth=_kind(bandwidth))
    source = Source(formula, data, coords, longlat, distances, missing, no_data, time=time)
    single = Single.checked(igwr.NAMES[common.bandwidth], None, common, p, "auto", False)
    most = None if max_p is None else whole_number("max_p", max_p, 1)
    if isinstance(size := single.request.p, int) and size > (most or size):
        raise InputError(f"p={size} is above max_p={most}. Raise max_p.")
    with working(threads, progress):
        dataset = source.dataset()
        places = None if focal is None else focal_places(dataset, focal)
        dataset, settings = single.prepared(dataset, places)
        problem, name = dataset.problem, single.name
        if not problem.terms:
            raise InputError("A path needs predictors to choose from. Add some to the formula.")
        estimates, best = igwr.path(common.bandwidth, as_given(problem, False), settings, most)
        each = [Fitted(name, MODELS[name], problem, settings, False, e) for e in estimates]
        each = [reviewed(f) if k == best else _reviewed_at_its_p(f) for k, f in enumerate(each)]
        fits = [Fit(dataset, fitted, places, threads) for fitted in each]
    sizes = defaultdict(list)
    for result in fits:
        for sentence in result._warnings:
            sizes[sentence].append(str(result.p))
    for sentence, where in sizes.items():
        warn(f"At p={', '.join(where)}: {sentence}")
    return FitPath(fits, fits[best])


def _reviewed_at_its_p(fitted: Fitted) -> Fitted:
    """As a fit that was asked for that p, of which it is no fault to leave terms out."""
    asked = replace(fitted.settings, p=len(fitted.estimate.selected or ()))
    return replace(reviewed(replace(fitted, settings=asked)), settings=fitted.settings)


def _kind(bandwidth: Any) -> Any:
    """Users of other packages give a bandwidth's size here."""
    if isinstance(bandwidth, str) or bandwidth is None:
        return bandwidth
    raise InputError(
        f"bandwidth chooses between IGWR's 'global' and 'local'; got {received(bandwidth)}. A "
        f"model that takes a given bandwidth has it among its options: "
        f"{argument('options', {'bandwidth': bandwidth})}."
    )
