"""IGWR-GP's surface, with standard errors, on a million cells."""

import tempfile
from pathlib import Path

import benchmark_jobs as jobs
import numpy as np
from benchmark_run import Run

import igwr_bridge as igwr

CELLS = 1_000_000
FORMULA = "log(price) ~ age + log(TLA) + log(lotsize) + beds + baths + garagesqft"


def on_a_grid(path: Path, cells: int) -> jobs.Timed:
    """The value is the number of cells."""
    fit = igwr.load(path)
    coarse = len(fit.surface(resolution=200))  # also loads the compiled loops
    step = 200 * (coarse / cells / 1.05) ** 0.5
    run = jobs.best_of(1, lambda: fit.surface(resolution=step))
    some = run.value.iloc[:: cells // 200]
    expected = fit.coefficients_at(some)
    np.testing.assert_allclose(some[list(expected)], expected, rtol=1e-5, atol=1e-7)
    errors = [f"{name}_se" for name in expected]
    np.testing.assert_allclose(some[errors], fit.surface(some.geometry)[errors], rtol=1e-2)
    return jobs.Timed(run.seconds, len(run.value))


def measure(run: Run) -> None:
    fit = igwr.fit(FORMULA, run.lucas, coords=jobs.XY, model="IGWR-GP", progress=False)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "model.igwr"))
        found = jobs.alone(on_a_grid, path, CELLS)
    if not CELLS <= found.value < 1.1 * CELLS:
        raise RuntimeError(f"The grid has {found.value:,} cells.")
    run.add(f"IGWR-GP's surface with standard errors, {CELLS:,} cells of Lucas", found, *run.G, 3)
