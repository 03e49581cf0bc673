"""`compare`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from igwr_bridge._api.arguments import Missing, Source
from igwr_bridge._api.choice import Entries
from igwr_bridge._api.folding import Folding
from igwr_bridge._api.request import Request
from igwr_bridge._api.shared import Shared, shared_options, showing_shared
from igwr_bridge._base.errors import warn
from igwr_bridge._base.working import working
from igwr_bridge._families import FamilyName
from igwr_bridge._models.contract import EngineName
from igwr_bridge._models.workers.session import workers
from igwr_bridge._problem.truth import read_truth
from igwr_bridge._results.comparison import Comparison
from igwr_bridge._scoring.folds import FoldBy
from igwr_bridge._scoring.runs import PRule, Runs


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. `result` holds the models that had finished."""

    def __init__(self, result: Comparison) -> None:
        super().__init__("The models that finished are in this exception's `result`.")
        self.result = result


@showing_shared
def compare(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    longlat: bool | None = None,
    distances: Any = None,
    p: int | PRule = "aicc",
    models: Entries = None,
    engine: EngineName = "auto",
    standardize: bool = True,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    folds: Any = 0,
    fold_by: FoldBy = "random",
    seed: int = 0,
    missing: Missing = "drop",
    threads: int | None = None,
    progress: bool = True,
    repeats: int = 1,
    groups: Any = None,
    no_data: Any = None,
    family: FamilyName = "gaussian",
    weights: Any = None,
    test: Any = None,
    truth: Any = None,
    time: Any = None,
    **shared: Unpack[Shared],
) -> Comparison:
    """Fit several models to the same rows, scaling and distance, and score them alike.

    Arguments that `fit` has too mean the same here, but for these:

    Args:
        p: For the models that select. Also "gwl": GWL's mean count of terms, rounded.
        models: Of "IGWR-G", "IGWR-L", "FS", "BGWR", "MGWR" and "GWL", which are the default, and
            "IGWR-M", "GAM", "IGWR-GP", "Kriging", "global", "SEM", "SAR" and "Forest"; or "all"
            for every model that can run. An entry may also be a function of your own, a
            scikit-learn estimator, or a dict of any of these by the names that the table should
            give them.
        engine: As in `fit`. Under "auto" the folds are native.
        standardize: Give all models centred predictors of unit variance. Coefficients come
            back in the data's own units either way.
        options: By model, such as {"BGWR": {"kernel": "bisquare", "adaptive": True}}.
        folds: Refit everything on this many folds, and score the rows held out. 0 does not.
            For your own folds, give a column, an array of labels, or a scikit-learn splitter.
        test: Rows to score in place of folds: a table like `data`, or a column or an array that
            marks some of the data's rows as true. No model is fitted to them.
        truth: The true coefficients on the link scale, as `simulate` gives them: a table with the
            data's row labels, and any of `Intercept` and the columns. Those not named are 0.
        fold_by: "random" folds, spatial "blocks", or "time": each of `folds` periods is predicted
            from earlier rows only.
        seed: Decides the folds.
        repeats: How many times the rows are divided into folds. Held-out figures are their means.
        groups: Rows that stay in one fold: a column, an array, or "place" for rows at one place.
        exclude: Terms that no model is given.
        time_limit: Seconds for each fit of each model.

    A model that does not finish gets a row that says why. Ctrl-C raises a `KeyboardInterrupt`
    whose `result` is the comparison so far.
    """
    common = shared_options(compare, shared)
    folding = Folding.checked(folds, fold_by, seed, repeats)
    request = Request.checked(models, options, common, p, engine, standardize, folding)
    source = Source(
        formula,
        data,
        coords,
        longlat,
        distances,
        missing,
        no_data,
        family,
        weights,
        groups,
        folding.labels,
        test,
        time,
    )
    with working(threads, progress):
        dataset = source.dataset()
        schedule, known = request.schedule(dataset), None
        if truth is not None:
            known, said = read_truth(truth, data, dataset, schedule.problem)
            schedule = replace(schedule, warnings=(*schedule.warnings, *said))
        runs = Runs(schedule)
        for sentence in runs.schedule.warnings:
            warn(sentence)
        try:
            with workers():
                runs.complete()
        except KeyboardInterrupt:
            raise Interrupted(Comparison(dataset, runs, threads, known)) from None
        result = Comparison(dataset, runs, threads, known)
    for sentence in result._warnings:
        warn(sentence)
    return result
