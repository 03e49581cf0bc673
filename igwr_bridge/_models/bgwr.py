"""BGWR: basic GWR on all the predictors, with one bandwidth."""

from functools import partial

from igwr_bridge._models import basic
from igwr_bridge._models.basic_surface import restore
from igwr_bridge._models.contract import EVERY_FAMILY, Estimate, Model, Settings
from igwr_bridge._models.engines import RRun, r_workload, run_engine
from igwr_bridge._models.preparation import prepare, warning_of
from igwr_bridge._problem.problem import Problem


def fit(problem: Problem, settings: Settings) -> Estimate:
    spec = basic.spec_from("BGWR", settings.options)
    data = prepare(problem)

    def in_r(run: RRun) -> Estimate:
        reply = run.call("bgwr", **basic.gwmodel_arguments(data, spec))
        return warning_of(basic.r_estimate(data, spec, reply.value, run), reply.warnings)

    estimate = run_engine(
        settings,
        r_workload("GWmodel", problem.n, lambda n: basic.gwmodel_seconds(n, len(data.kept), spec)),
        in_r,
        partial(basic.native_estimate, data, spec),
        basic.gwmodel_obstacle(problem, spec),
    )
    return warning_of(estimate, data.left_out)


MODEL = Model(
    fit,
    partial(basic.spec_from, "BGWR"),
    caveat="BGWR selects nothing: it uses every predictor, with one bandwidth for all of them.",
    package="GWmodel",
    restore=restore,
    families=EVERY_FAMILY,
    weighted=True,
    method="Basic GWR (BGWR) fitted all predictors at every place, with one bandwidth.",
    references=(basic.REFERENCE,),
)
