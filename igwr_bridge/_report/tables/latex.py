"""Tables for LaTeX that need booktabs alone, and fit the page without being scaled down.

Columns that are too many continue below, and rows that are too many in a further table. A page
never breaks between the models of one data set.
"""

import contextlib
import itertools
import math
import textwrap
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from igwr_bridge._report.tables.latex_text import as_printed, escaped
from igwr_bridge._report.tables.sheet import Sheet, heading
from igwr_bridge._report.text.layout import printable

# In points, for \footnotesize in the article class, whose lines are narrower than most journals'.
_LINE, _GAP, _EM, _BOLD = 345.0, 8.0, 8.5, 1.16
_LINES_A_PAGE, _RULES, _LONGEST_CAPTION = 48, 3, 350
_FEWEST_COLUMNS = 3
_WIDEST_LABELS, _WIDEST_TEXT, _WIDEST_NUMBERS = 150.0, 175.0, 80.0
_EMS = {
    **dict.fromkeys(" .,:;'![]ijl|", 0.3),
    **dict.fromkeys("-()frtI", 0.4),
    **dict.fromkeys("0123456789acegoszv/²", 0.5),
    **dict.fromkeys("bdhknpquxy_S", 0.56),
    **dict.fromkeys("MW—…ÆŒ", 1.1),
    **dict.fromkeys("m%#&", 0.85),
}

Best = Literal["lowest", "highest"]
# In-sample figures have no best: the most overfitted model would win.
BEST: dict[str, Best] = {
    **dict.fromkeys(("coef_rmse", "cv_rmse", "cv_mae", "cv_deviance", "cv_brier"), "lowest"),
    **dict.fromkeys(("cv_r2", "cv_deviance_explained", "cv_auc"), "highest"),
    **dict.fromkeys(("subset_right", "roles_right"), "highest"),
    "mean_rank": "lowest",
}
_ON_BOLD = "The best is in bold."
Marks = set[tuple[int, int]]  # rows and columns


class _Column(NamedTuple):
    width: float
    cells: list[str]  # the heading first
    lines: list[int]
    align: str


def _width(text: str) -> float:
    return _EM * sum(_EMS.get(c, 0.8) for c in as_printed(text))


def _column(
    texts: Sequence[str], numeric: bool, widest: float, bold: Container[int] = ()
) -> _Column:
    texts = [t.replace("-", "−") if numeric and k else t for k, t in enumerate(texts)]
    widths = [_width(text) * (_BOLD if k in bold else 1) for k, text in enumerate(texts)]
    width = min(max(widths), widest)
    side = "raggedleft" if numeric else "raggedright"

    def boxed(text: str, place: str) -> str:
        body = escaped(text, breakable=True)
        return rf"\parbox[{place}]{{{width:.0f}pt}}{{\{side}\strut {body}\strut}}"

    cells = [
        escaped(text) if own <= width else boxed(text, "t" if k else "b")
        for k, (text, own) in enumerate(zip(texts, widths, strict=True))
    ]
    cells = [rf"\textbf{{{text}}}" if k in bold else text for k, text in enumerate(cells)]
    lines = [1 if own <= width else math.ceil(1.25 * own / width) for own in widths]
    return _Column(width + _GAP, cells, lines, "r" if numeric else "l")


def _widest_label(sheet: Sheet) -> float:
    """The room that short labels leave goes to the long ones."""
    rows, room = [sheet.header, *sheet.rows], _WIDEST_LABELS
    widths = sorted(max(map(_width, {row[j] for row in rows})) for j in range(sheet.labels))
    for k, width in enumerate(widths):
        if width > room / (len(widths) - k):
            return room / (len(widths) - k)
        room -= width
    return _WIDEST_LABELS


def _blocks(sheet: Sheet, marks: Marks) -> list[list[_Column]]:
    """The columns in groups that fit a line, each led by the rows' labels."""
    labels: list[_Column] = []
    blocks: list[list[_Column]] = [[]]
    bold: dict[int, set[int]] = {}
    for i, j in marks:
        bold.setdefault(j, set()).add(i + 1)
    widest_label = _widest_label(sheet)
    for j, texts in enumerate(zip(sheet.header, *sheet.rows, strict=True)):
        if j < sheet.labels:
            labels.append(_column(texts, False, widest_label))
            continue
        room = _LINE - sum(c.width for c in labels)
        widest = _WIDEST_NUMBERS if sheet.numeric[j] else _WIDEST_TEXT
        if max(map(_width, texts)) > _LINE:  # sentences get a line to themselves
            widest = _LINE
        column = _column(texts, sheet.numeric[j], min(widest, room - _GAP), bold.get(j, ()))
        if blocks[-1] and sum(c.width for c in blocks[-1]) + column.width > room:
            blocks.append([])
        blocks[-1].append(column)
    if len(blocks) > 1:
        _even_out(blocks[-2], blocks[-1], room)
    return [labels + block for block in blocks if labels + block]


def _even_out(before: list[_Column], last: list[_Column], room: float) -> None:
    """Move columns down, so that one or two are not left to stand alone below a full line."""
    while len(last) < _FEWEST_COLUMNS and len(before) > len(last) + 1:
        if sum(c.width for c in (before[-1], *last)) > room:
            break
        last.insert(0, before.pop())


def _groups(sheet: Sheet) -> list[list[int]]:
    """The rows, those together that differ in their model alone."""
    rows = range(len(sheet.rows))
    if not sheet.labels or sheet.header[sheet.labels - 1] != heading("model"):
        return [[i] for i in rows]
    runs = itertools.groupby(rows, lambda i: sheet.rows[i][: sheet.labels - 1])
    return [list(run) for _, run in runs]


def _best(texts: Sequence[str], best: Best) -> list[int]:
    """By the figures as printed, so that those that look equal are marked alike."""
    values = {}
    for k, text in enumerate(texts):
        with contextlib.suppress(ValueError, IndexError):
            values[k] = float(text.split()[0])
    if len(set(values.values())) < 2:
        return []
    target = (min if best == "lowest" else max)(values.values())
    return [k for k, value in values.items() if value == target]


def _marks_down(sheet: Sheet) -> Marks:
    """Where the models are rows."""
    known = {heading(name): best for name, best in BEST.items()}
    return {
        (group[k], j)
        for j, title in enumerate(sheet.header)
        if title in known and j >= sheet.labels
        for group in _groups(sheet)
        for k in _best([sheet.rows[i][j] for i in group], known[title])
    }


def _marks_across(sheet: Sheet, best: Best | None) -> Marks:
    """Where the models are columns. Averages have no best: they can mix units and data sets."""
    return {
        (i, sheet.labels + k)
        for i, row in enumerate(sheet.rows)
        if best and not row[0].startswith("Average")
        for k in _best(row[sheet.labels :], best)
    }


def _turned(sheet: Sheet) -> Sheet:
    header, *rows = map(list, zip(sheet.header, *sheet.rows, strict=True))
    numeric = [False] + [True] * len(sheet.rows)
    return replace(sheet, header=[heading("model"), *header[1:]], rows=rows, numeric=numeric)


def _tabulars(sheet: Sheet, marks: Marks) -> Iterator[tuple[int, list[str]]]:
    """Pieces no taller than a page, each with its height in lines."""
    for block in _blocks(sheet, marks):
        head, *rows = (
            " & ".join(row) + r" \\" for row in zip(*(c.cells for c in block), strict=True)
        )
        top, *heights = map(max, zip(*(c.lines for c in block), strict=True))
        opening = rf"\begin{{tabular}}{{@{{}}{''.join(c.align for c in block)}@{{}}}}"
        items = []
        for group in _groups(sheet):
            if (tall := sum(heights[i] for i in group)) + top + _RULES >= _LINES_A_PAGE:
                items += [(heights[i], rows[i]) for i in group]
                continue
            apart = [r"\addlinespace"] * (len(group) > 1 and group[-1] < len(rows) - 1)
            items.append((tall + len(apart), "\n".join([*(rows[i] for i in group), *apart])))
        for height, some in _paged(items, top + _RULES):
            rules = [r"\toprule", head, r"\midrule", *some, r"\bottomrule"]
            yield height, [opening, *rules, r"\end{tabular}"]


def _paged(items: Sequence[tuple[int, str]], start: int) -> Iterator[tuple[int, list[str]]]:
    used, page = start, list[str]()
    for height, text in items:
        if page and used + height > _LINES_A_PAGE:
            yield used, page
            used, page = start, []
        used += height
        page.append(text)
    yield used, page


def latex_table(sheet: Sheet, caption: str = "") -> str:
    return _floats(sheet, _marks_down(sheet), caption)


def latex_of_models(sheet: Sheet, caption: str, metric: str) -> str:
    """Of a table with one column of labels, and a column a model. Where they cannot stand side by
    side, the models become the rows."""
    marks = _marks_across(sheet, BEST.get(metric))
    if len(_blocks(sheet, marks)) > 1:
        sheet, marks = _turned(sheet), {(j - 1, i + 1) for i, j in marks}
    return _floats(sheet, marks, caption)


def _floats(sheet: Sheet, marks: Marks, caption: str) -> str:
    lines = [r"% Needs \usepackage{booktabs}"]
    caption = textwrap.shorten(printable(caption), _LONGEST_CAPTION, placeholder=" …")
    caption = f"{caption} {_ON_BOLD}" if caption and marks else caption
    tabulars = _tabulars(sheet, marks)
    pages = list(_paged([(height, "\n".join(piece)) for height, piece in tabulars], 0))
    for k, (_, pieces) in enumerate(pages):
        lines += [r"\begin{table}[htbp]", r"\centering"]
        if caption:
            text = escaped(caption, breakable=True)
            continued = r"\addtocounter{table}{-1}\caption[]{Continued.}"
            lines += [continued if k else rf"\caption{{{text}}}", r"\smallskip"]
        lines += [r"\footnotesize\setlength{\tabcolsep}{4pt}", "\n\n\\medskip\n".join(pieces)]
        lines.append(r"\end{table}")
        if len(pages) > 1 and k % 10 == 9:  # LaTeX holds back only so many floats
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def latex_document(stems: Sequence[str]) -> str:
    """A whole document that shows the tables in the files beside it."""
    preamble = [r"\documentclass{article}", r"\usepackage{booktabs}", r"\begin{document}"]
    inputs = [rf"\input{{{stem}}}\clearpage" for stem in stems]
    return "\n".join([*preamble, *inputs, r"\end{document}", ""])
