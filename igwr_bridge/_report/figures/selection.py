"""The figures of a report, in order, each with its file's stem."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.words import unused_name
from igwr_bridge._report.checks import Checks
from igwr_bridge._report.figures.catalogue import Figures
from igwr_bridge._report.figures.drawing import Drawing
from igwr_bridge._report.figures.over_time import MOST_BY_PERIOD
from igwr_bridge._report.inventory import slug

Named = Iterator[tuple[str, Drawing]]


def drawings(figures: Figures) -> Named:
    content = figures.content
    paths, igwr = content.paths, [m for m in content.models.values() if m.history is not None]
    if content.held_out is not None and len(content.held_out.differences):
        yield "differences", figures.differences()
    if content.held_out is not None and content.held_out.folds is not None:
        yield "held_out_errors", figures.held_out()
    if figures.mappable and content.kind == "fit" and figures.varying:
        yield "coefficients", figures.coefficients(figures.varying)
    else:
        draw = figures.coefficient if figures.mappable else figures.coefficient_boxes
        yield from _by_column("coefficient", figures.varying, draw)
    if figures.mappable and content.kind == "fit" and figures.varying:
        yield from _if_defined("ratio_map", figures.ratios)
        yield from _if_defined("std_error_map", figures.std_errors)
    if figures.changing and figures.coefficient_times is not None:
        yield "trends", figures.trends()
        columns = figures.moving[:MOST_BY_PERIOD] * figures.mappable
        yield from _by_column("period", columns, figures.by_period)
    if any(model.curved for model in content.models.values()):
        yield "curves", figures.curves()
    if figures.mappable and content.models:
        yield "residual_map", figures.residuals()
        yield from _if_defined("local_r2_map", figures.local_r2)
    if content.kind == "fit":
        checks = Checks(content)
        yield from _if_defined("residuals_by_period", figures.residuals_by_period)
        if checks.diagnosed:
            yield from _if_defined("diagnostic_map", figures.diagnostics)
        if checks.refitted:
            yield from _if_defined("bandwidth_profile", figures.bandwidth_profiles)
    if figures.mappable and any(model.settings["bandwidth"] == "local" for model in igwr):
        yield "bandwidth_map", figures.bandwidths()
    if any(len(path.sizes) > 1 for path in paths.values()):
        yield "rss_by_p", figures.rss_by_p()
    if paths and (len(content.models) > 1 or len(next(iter(paths.values())).sizes) > 1):
        yield "subsets_by_p", figures.subsets_by_p()
    if igwr:
        yield "convergence", figures.convergence()
    if content.dataset.problem.columns:
        yield "correlation_matrix", figures.correlations()
    if figures.mappable:
        yield "variable_map", figures.variables()


def _by_column(start: str, columns: Sequence[str], draw: Callable[[str], Drawing]) -> Named:
    stems: list[str] = []
    for column in columns:
        stems.append(unused_name(f"{start}_{slug(column)}", stems))
        yield stems[-1], draw(column)


def _if_defined(stem: str, draw: Callable[[], Drawing]) -> Named:
    """A figure's own method knows best whether this model, family and data have it."""
    found = []
    with contextlib.suppress(InputError, Unavailable):
        found.append((stem, draw()))
    return iter(found)
