"""GTWR's fit by GWmodel's `gtwr`."""

import math
from dataclasses import replace

import numpy as np

from igwr_bridge._models import basic
from igwr_bridge._models.engines import RRun, Workload, passed_on, r_workload
from igwr_bridge._models.preparation import Prepared
from igwr_bridge._models.workers.locate import r_benchmarks
from igwr_bridge._models.workers.r import call_r
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec
from igwr_bridge._numerics.gtwr.fits import OwnFits
from igwr_bridge._numerics.gtwr.kernel import FAR, SpaceTimeKernel
from igwr_bridge._numerics.gtwr.sums import SpaceTimeSums
from igwr_bridge._numerics.gtwr.targets import at_observations, times_of
from igwr_bridge._problem.problem import Problem

_FILES = ("shared.R", "bgwr.R", "gtwr.R")


def workload(n: int) -> Workload:
    return r_workload("GWmodel", n, lambda rows: 0.1 + rows * (3e-4 + rows * (3e-7 + rows * 1e-9)))


def obstacle(problem: Problem, spec: GTWRSpec) -> str | None:
    given = replace(spec.basic, bandwidth=spec.basic.bandwidth or 1.0)  # the search is ours
    if found := basic.gwmodel_obstacle(problem, given):
        return found
    time = times_of(problem.space)
    first = np.count_nonzero(time == time.min())
    vanishing = spec.basic.kernel in ("bisquare", "tricube")
    too_few = spec.basic.adaptive and first < (spec.basic.bandwidth or math.inf)
    if spec.past_only and too_few and not vanishing:
        return "with this adaptive kernel, GWmodel gives later rows weight in the earliest fits"
    return None


def fit_in_r(
    data: Prepared, kernel: SpaceTimeKernel, ours: OwnFits, run: RRun
) -> tuple[OwnFits, float, tuple[str, ...]]:
    """GWmodel's fit, its trace and its warnings. `ours` is the native fit with the same kernel."""
    # GWmodel inverts nearly singular matrices without a word, so we look for them ourselves.
    doubts = run.doubt_singular(ours.singular, data.names(ours.undetermined))
    space = data.original.space
    sums = SpaceTimeSums(space, kernel, at_observations(space, kernel.past_only))
    squares = sums.squares(np.arange(len(space)))
    # It is given the distances, because it would compare the times as text.
    reply = call_r(
        [r_benchmarks() / name for name in _FILES],
        "gtwr",
        run.deadline,
        y=data.y,
        x=data.X,
        distances=np.where(squares < FAR, np.sqrt(squares), np.inf).T,
        bandwidth=float(kernel.kernel.bandwidth),
        kernel=kernel.kernel.shape,
        adaptive=kernel.kernel.adaptive,
    )
    theirs = replace(ours, coefficients=reply.value["coefficients"])
    return theirs, float(reply.value["enp"][0]), (*doubts, *passed_on("R", reply.warnings))
