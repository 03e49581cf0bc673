"""A result as a folder of files with one page."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from igwr_bridge._base import progress
from igwr_bridge._base.errors import warn
from igwr_bridge._base.files import PathLike, as_path, writing_folder
from igwr_bridge._base.words import unused_name
from igwr_bridge._models.notes import listed
from igwr_bridge._problem.labelled import Labelled
from igwr_bridge._report import inventory, methods, page, sections
from igwr_bridge._report.checks import Checks
from igwr_bridge._report.content import Content, Details
from igwr_bridge._report.figures.catalogue import Figures
from igwr_bridge._report.figures.files import save_figure
from igwr_bridge._report.figures.selection import drawings as _drawings
from igwr_bridge._report.figures.subjects import MOST_MAPS
from igwr_bridge._report.plain import to_json
from igwr_bridge._report.tables import contents as tables
from igwr_bridge._report.tables.data_files import write_csv, write_exports, write_layer
from igwr_bridge._report.tables.files import write_tables, write_text
from igwr_bridge._report.tables.latex import latex_document
from igwr_bridge._report.text.cells import errors_first

# The tables that the page shows among its results.
_AT_THE_TOP = ("differences", "roles", "role_probabilities")


def write_folder(
    content: Content,
    details: Details,
    folder: PathLike,
    *,
    overwrite: bool,
    source: PathLike | None,
    figures: bool,
) -> None:
    """All of the files or none. docs/guides/reports.md lists them."""
    folder = as_path(folder)
    with writing_folder(folder, overwrite=overwrite) as scratch:
        earlier = inventory.read(folder)
        _write(content, details, scratch, source, figures)
        written = inventory.write(scratch)
    stale = {name: digest for name, digest in earlier.items() if name not in written}
    if kept := inventory.clear(folder, stale):
        warn(
            f"Left in {folder} from an earlier report, because it has changed since or cannot be "
            f"removed: {listed(kept)}. It is no part of the new report."
        )


def _write(
    content: Content, details: Details, folder: Path, source: PathLike | None, figures: bool
) -> None:
    checks = Checks(content) if figures else None  # the quick report does without
    checked = [] if checks is None else list(checks.tables())
    more = _write_tables(content, details, folder, checked)
    _write_local_results(content, details, folder, {} if checks is None else checks.diagnostics)
    asked: list[page.Block] = [page.TableBlock.of(table, text) for _, table, text in checked]
    asked += [page.Sentences(checks.notes())] if checks and checked else []
    for name, stored in details.files.items():
        (folder / name).write_bytes(stored)
    known = sections.provenance(content, source)
    write_text(folder / "provenance.json", to_json(known) + "\n")
    paragraph, references = methods.of_content(content)
    write_text(folder / "methods.txt", "\n\n".join([paragraph, *references]) + "\n")
    shown: list[page.Block] = [page.Sentences(["The run was interrupted, so none were drawn."])]
    if figures:
        # Grey would hide the estimates that are to be set against the truth.
        drawn = Figures(content, mute=content.truth is None)
        shown = list(_write_figures(drawn, folder / "figures"))
    parts = [
        page.Section("Verdict", sections.verdict_blocks(content)),
        page.Section("Results", sections.main_blocks(content)),
        page.Section("Inference and diagnostics", asked),
        page.Section("Figures", shown),
        page.Section("More tables", more),
        page.Section("Methods", [page.Paragraph(paragraph), page.Sentences(references)]),
        page.Section("Settings and caveats", sections.model_blocks(content, details)),
        page.Section("Input and versions", sections.provenance_blocks(known)),
    ]
    kind = (
        "GWR models compared" if content.kind == "comparison" else f"{content.table.index[0]} fit"
    )
    title = f"{kind}: {content.dataset.problem.response}"
    write_text(folder / page.FILE, page.page_html(title, content.lead, parts))


def _write_tables(
    content: Content,
    details: Details,
    folder: Path,
    checked: Sequence[tuple[str, pd.DataFrame, str]],
) -> list[page.Block]:
    """Returns those that the page does not show at its top."""
    lead, brief = "; ".join(content.lead) + ".", errors_first(content.table)
    write_tables(content.table, folder, content.kind, lead, json=False, brief=brief)
    write_text(folder / f"{content.kind}.json", to_json(details.record) + "\n")
    stems, blocks = list[str]([content.kind]), list[page.Block]()
    for stem, table, caption, metric in _further_tables(content):
        write_tables(table, folder, stem, caption, metric=metric)
        stems.append(stem)
        if stem not in _AT_THE_TOP and (content.kind, stem) != ("fit", "coefficient_summary"):
            blocks.append(page.TableBlock.of(table, caption, metric))
    for stem, table, caption in checked:
        write_tables(table, folder, stem, caption)
        stems.append(stem)
    if any(model.curved for model in content.models.values()):
        brief = tables.thinned(curves := tables.curve_table(content.models))
        write_tables(curves, folder, "curves", sections.ON_CURVES, brief=brief)
        stems.append("curves")
        blocks.append(page.TableBlock.of(brief, sections.ON_CURVES))
    write_text(folder / "tables.tex", latex_document(stems))
    return blocks


def _further_tables(content: Content) -> Iterator[tuple[str, pd.DataFrame, str, str | None]]:
    if (held := content.held_out) and len(held.differences):
        yield "differences", held.differences, sections.on_differences(held.measure), None
    if held and held.folds is not None:
        caption = f"Held-out {held.measure} by fold. The last column is global regression's."
        yield "held_out_by_fold", held.by_fold, caption, "cv_rmse"
    if paths := content.paths:
        caption = "The models that select each term at each p. G is IGWR-G, and L is IGWR-L."
        yield "subsets_by_p", tables.subset_table(paths), caption, None
        yield "rss_by_p", tables.path_table(paths), "The subset and its fit at each p.", None
    if not content.with_coefficients:
        return
    yield "roles", tables.role_table(content.models), sections.on_roles(content), None
    if any(model.weighs_roles for model in content.models.values()):
        caption = sections.on_probabilities(content)
        yield "role_probabilities", tables.probability_table(content.models), caption, None
    spread, family = tables.coefficient_table(content.models), content.dataset.problem.family
    yield "coefficient_summary", spread, sections.on_coefficients(content), None
    if (kind := family.link.ratio.capitalize()) and len(ratios := tables.ratio_table(spread)):
        caption = f"{kind} ratios for one more unit of each predictor, over the places."
        yield "ratio_summary", ratios, caption + content.on_straight_parts, None


def _write_local_results(
    content: Content, details: Details, folder: Path, diagnostics: Mapping[str, pd.DataFrame]
) -> None:
    stems: list[str] = []
    written = {}
    rows = Labelled.rows_of(content.dataset)
    for name, model in content.models.items():
        progress.report(f"{name}'s coefficients")
        stems.append(
            unused_name(
                f"{'coefficients' if model.names else 'fitted'}_{inventory.slug(name)}", stems
            )
        )
        table = tables.located(details.models[name].local, model.places)
        write_csv(table, folder / f"{stems[-1]}.csv")
        written[stems[-1]] = table
        if model.places.geometry is not None:
            write_layer(table, folder / "coefficients.gpkg", stems[-1])
        if name in diagnostics:
            stem = stems[-1].replace("coefficients", "diagnostics", 1)
            write_csv(tables.located(diagnostics[name], rows), folder / f"{stem}.csv")
        if not model.at_rows:
            values = np.column_stack([model.fitted, content.dataset.problem.y - model.fitted])
            at_rows = rows.table(values, ("fitted", "residual"))
            write_csv(tables.located(at_rows, rows), folder / "fitted.csv")
    write_exports(written, folder)
    if content.held_out is not None:
        held, scored = content.held_out.predictions.copy(), content.held_out.rows
        for name, known in (("fold", content.held_out.folds), ("observed", scored.problem.y)):
            if known is not None:
                held[unused_name(name, held.columns)] = np.asarray(known)
        where = Labelled.rows_of(scored)
        write_csv(tables.located(held, where), folder / "held_out_predictions.csv")


def _write_figures(figures: Figures, folder: Path) -> Iterator[page.Block]:
    if not figures.mappable:
        yield page.Sentences(["Only distances were given, so there are no maps."])
    if len(figures.used) > MOST_MAPS and len(figures.varying) >= MOST_MAPS:
        some = (
            f"Of {len(figures.used)} coefficients, the leading {MOST_MAPS} and the intercept are "
            "drawn. The tables hold them all, and igwr.plots.coefficient_map draws any."
        )
        yield page.Sentences([some])
    for stem, drawing in _drawings(figures):
        progress.report(f"figure {stem}")
        save_figure(drawing.fill, folder, stem, drawing.size)
        yield page.Picture.of(folder / f"{stem}.png", drawing.caption)
