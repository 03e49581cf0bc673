"""A study's data sets: read and split by a column, or simulated, and built into problems."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._api.simulate import simulate
from igwr_bridge._base import progress
from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError, suggestion, warn
from igwr_bridge._input.datasets import load_dataset
from igwr_bridge._input.read import read
from igwr_bridge._models.shape import with_common_shape
from igwr_bridge._problem.build import Dataset, build
from igwr_bridge._problem.names import quoted
from igwr_bridge._problem.no_data import NoData
from igwr_bridge._problem.per_row import PerRow
from igwr_bridge._problem.places.coordinates import check_distances
from igwr_bridge._problem.table import Table, label
from igwr_bridge._problem.times import read_times
from igwr_bridge._problem.truth import Truth, read_truth
from igwr_bridge._study.spec import HOLDING, PLACING, READING, within


def datasets_of(name: str, entry: Mapping[str, Any], folder: Path) -> dict[str, Dataset]:
    """The problems of one [datasets.NAME] table: one, or one for each value of `split_by`."""
    with within(f"data set {name!r}"):
        if "data" in entry:
            frame = entry["data"]
            frame = frame if isinstance(frame, pd.DataFrame) else _as_frame(frame)
        elif "builtin" in entry:
            frame = load_dataset(entry["builtin"])
        else:
            how = {key: entry[key] for key in READING if key in entry}
            frame = read(_path(folder, entry["file"]), **how)
        matrix = _matrix(folder, entry["distances"], len(frame)) if "distances" in entry else None
        parts, order = dict(_parts(name, frame, entry)), _date_order(frame, entry)
    datasets, faults = {}, {}
    for part, rows in parts.items():
        where = {key: entry[key] for key in (*PLACING, *HOLDING) if key in entry}
        where["date_order"] = order
        where["distances"] = None if matrix is None else matrix[np.ix_(rows, rows)]
        try:
            # The shapes are of no use to a worker, and can be most of the data.
            dataset = with_common_shape(build(entry["formula"], frame.iloc[rows], **where))
            datasets[part] = replace(dataset, geometry=None)
        except InputError as error:
            faults[part] = str(error)
    if faults:
        (first, reason), *others = faults.items()
        more = f" Also at fault: {quoted(part for part, _ in others)}." if others else ""
        remedy = " To leave parts out, give values or min_rows." if datasets else ""
        raise InputError(f"data set {first!r}: {reason}{more * bool(datasets)}{remedy}")
    if len({dataset.problem.longlat for dataset in datasets.values()}) > 1:
        raise InputError(
            f"data set {name!r}: The coordinates look like degrees in some parts and not in "
            "others. Give longlat = true or longlat = false."
        )
    _warn_once(datasets)
    return datasets


def _date_order(frame: pd.DataFrame, entry: Mapping[str, Any]) -> str:
    """The whole column may settle what one part leaves open. Faults are left to the parts."""
    if "time" in entry and "split_by" in entry:
        with suppress(InputError):
            table = Table(frame, NoData.of(entry.get("no_data"), Table(frame).find))
            return read_times(PerRow.of("time", entry["time"], table)).clock.order
    return ""


def _as_frame(table: Any) -> pd.DataFrame:
    if not hasattr(table, "to_pandas"):
        raise InputError(f"data must be a pandas data frame; got a {type(table).__name__}.")
    return table.to_pandas()


def replicates_of(
    name: str, entry: Mapping[str, Any]
) -> tuple[dict[str, Dataset], dict[str, Truth]]:
    """Replicate r, from 1, has the seed `seed + r - 1`."""
    datasets, truths = {}, {}
    how = {key: entry[key] for key in ("n", "family", "trials") if key in entry}
    where = {key: entry[key] for key in PLACING if key in entry}
    for k in range(entry["replicates"]):
        part = f"{name}/{k + 1}"
        progress.report(f"simulating {part}")
        with within(f"data set {part if k else name!r}"):
            data, truth = simulate(entry["design"], seed=entry["seed"] + k, **how)
            formula = entry.get("formula", f"y ~ {' + '.join(truth.columns[1:])}")
            dataset = with_common_shape(build(formula, data, **where))
            truths[part], said = read_truth(truth, data, dataset, dataset.problem)
            datasets[part] = replace(dataset, warnings=(*dataset.warnings, *said))
    _warn_once(datasets)
    return datasets, truths


def _path(folder: Path, given: str) -> Path | str:
    """An address is left as it is, for `read` to refuse."""
    return given if "://" in given else folder / Path(given).expanduser()


def _matrix(folder: Path, given: str, n: int) -> Array:
    try:
        with open(_path(folder, given), "rb") as file:
            matrix = np.lib.format.read_array(file, allow_pickle=False)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "It is no .npy file of numbers"
        raise InputError(
            f"Cannot read the distances {given}. {reason}. Save the n x n matrix with numpy.save."
        ) from None
    return check_distances(matrix, n, n, own=True)


def _parts(name: str, frame: pd.DataFrame, entry: Mapping[str, Any]) -> Iterator[tuple[str, Ints]]:
    if "split_by" not in entry:
        yield name, np.arange(len(frame))
        return
    table = Table(frame)
    with within("split_by"):
        column = table.find(entry["split_by"])
        labels = table.labels(column)
    values = [label(value) for value in entry.get("values", labels.levels)]
    position = {level: k for k, level in enumerate(labels.levels)}
    for value in values:
        if value not in position:
            hint = suggestion(value, labels.levels) or f" It holds {quoted(labels.levels)}."
            raise InputError(f"values names {value!r}, which {column!r} does not hold.{hint}")
    if "values" not in entry and (lacking := int((labels.codes < 0).sum())):
        warn(f"{name}: Left out {lacking:,} rows that have no {column!r}.")
    groups = pd.Series(labels.codes).groupby(labels.codes).indices
    rows = {value: groups[position[value]] for value in values}
    small = dict.fromkeys(value for value in rows if len(rows[value]) < entry["min_rows"])
    if len(small) == len(rows):
        raise InputError(
            f"No value of {column!r} has {max(1, entry['min_rows'])} rows or more. "
            "Lower min_rows, or split by another column."
        )
    if small:
        warn(f"{name}: Left out {quoted(list(small))}, with fewer than {entry['min_rows']} rows.")
    yield from ((f"{name}/{value}", rows[value]) for value in rows if value not in small)


def _warn_once(datasets: Mapping[str, Dataset]) -> None:
    """A sentence that holds for fifty states is said once."""
    concerned: dict[str, list[str]] = {}
    for name, dataset in datasets.items():
        for sentence in dataset.warnings:
            concerned.setdefault(sentence, []).append(name)
    for sentence, names in concerned.items():
        warn(f"{quoted(names, 3)}: {sentence}")
