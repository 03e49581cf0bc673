"""What a GTWR says of itself: lines for its summary, and warnings."""

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.clock import Clock
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Space
from igwr_bridge._base.spelling import argument
from igwr_bridge._models.contract import row_products
from igwr_bridge._models.gtwr.options import as_options
from igwr_bridge._models.notes import separation_warning
from igwr_bridge._models.overfit import narrow_kernel_warnings
from igwr_bridge._models.preparation import Prepared, limit_warning, presence_only_warning
from igwr_bridge._numerics.gtwr.criterion import GTWRSpec
from igwr_bridge._numerics.gtwr.fits import OwnFits
from igwr_bridge._numerics.gtwr.kernel import SpaceTimeKernel
from igwr_bridge._problem.places.repeats import rows_sharing_a_place
from igwr_bridge._problem.problem import Problem

ENDLESS = 1e30  # a scale past this comes of a kernel that weighs all rows alike


def facts(
    space: Space, spec: GTWRSpec, kernel: SpaceTimeKernel, scales: tuple[float, float], by_cv: bool
) -> tuple[tuple[str, str], ...]:
    unit, options = (space.clock or Clock()).unit, as_options(kernel.metric)
    median = " (median)" * spec.basic.adaptive

    def worded(scale: float, unit: str) -> str:
        return f"{scale:,.4g} {unit}".strip() if scale < ENDLESS else "infinite"

    lines = [(name, f"{value:.6g}") for name, value in options.items() if name != "distance"]
    if spec.basic.adaptive or spec.ksi is not None:
        lines.append((f"Scale in space{median}", worded(scales[0], space.unit)))
    lines.append((f"Scale in time{median}", worded(scales[1], unit)))
    if spec.past_only:
        lines.append(("Rows with weight", "those of the same date or earlier"))
    if by_cv:
        tuned = {
            "place": "new places",
            "row": "other dates of the same places",
            "future": f"forecasts up to {worded(spec.horizon_in(space) or 0.0, unit)} ahead",
        }
        lines.append(("Tuned for", tuned[spec.holdout]))
    return tuple(lines)


def on_search(problem: Problem, spec: GTWRSpec, limit: str | None) -> tuple[str, ...]:
    warnings = limit_warning(limit) + presence_only_warning(problem, spec.basic.criterion)
    if spec.basic.criterion == "cv" or spec.holdout == "row":
        return warnings
    if 2 * (count := rows_sharing_a_place(problem.space)) <= problem.n:
        return warnings
    return (
        *warnings,
        f"{count:,} of {problem.n:,} rows share their place with another, and AICc lets a place "
        "vouch for itself from other dates. For new places or forecasts, use "
        f"{argument('criterion', 'cv')}. For other dates of these places, say so with "
        f"{argument('holdout', 'row')}.",
    )


def on_overfit(problem: Problem, coefficients: Array, leverages: Array) -> tuple[str, ...]:
    eta = row_products(problem.X, coefficients)
    return narrow_kernel_warnings(
        problem, eta if problem.offset is None else eta + problem.offset, leverages
    )


def on_close_forecast() -> tuple[str, ...]:
    return (
        "The kernel that forecasts best follows the rows closely, so its coefficients and "
        f"in-sample figures mean little. Judge it with {argument('fold_by', 'time')}.",
    )


def singular(data: Prepared, fits: OwnFits, deadline: Deadline) -> tuple[str, ...]:
    problem, count = data.original, int(fits.singular.sum())
    if problem.family.least_squares:
        return data.singular(fits.singular, fits.undetermined)
    warnings = separation_warning(problem, data.kept, deadline)
    if not count:
        return warnings
    return (
        *warnings,
        f"At {count} of {problem.n} rows, those nearby in space and time cannot determine the "
        f"coefficients: they hold {problem.family.wording.boundary}, or a predictor separates "
        "them or does not vary. There one row's worth of all the data is added, and `singular` "
        "flags these rows. A wider bandwidth steadies them.",
    )
