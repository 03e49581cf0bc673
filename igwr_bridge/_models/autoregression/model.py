"""SEM and SAR as registered models."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._models.autoregression import likelihood
from igwr_bridge._models.autoregression.surface import Autoregression, Standard
from igwr_bridge._models.autoregression.weights import Neighbours
from igwr_bridge._models.contract import Estimate, Model, Settings
from igwr_bridge._models.preparation import prepare
from igwr_bridge._problem.places import links
from igwr_bridge._problem.places.repeats import place_numbers
from igwr_bridge._problem.problem import Problem

_EXACT = 1e-20  # of the response's variance
_FITTED = (
    "Fitted values use the neighbours' observed responses, so R² counts what those explain. AICc "
    "is from the model's own likelihood."
)
_NOT_MARGINAL = (
    "Its coefficients are not marginal effects: a change at one place reaches the others, and "
    "comes back. The summary gives the impacts."
)
_BEYOND_GRAPH = (
    "Rows from another table have no id in the graph, so they are predicted from their {count} "
    "nearest rows."
)


def _check_problem(name: str, problem: Problem, settings: Settings) -> None:
    Neighbours.checked(name, settings.options).check(problem.space)
    likelihood.engine()  # the import takes seconds, which are not the model's


def _fit(name: str, problem: Problem, settings: Settings) -> Estimate:
    engine, data, lag = likelihood.engine(), prepare(problem, scale=False), name == "SAR"
    deadline, asked = Deadline(settings.time_limit), Neighbours.checked(name, settings.options)
    kept, space, enp = data.problem, problem.space, len(data.kept) + 2
    if problem.n <= enp + 1:
        raise Unavailable(f"{problem.n} rows are too few for {enp} parameters. Use fewer terms.")
    if asked.rule == "nearest" and asked.count >= problem.n - 1:
        raise Unavailable(
            f"With {asked.count} neighbours, all {problem.n} rows are neighbours of each other. "
            "Use fewer neighbours."
        )
    standard = Standard(kept)
    if np.linalg.lstsq(standard.X, standard.y, rcond=0)[1].sum() < _EXACT * problem.n:
        raise InputError(
            "The predictors fit these rows exactly, so no dependence is left to estimate. Use "
            "global regression."
        )
    W, neighbours, islands = asked.among(space)
    likelihood.check_size(W)
    found = likelihood.maximise(standard.y, standard.X, W, lag, deadline)
    surface = Autoregression(kept, lag, neighbours, found)
    symbol, se = "rho" if lag else "lambda", math.sqrt(found.covariance[-1, -1])
    log_likelihood = found.log_determinant - problem.n / 2 * (
        math.log(2 * math.pi * surface.dispersion()) + 1
    )
    notes = [_FITTED, *[_NOT_MARGINAL] * lag]
    if islands:
        notes.append(
            f"{islands:,} of the rows had no neighbour, and took their {neighbours.count} nearest."
        )
    notes += [_BEYOND_GRAPH.format(count=neighbours.count)] * (asked.rule == "graph")
    return Estimate(
        data.restore(surface.at(space.places)[0]),
        engine,
        selected=tuple(term.name for term in kept.terms),
        enp=float(enp),
        settings={"neighbours": asked.setting, symbol: found.rho, f"{symbol}_se": se},
        facts=(
            ("Neighbours", f"{asked.rule}; {W.nnz / problem.n:.3g} a row, on average"),
            (f"Spatial parameter ({symbol})", f"{found.rho:.4g}, with standard error {se:.4g}"),
            ("Log-likelihood", f"{log_likelihood:.6g}"),
            *(_impacts(surface) if lag else ()),
        ),
        notes=tuple(notes),
        warnings=(*data.left_out, *_warnings(surface, symbol), *_on_repeats(space, W, symbol)),
        predictor=surface,
        linear=surface.given_weights(kept.X, W),
    )


def _impacts(surface: Autoregression) -> Iterator[tuple[str, str]]:
    """LeSage and Pace's means over the rows."""
    found = surface.solution
    for name, beta in zip(surface.columns, surface.estimates()[0][1:], strict=True):
        direct, total = beta * found.multiplier, beta / (1 - found.rho)
        parts = f"direct {direct:.4g}, indirect {total - direct:.4g}, total {total:.4g}"
        yield f"Impacts of {name}", parts


def _warnings(surface: Autoregression, symbol: str) -> Iterator[str]:
    rho, graph = surface.solution.rho, surface.neighbours.graph
    if abs(rho) > likelihood.LIMIT - 1e-6:
        yield (
            f"The search for {symbol} ended at its limit of {round(rho)}, so the standard errors "
            "do not hold. Try other neighbours, or another model."
        )
    if graph is not None and links.may_be_positions(graph, surface.problem.space.labels):
        yield (
            "The graph's ids count from 0, and were matched to the data's index, which is in "
            "another order. If they stand for positions, reset the index."
        )
    if graph is not None and links.may_be_renumbered(graph, surface.problem.space.labels):
        yield (
            f"The graph has more ids than the {surface.problem.n:,} rows fitted, which were taken "
            "for its first ones. If the data were filtered and numbered afresh, the neighbours are "
            "wrong: keep the old index, or build the graph again."
        )


def _on_repeats(space: Space, W: csr_array, symbol: str) -> Iterator[str]:
    """In a panel, a row's nearest rows are its own place's at other dates."""
    places, pairs = place_numbers(space), W.tocoo()
    if (share := pairs.data[places[pairs.row] == places[pairs.col]].sum() / W.sum()) > 0.5:
        yield (
            f"{share:.0%} of the neighbours' weight is on rows at a row's own place, so {symbol} "
            "measures what a place's rows share, and not dependence between places. For that, "
            "give a graph that links different places, or fit one row a place."
        )


def _model(name: str, kind: str, caveat: str) -> Model:
    return Model(
        partial(_fit, name),
        partial(Neighbours.checked, name),
        caveat=f"{name} has constant coefficients. {caveat}",
        restore=Autoregression.restore,
        check_problem=partial(_check_problem, name),
        scale_free=True,
        rival=True,
        method=(
            f"The spatial {kind} model ({name}; Anselin 1988) was fitted by maximum likelihood "
            "with row-standardised weights, and predicted a row from its predictors and its "
            "neighbours' observed values."
        ),
        references=("Anselin, L. (1988). Spatial Econometrics: Methods and Models. Kluwer.",),
    )


ERROR = _model("SEM", "error", "Its errors depend on the neighbours' errors.")
LAG = _model("SAR", "lag", "They are not marginal effects, since the response feeds back.")
