"""What `fit` and `fit_path` are asked: one model, and only the arguments that it has."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from igwr_bridge._api.choice import known_name
from igwr_bridge._api.folding import Folding
from igwr_bridge._api.request import Request
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.spelling import argument, either, literal, received
from igwr_bridge._base.words import joined
from igwr_bridge._models.contract import Criterion, EngineName, Settings
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.igwr.options import Options, check_p
from igwr_bridge._models.registry import MODELS
from igwr_bridge._models.running import lacks
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._problem.places.repeats import rows_sharing_a_place
from igwr_bridge._problem.problem import Problem, without_equal_weights

_GENERAL, _FOR_MAPS = "IGWR-M", "IGWR-GP"
# Programs rely on getting IGWR-M with these.
_FIRST_FAMILIES = ("gaussian", "poisson", "quasipoisson", "binomial")


@dataclass(frozen=True)
class Single:
    name: str
    request: Request
    notes: tuple[str, ...]

    @classmethod
    def checked(
        cls,
        model: str | None,
        options: Mapping[str, Any] | None,
        shared: Options,
        p: int | Criterion,
        engine: EngineName,
        standardize: bool,
        problem: Problem | None = None,
    ) -> "Single":
        """With no `model`, the `problem` decides it."""
        notes: tuple[str, ...] = ()
        if model is None:
            assert problem is not None
            model, notes = _default(shared, problem)
        name, p = known_name(model, MODELS, "model"), check_p(p, Criterion)
        _refuse_idle(name, shared, p)
        if options is not None and not isinstance(options, Mapping):
            raise InputError(
                f"options must be a {either('dict', 'named list')}, such as "
                f"{literal({'kernel': 'bisquare'})}; got {received(options)}."
            )
        own = {name: options or {}}
        return cls(
            name, Request.checked([name], own, shared, p, engine, standardize, Folding()), notes
        )

    def prepared(self, dataset: Dataset, focal: Labelled | None) -> tuple[Dataset, Settings]:
        """The data with the model's candidates, and its settings."""
        notes = (*self.notes, *_on_time(self.name, dataset.problem), *dataset.notes)
        request, dataset = self.request, replace(dataset, notes=notes)
        dataset = request.suited_data(dataset)
        if not MODELS[self.name].self_contained:
            schedule = request.schedule(dataset)
            return replace(dataset, problem=schedule.problem), schedule.settings[self.name]
        assert request.p != "gwl"
        return dataset, Settings(
            p=request.p,
            include=request.shared.include,
            time_limit=request.shared.time_limit,
            options=request.options[self.name],
            absent=dataset.constant,
            exclude=request.shared.exclude,
            focal=None if focal is None else focal.places,
        )


def _default(shared: Options, problem: Problem) -> tuple[str, tuple[str, ...]]:
    """The model where none is named, and a note if that is not IGWR."""
    model = igwr.NAMES[shared.bandwidth]
    needed = lacks(MODELS[model], without_equal_weights(problem))
    possible = problem.space.matrix is None and not lacks(MODELS[_FOR_MAPS], problem)
    if shared.bandwidth != "global":
        return model, ()
    if possible and problem.space.time is not None:
        return _FOR_MAPS, (f"The model is {_FOR_MAPS}, because IGWR-G ignores time.",)
    if not needed:
        return model, ()
    model = _FOR_MAPS if possible and problem.family.name not in _FIRST_FAMILIES else _GENERAL
    note = f"The model is {model}, because IGWR-G does not take {needed}."
    if possible and model != _FOR_MAPS:
        note += f" For maps and predictions, prefer {argument('model', _FOR_MAPS)}."
    return model, (note,)


def _on_time(name: str, problem: Problem) -> tuple[str, ...]:
    if problem.space.time is None or MODELS[name].temporal:
        return ()
    note = f"{name} ignores time: it pools the rows of all times."
    if 2 * rows_sharing_a_place(problem.space) > problem.n:
        note += " Most share a place, so a close fit to them says little of new places."
    others = joined([other for other, model in MODELS.items() if model.temporal])
    return (f"{note} The models that use time are {others}.",)


def _refuse_idle(name: str, shared: Options, p: int | Criterion) -> None:
    """An argument that the model would ignore is an error, unless it is at its default."""
    model, usual = MODELS[name], Options()
    idle = [a for a in igwr.OWN_OPTIONS if a not in model.arguments]
    idle += [] if model.uses_p else ["include"]
    idle += [] if name == igwr.NAMES["local"] else ["bandwidth"]
    given = [each for each in idle if getattr(shared, each) != getattr(usual, each)]
    for each in given + ["p"] * (p != "aicc" and not model.uses_p):
        raise InputError(f"{name} has no argument {each}. Leave it out, or choose another model.")
