"""Which observations are linked to a place: the nearest, those that touch it, or a graph's.

Each function gives a sparse (places, observations) matrix of weights that are not yet standardised.
None depends on the order of the rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError, Unavailable
from igwr_bridge._base.space import Places, Space
from igwr_bridge._base.threads import blocks

MOST_LINKS = 10_000_000
_TIED = 1e-7  # of a distance: on a grid, equal distances differ by rounding
_TOUCHING = 1e-6  # of a typical polygon's width: reprojection moves a shared border a little


def check_links(count: int) -> None:
    if count > MOST_LINKS:
        raise Unavailable(
            f"These rows have over {MOST_LINKS:,} links to neighbours. Use fewer rows or "
            "neighbours, or average the rows that share a place."
        )


def nearest(space: Space, k: int, places: Places, own: Ints | None = None) -> csr_array:
    """Weight 1 for each of the k nearest. Those tied for the last places share what is left.

    If the places are observations, `own` has their positions, and none is its own neighbour.
    """
    k = min(k, len(space) - (own is not None))
    rank, shape = k + (own is not None), (len(places), len(space))
    if space.matrix is not None:
        parts = []
        for part in blocks(len(places), 256):
            distances = space.distances(part, places)
            if own is not None:
                distances[np.arange(len(distances)), own[part]] = np.inf
            reach = np.partition(distances, k - 1, axis=1)[:, k - 1]
            i, j = np.nonzero(distances <= reach[:, None] * (1 + _TIED))
            weights = _shared(i, distances[i, j], reach, k)
            parts.append(csr_array((weights, (i, j)), shape=distances.shape))
        return csr_array(vstack(parts))
    known, origins = space.points.xyz.T, space.points_of(places).xyz.T
    check_links(len(places) * k)
    tree = KDTree(known, balanced_tree=False)
    gaps, found = tree.query(origins, k=range(1, rank + 2))
    reach = gaps[:, -2]
    if (gaps[:, -1] > reach * (1 + _TIED)).all():  # no tie reaches past the last place
        i, j = np.repeat(np.arange(len(places)), rank), found[:, :-1].ravel()
        if own is not None:
            i, j = i[j != own[i]], j[j != own[i]]
        return csr_array((np.ones(len(i)), (i, j)), shape=shape)
    counts, total = np.empty(len(places), np.intp), 0
    for part in blocks(len(places), 1024):  # so that a crowded place is refused early
        radii = reach[part] * (1 + _TIED)
        counts[part] = tree.query_ball_point(origins[part], radii, return_length=True)
        check_links(total := total + int(counts[part].sum()))
    i = np.repeat(np.arange(len(places)), counts)
    j = np.concatenate(tree.query_ball_point(origins, reach * (1 + _TIED)))
    if own is not None:
        i, j = i[j != own[i]], j[j != own[i]]
    weights = _shared(i, np.linalg.norm(origins[i] - known[j], axis=1), reach, k)
    return csr_array((weights, (i, j)), shape=shape)


def last_two_tie(space: Space, near: Ints) -> bool:
    """Whether the last two of some observation's (n, k) nearest are equally far from it."""
    if space.matrix is not None:
        distances = np.take_along_axis(space.matrix, near[:, -2:], axis=1)
    else:
        points = space.points.xyz.T
        distances = np.linalg.norm(points[near[:, -2:]] - points[:, None], axis=2)
    return bool((distances[:, 1] <= distances[:, 0] * (1 + _TIED)).any())


def _shared(i: Ints, distances: Array, reach: Array, k: int) -> Array:
    inside = distances < reach[i] * (1 - _TIED)
    left, tied = k - np.bincount(i, inside), np.bincount(i, ~inside)
    return np.where(inside, 1.0, (left / tied)[i])


def touching(known: Any, new: Any, rook: bool) -> csr_array:
    """Polygons that share a point or, for a rook, more. `new=None` stands for the known ones."""
    import shapely

    if new is not None and new.crs is not None and known.crs is not None and new.crs != known.crs:
        new = new.to_crs(known.crs)
    ours = _valid(known)
    theirs = ours if new is None else _valid(new)
    areas = shapely.area(ours)
    gap = _TOUCHING * np.sqrt(np.median(areas[areas > 0])) if (areas > 0).any() else 0.0
    tree, pairs, total = shapely.STRtree(ours), [], 0
    for part in blocks(len(theirs), 1024):
        found = tree.query(theirs[part], "dwithin", distance=gap)
        check_links(total := total + found.shape[1])
        pairs.append(found + np.array([[part.start], [0]]))
    i, j = np.hstack(pairs)
    if new is None:
        i, j = i[i != j], j[i != j]
    if rook:
        along = shapely.relate_pattern(theirs[i], ours[j], "****1****")
        a, b = theirs[i[~along]], ours[j[~along]]
        a = shapely.make_valid(shapely.snap(a, b, gap))
        along[~along] = shapely.length(shapely.intersection(a, b)) > 10 * gap
        i, j = i[along], j[along]
    return csr_array((np.ones(len(i)), (i, j)), shape=(len(theirs), len(ours)))


def _valid(shapes: Any) -> Any:
    """Whatever is no polygon touches nothing."""
    import shapely

    shapes = np.asarray(shapes)
    return shapely.make_valid(np.where(shapely.get_dimensions(shapes) == 2, shapes, None))


def packed(shapes: Any) -> dict[str, Any]:
    """Polygons as arrays: their WKB end to end, and where each ends."""
    import shapely

    each = [text or b"" for text in shapely.to_wkb(np.asarray(shapes))]
    return {
        "polygons": np.frombuffer(b"".join(each), np.uint8),
        "ends": np.cumsum([len(text) for text in each]),
        "crs": shapes.crs and shapes.crs.to_wkt(),
    }


def unpacked(state: Mapping[str, Any], n: int) -> Any:
    from geopandas import GeoSeries

    if len(state["ends"]) != n:
        raise ValueError("its arrays do not agree")
    each = [part.tobytes() or None for part in np.split(state["polygons"], state["ends"][:-1])]
    return GeoSeries.from_wkb(each, crs=state["crs"]).array


@dataclass(frozen=True, eq=False)
class Graph:
    """As much of libpysal's as is read here. R's neighbour lists arrive as one."""

    unique_ids: pd.Index
    sparse: csr_array


def is_graph(value: object) -> bool:
    """libpysal's Graph or W is known without the seconds that its import takes."""
    names = {(kind.__module__.split(".")[0], kind.__name__) for kind in type(value).__mro__}
    return isinstance(value, Graph) or bool(names & {("libpysal", "Graph"), ("libpysal", "W")})


def _ids(graph: Any) -> pd.Index:
    return pd.Index(graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order)


def may_be_positions(graph: Any, labels: pd.Index) -> bool:
    """Whether the ids could be the rows' positions as well as their labels, and it matters."""
    ids = _ids(graph)
    return ids.equals(pd.RangeIndex(len(ids))) and not labels.is_monotonic_increasing


def may_be_renumbered(graph: Any, labels: pd.Index) -> bool:
    """Whether the labels only count fewer rows than the ids do, as after a filter and a reset."""
    ids, count = _ids(graph), len(labels)
    counting = labels.equals(pd.RangeIndex(count)) and ids.equals(pd.RangeIndex(len(ids)))
    return counting and count < len(ids)


def in_graph(graph: Any, known: pd.Index, new: pd.Index | None) -> csr_array:
    """By the rows' labels. `new=None` stands for the known rows."""
    ids, labels = _ids(graph), known if new is None else known.append(new)
    if not labels.is_unique:
        raise InputError(
            "A graph of neighbours finds rows by the data's index, which repeats a label here. "
            "Reset the index, and build the graph again."
        )
    positions = ids.get_indexer(labels)
    for label in labels[positions < 0][:1].tolist():
        raise InputError(
            f"The graph of neighbours has no id {label!r}, which is in the data's index. Build it "
            "from these data, with their index as its ids."
        )
    whole = csr_array(graph.sparse, dtype=np.float64)
    if not np.isfinite(whole.data).all() or (whole.data < 0).any():
        raise InputError("A graph's weights must be finite and not negative. Check the graph.")
    rows, columns = positions[0 if new is None else len(known) :], positions[: len(known)]
    part = whole[rows][:, columns].tocoo()
    kept = (rows[part.row] != columns[part.col]) & (part.data > 0)
    return csr_array((part.data[kept], (part.row[kept], part.col[kept])), shape=part.shape)
