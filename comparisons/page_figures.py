"""Redraws the figures in docs/figures that the pages' own examples save.

python comparisons/page_figures.py docs/referee.md docs/guides/reports.md
"""

import argparse
import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib

FIGURES = Path(__file__).resolve().parents[1] / "docs/figures"


def redraw(page: Path) -> None:
    text, names = page.read_text(encoding="utf-8"), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in re.findall(r"^```python\n(.*?)^```", text, re.M | re.S):
            exec(compile(block, page.name, "exec"), names)
        for drawn in Path().glob("*.png"):
            if f"figures/{drawn.name})" in text:
                shutil.copy(drawn, FIGURES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path)
    matplotlib.use("Agg")
    for each in parser.parse_args().pages:
        redraw(each)
