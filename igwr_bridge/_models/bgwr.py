"""BGWR: basic GWR on all the predictors, with one bandwidth."""

from functools import partial

from igwr_bridge._models import basic, robust
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings
from igwr_bridge._models.engines import RRun, r_workload, run_engine
from igwr_bridge._models.preparation import prepare, warning_of
from igwr_bridge._problem.problem import Problem


def fit(problem: Problem, settings: Settings) -> Estimate:
    spec = basic.spec_from("BGWR", settings.options)
    robust.check_family("BGWR", problem, settings)
    data, is_robust = prepare(problem), robust.is_asked("BGWR", settings.options)

    def seconds(n: int) -> float:
        rounds = basic.robust_seconds(n, len(data.kept)) if is_robust else 0.0
        return basic.gwmodel_seconds(n, len(data.kept), spec) + rounds

    def in_r(run: RRun) -> Estimate:
        reply = run.call("bgwr", **basic.gwmodel_arguments(data, spec))
        estimate = basic.r_estimate(data, spec, reply.value, run, is_robust=is_robust)
        return warning_of(estimate, reply.warnings)

    estimate = run_engine(
        settings,
        r_workload("GWmodel", problem.n, seconds),
        in_r,
        partial(basic.native_estimate, data, spec, is_robust=is_robust),
        basic.gwmodel_obstacle(problem, spec),
    )
    return warning_of(estimate, data.left_out)


MODEL = Model(
    fit,
    partial(basic.spec_from, "BGWR"),
    caveat="BGWR selects nothing: it uses every predictor, with one bandwidth for all of them.",
    package="GWmodel",
    restore=robust.restore,
    check_problem=partial(robust.check_family, "BGWR"),
    families=EVERY_FAMILY,
    weighted=True,
    method="Basic GWR (BGWR) fitted all predictors at every place, with one bandwidth.",
    references=(basic.REFERENCE,),
)
