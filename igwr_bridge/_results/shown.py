"""What all results have: a figure, a table for notebooks, and the way to a written report."""

from abc import ABC, abstractmethod
from typing import Any, Literal

from igwr_bridge._base import progress
from igwr_bridge._base.errors import InputError, one_of, true_or_false
from igwr_bridge._base.files import PathLike, check_folder
from igwr_bridge._report.content import Content, Details

PlotKind = Literal[
    "main",
    "curves",
    "std_errors",
    "local_r2",
    "diagnostics",
    "ratios",
    "residuals",
    "bandwidth_profile",
    "periods",
    "trends",
]


class Shown(ABC):
    """The report's modules are imported when first used, because matplotlib is slow to load."""

    @abstractmethod
    def _content(self, *, refit: bool = False) -> Content:
        """`refit` completes paths over p, which takes time."""

    def plot(self, kind: PlotKind = "main", column: str | None = None) -> Any:
        """A matplotlib figure: maps of the coefficients or, for a path, RSS against p.

        The other kinds are maps of `"std_errors"`, `"local_r2"`, `"diagnostics"`, `"ratios"` and
        `"residuals"`; `"periods"`, which maps the coefficients by period; and the charts
        `"curves"`, `"trends"` and `"bandwidth_profile"`. `column` picks one coefficient, term or
        diagnostic. `igwr.plots` has the same figures as functions that take an axis.
        """
        from igwr_bridge._report.figures.catalogue import of_kind

        return of_kind(self._content(), one_of("kind", kind, PlotKind), column).on(None).figure

    def _repr_html_(self) -> str:
        from igwr_bridge._report.sections import notebook_html

        return notebook_html(self._content())


class Reported(Shown):
    @abstractmethod
    def _details(self, *, quick: bool) -> Details:
        """`quick` leaves out all local results but the coefficients."""

    def report(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write a page, tables, figures and the local results into `folder`."""
        write_report(self, folder, overwrite=overwrite)


def content_of(result: Any, *, refit: bool = False) -> Content:
    if not isinstance(result, Shown):
        raise InputError(
            f"Give the result of fit, fit_path or compare; got a {type(result).__name__}."
        )
    return result._content(refit=refit)


def write_report(
    result: Reported,
    folder: PathLike,
    *,
    overwrite: bool,
    source: PathLike | None = None,
    figures: bool = True,
) -> None:
    """`figures=False` is the quick report."""
    from igwr_bridge._report.folder import write_folder

    check_folder(folder, overwrite=true_or_false("overwrite", overwrite))
    with progress.stage("report"):
        content = result._content(refit=figures)
        details = result._details(quick=not figures)
        write_folder(content, details, folder, overwrite=overwrite, source=source, figures=figures)
