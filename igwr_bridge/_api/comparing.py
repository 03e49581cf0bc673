"""`compare`."""

from collections.abc import Mapping
from typing import Any

from igwr_bridge._api.calls import dataset_from, working
from igwr_bridge._api.comparison import Comparison
from igwr_bridge._api.contest import Entries, PRule, chosen_models, contest_for, options_by_model
from igwr_bridge._api.fitting import Missing
from igwr_bridge._api.rounds import Rounds
from igwr_bridge._base.errors import one_of, true_or_false, warn, whole_number
from igwr_bridge._core.sums.routine import Method
from igwr_bridge._models.contract import Engine
from igwr_bridge._models.igwr.options import Names, Options, SigmaRule, SolverName, check_p
from igwr_bridge._models.workers.session import workers
from igwr_bridge._scoring.folds import FoldBy, assign


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. `result` holds the models that had finished."""

    def __init__(self, result: Comparison) -> None:
        super().__init__("The models that finished are in this exception's `result`.")
        self.result = result


def compare(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    longlat: bool | None = None,
    distances: Any = None,
    p: int | PRule = "aicc",
    models: Entries = None,
    engine: Engine = "auto",
    standardize: bool = True,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    folds: int = 0,
    fold_by: FoldBy = "random",
    seed: int = 0,
    sigma: float | SigmaRule = "auto",
    max_correlation: float | None = 0.9,
    include: Names = (),
    exclude: Names = (),
    constraints: Names = (),
    solver: SolverName = "native",
    tol: float = 1e-4,
    max_iter: int = 100,
    time_limit: float | None = None,
    missing: Missing = "drop",
    sums: Method = "auto",
    threads: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit several models to the same rows, scaling and distance, and score them alike.

    Arguments that `fit` has too mean the same here, but for these:

    Args:
        p: For IGWR and FS. Also "gwl": GWL's mean count of terms, rounded.
        models: Of "IGWR-G", "IGWR-L", "FS", "BGWR", "MGWR" and "GWL"; by default all. An entry
            may be a function of your own, or a dict of them by name: see docs/architecture.md.
        engine: For BGWR, FS and GWL: "r", "native", or "auto" for R where it is quick enough.
        standardize: Give all models centred predictors of unit deviation. Coefficients come back
            in the data's own units either way.
        options: By model, such as {"BGWR": {"kernel": "bisquare", "adaptive": True}}.
        folds: Refit everything on this many folds, and score the rows held out. 0 does not.
        fold_by: "random" folds, or spatial "blocks".
        seed: Decides the folds.
        exclude: Terms that no model is given.
        time_limit: Seconds for each fit of each model.

    A model that does not finish gets a row that says why. Ctrl-C raises a `KeyboardInterrupt`
    whose `result` is the comparison so far.
    """
    given = dict(locals())
    shared = Options.checked(**{k: given[k] for k in Options.__dataclass_fields__ if k in given})
    chosen = chosen_models(models)
    by_model = options_by_model(options, chosen, shared)
    asked: dict[str, Any] = {
        "p": check_p(p, PRule),
        "engine": one_of("engine", engine, Engine),
        "standardize": true_or_false("standardize", standardize),
        "folds": whole_number("folds", folds, 0),
    }
    fold_by, seed = one_of("fold_by", fold_by, FoldBy), whole_number("seed", seed, 0)
    settings = {**asked, "fold_by": fold_by, "seed": seed, "exclude": list(shared.exclude)}
    with working(threads, progress):
        where = {name: given[name] for name in ("coords", "longlat", "distances", "missing")}
        dataset = dataset_from(formula, data, **where)
        contest = contest_for(dataset, chosen, by_model, shared, **asked)
        assigned = assign(contest.problem.space, asked["folds"], fold_by, seed) if folds else None
        rounds = Rounds(contest, assigned)
        try:
            with workers():
                rounds.play()
        except KeyboardInterrupt:
            raise Interrupted(Comparison(dataset, rounds, settings, threads)) from None
        result = Comparison(dataset, rounds, settings, threads)
    for sentence in result._warnings:
        warn(sentence)
    return result
