"""What `compare` is asked, checked before any model runs, and the schedule that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from igwr_bridge._api.choice import Entries, chosen_models, means_all, options_by_model
from igwr_bridge._api.folding import Folding
from igwr_bridge._base.errors import InputError, one_of, true_or_false
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.words import joined
from igwr_bridge._models.contract import Engine, EngineName, Model, Settings
from igwr_bridge._models.igwr.options import Options, check_p
from igwr_bridge._models.igwr.rules import named_terms
from igwr_bridge._models.notes import listed
from igwr_bridge._models.registry import FOR_FAMILIES, MODELS
from igwr_bridge._models.running import lacks
from igwr_bridge._problem.build import Dataset
from igwr_bridge._problem.problem import Problem, columns_of, keep_columns, without_equal_weights
from igwr_bridge._scoring.runs import PRule, Schedule

_NOT_THE_BASELINE = (
    "Your model named 'global' is not the baseline, which is global regression. The global_cv "
    "columns and the differences are the baseline's. Another name would tell the two apart."
)


@dataclass(frozen=True)
class Request:
    """The arguments of `compare`, checked as far as they can be without the data."""

    models: dict[str, Model]
    named: bool  # the user named the models; otherwise they are those that suit the problem
    every: bool  # "all"
    options: dict[str, dict[str, Any]]
    shared: Options
    p: int | PRule
    engine: Engine
    standardize: bool
    folding: Folding
    implied: frozenset[str] = frozenset()  # the models that came in through "all"

    @classmethod
    def checked(
        cls,
        models: Entries,
        options: Mapping[str, Mapping[str, Any]] | None,
        shared: Options,
        p: int | PRule,
        engine: EngineName,
        standardize: bool,
        folding: Folding,
    ) -> "Request":
        chosen, every = chosen_models(models), means_all(models)
        return cls(
            chosen,
            models is not None and not every,
            every,
            options_by_model(options, chosen, shared),
            shared,
            check_p(p, PRule),
            "r" if engine == "reference" else one_of("engine", engine, EngineName),
            true_or_false("standardize", standardize),
            folding,
            frozenset(MODELS if _holds_all(models) else ()),
        )

    def suited_data(self, dataset: Dataset) -> Dataset:
        """Equal weights are no weights, if they would keep a model out."""
        if all(model.weighted for model in self.models.values()):
            return dataset
        return replace(dataset, problem=without_equal_weights(dataset.problem))

    def schedule(self, dataset: Dataset) -> Schedule:
        """`exclude` takes terms from every model, so that all see the same candidates."""
        shared, p, dataset = self.shared, self.p, self.suited_data(dataset)
        include, exclude = named_terms(dataset.problem, replace(shared, absent=dataset.constant))
        kept = tuple(term.name for term in dataset.problem.terms if term.name not in exclude)
        if exclude and not kept:
            raise InputError("exclude leaves no term. Remove one from it.")
        columns = columns_of(dataset.problem, kept)
        problem = keep_columns(dataset.problem, columns)
        models, notes = self._suited(problem)
        common = Settings(
            p="aicc" if p == "gwl" else p,
            include=include,
            engine=self.engine,
            time_limit=shared.time_limit,
            absent=dataset.constant + exclude,
        )
        settings = {name: replace(common, options=own) for name, own in self.options.items()}
        for name, model in models.items():
            if model.check_problem and not lacks(model, problem):
                model.check_problem(problem, settings[name])
        selecting = any(model.uses_p for model in models.values())
        if selecting and isinstance(p, int) and not len(include) <= p <= len(kept):
            raise InputError(f"p must be from {max(1, len(include))} to {len(kept)} here; got {p}.")
        if shared.constraints and any("constraints" not in m.arguments for m in models.values()):
            notes.append("The constraints bind IGWR alone.")
        if exclude:
            notes.append(f"No model was given {listed(exclude)}.")
        folding, test = self.folding, dataset.test
        partition = folding.partition(dataset)
        if test is not None:
            scored = keep_columns(test.dataset.problem, columns)
            test = replace(test, dataset=replace(test.dataset, problem=scored))
        shown = {"p": p, "engine": self.engine, "standardize": self.standardize}
        namesake = (
            partition is not None and "global" in models and models["global"].name != "global"
        )
        return Schedule(
            problem,
            models,
            settings,
            p,
            self.standardize,
            partition,
            test,
            shown | folding.settings(dataset, partition) | {"exclude": [*shared.exclude]},
            (*notes, *folding.notes(dataset, partition)),
            (*folding.warnings(dataset, partition), *[_NOT_THE_BASELINE] * namesake),
            optional=self.every or (not self.named and models != self.models),
        )

    def _timed(self, problem: Problem) -> dict[str, Model]:
        """Without times, "all" leaves out the models that need them, and naming one is an error."""
        if problem.space.time is not None:
            return self.models
        for name, model in self.models.items():
            if model.needs_time and name not in self.implied:
                raise InputError(
                    f"{name} needs each row's time. Name a column of dates or numbers, as in "
                    f"{argument('time', 'date', '--time date')}."
                )
        return {name: model for name, model in self.models.items() if not model.needs_time}

    def _suited(self, problem: Problem) -> tuple[dict[str, Model], list[str]]:
        """With no model named, those that have the problem's family and weights."""
        models = self._timed(problem)
        needs = [need for model in models.values() if (need := lacks(model, problem))]
        if self.named or not needs:
            return models, []
        among = models if self.every else {n: m for n, m in MODELS.items() if n in FOR_FAMILIES}
        able = {name: model for name, model in among.items() if not lacks(model, problem)}
        if not able:
            raise InputError(f"No model takes {needs[0]}.")
        return able, [f"The models are those that take {needs[0]}: {joined(list(able))}."]


def _holds_all(models: Entries) -> bool:
    entries = models.split(",") if isinstance(models, str) else models
    return isinstance(entries, list | tuple) and any(map(means_all, entries))
