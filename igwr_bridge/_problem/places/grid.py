"""The square cells whose centres lie in a study area."""

import math
from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError, positive_number
from igwr_bridge._problem.dataset import Dataset
from igwr_bridge._problem.places.area import Area, study_area

_USUAL_CELLS, _USUAL_ACROSS = 10_000, 2_000
_MOST_ACROSS = 10_000_000  # cells from one side of the area to the other
_MOST_CROSSINGS = 30_000_000  # of an edge and a row of cells


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells run from north-west to south-east. Their corners are multiples of `resolution`."""

    resolution: float
    west: int  # the outer edges, in cells from the origin
    north: int
    row: Ints
    column: Ints
    unwrapped: bool  # as in `Area`

    def __len__(self) -> int:
        return len(self.row)

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.row[-1]) + 1, int(self.column.max()) + 1

    @property
    def centres(self) -> Array:
        x = (self.west + self.column + 0.5) * self.resolution
        if self.unwrapped:
            x[x > 180] -= 360
        return np.column_stack([x, (self.north - self.row - 0.5) * self.resolution])


def grid_over(dataset: Dataset, resolution: float | None, most: int) -> Grid:
    """At most `most` cells. Without a resolution, a round one gives some thousands."""
    if resolution is not None:
        resolution = positive_number("resolution", resolution)
    space, area = dataset.problem.space, study_area(dataset)
    extent = np.ptp(area.bounds, axis=0)
    usual = _round(max(math.sqrt(area.size / _USUAL_CELLS), extent.max() / _USUAL_ACROSS) or 1.0)
    step = resolution or usual

    def refusal(fault: str) -> InputError:
        unit = "degrees" if space.longlat else space.unit or "units of the coordinates"
        return InputError(
            f"A resolution of {step:g} {fault}. It is a cell's side in {unit}, and the study "
            f"area is {extent[0]:.4g} by {extent[1]:.4g}. Try {usual:g}."
        )

    too_fine = refusal(f"is too fine: this fit's surface can have {most:,} cells")
    rise = np.ptp(area.edges[..., 1], axis=1).sum()
    if step < max(math.sqrt(area.size / most), extent.max() / _MOST_ACROSS, rise / _MOST_CROSSINGS):
        raise too_fine
    if step > extent.max():
        raise refusal("is wider than the study area")
    west, north = math.floor(area.bounds[0, 0] / step), math.floor(area.bounds[1, 1] / step) + 1
    width = math.ceil(extent[0] / step) + 2
    row, column = np.divmod(_cells(area, step, west, north, width), width)
    if space.longlat:
        on_earth = np.abs((north - row - 0.5) * step) <= 90
        row, column = row[on_earth], column[on_earth]
    if not len(row):
        raise refusal("puts no cell's centre in the study area")
    top, left = int(row[0]), int(column.min())
    return Grid(step, west + left, north - top, row - top, column - left, area.unwrapped)


def _round(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(size))
    choices = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(choices, key=lambda choice: abs(math.log(choice / size)))


def _cells(area: Area, step: float, west: int, north: int, width: int) -> Ints:
    """Rising numbers, row * width + column, by the scan-line rule. Each point adds its own cell.

    The work grows with the cells found, and not with the rectangle around them.
    """
    x = area.edges[..., 0] / step - west - 0.5  # the centres are now at whole numbers
    y = north - area.edges[..., 1] / step - 0.5
    # Neighbours must get the very same crossings from the edge that they share.
    order = np.argsort(y, axis=1)
    x, y = np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)
    first, last = np.ceil(y).astype(np.int64).T
    edge, row = np.repeat(np.arange(len(y)), last - first), _ranges(first, last)
    along = (row - y[edge, 0]) / (y[edge, 1] - y[edge, 0])
    column = np.ceil(x[edge, 0] + along * (x[edge, 1] - x[edge, 0])).astype(np.int64)
    crossings = row * width + column
    runs = crossings[np.lexsort((crossings, area.polygon[edge]))].reshape(-1, 2)
    across, up = np.floor(area.points / step).astype(np.int64).T
    own = np.unique((north - 1 - up) * width + across - west)
    starts, stops = np.concatenate([runs[:, 0], own]), np.concatenate([runs[:, 1], own + 1])
    order = np.argsort(starts)
    starts, stops = starts[order], np.maximum.accumulate(stops[order])
    starts[1:] = np.maximum(starts[1:], stops[:-1])  # where runs overlap
    return _ranges(starts, stops)


def _ranges(starts: Ints, stops: Ints) -> Ints:
    """Each range(start, stop), one after another."""
    lengths = stops - starts
    return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
