"""What each row is: an area, perhaps in a period and in a group; and which areas are neighbours."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from ..errors import ModelError, listed

_NEAREST = 4


class Seasons(NamedTuple):
    """The `length` of a year in periods, and each period's place among them."""

    length: int
    of_period: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    """`area`, `time` and `group` hold each row's place among the labels. A period with no row keeps its step."""

    area: np.ndarray
    area_labels: pd.Index
    time: np.ndarray | None = None
    period_labels: pd.Index | None = None
    group: np.ndarray | None = None
    group_labels: pd.Index | None = None
    neighbours: sparse.csr_array | None = None
    seasons: Seasons | None = None

    @property
    def areas(self) -> int:
        return len(self.area_labels)

    @property
    def periods(self) -> int:
        return 1 if self.period_labels is None else len(self.period_labels)

    @property
    def first_rows(self) -> np.ndarray:
        """One row of each area."""
        return np.unique(self.area, return_index=True)[1]

    def subset(self, rows: np.ndarray) -> "Layout":
        """The layout of these rows alone, with their areas and groups numbered afresh."""
        area, kept = pd.factorize(self.area[rows])
        group, groups = (None, None) if self.group is None else pd.factorize(self.group[rows])
        return Layout(
            area,
            self.area_labels[kept],
            None if self.time is None else self.time[rows],
            self.period_labels,
            group,
            None if self.group_labels is None else self.group_labels[groups],
            None if self.neighbours is None else self.neighbours[kept][:, kept],
            self.seasons,
        )


def lay_out(rows: int, area: ArrayLike | None, period: ArrayLike | None, group: ArrayLike | None) -> Layout:
    """Check the labels of each row, and number them."""
    codes, labels = (None, None) if group is None else _groups(_labels("group", group, rows))
    if area is None and period is None:
        return Layout(np.arange(rows), pd.RangeIndex(rows), group=codes, group_labels=labels)
    if area is None or period is None:
        raise ModelError(
            "A study over time needs both the area and the period of each row. Give both, or neither."
        )
    places, names = _areas(_labels("area", area, rows))
    time, periods = _periods(_labels("period", period, rows))
    if len(twice := np.flatnonzero(pd.Index(places * len(periods) + time).duplicated())):
        pairs = (f"{names[places[row]]} in {periods[time[row]]}" for row in twice)
        raise ModelError(
            f"There is more than one row for {listed(pairs)}. Sum each area's rows within a period."
        )
    return Layout(places, names, time, periods, codes, labels)


def _labels(name: str, values: Any, rows: int) -> pd.Series:
    """The argument `name` as a series, refused unless it has one label for each row."""
    if np.shape(values) != (rows,):
        raise ModelError(f"{name} has shape {np.shape(values)}; give one label a row, shape ({rows},).")
    labels = pd.Series(values).reset_index(drop=True).infer_objects()
    if labels.isna().any():
        raise ModelError(f"{name} is missing in rows {listed(np.flatnonzero(labels.isna()))}. Fill those in.")
    return labels


def _groups(labels: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's group as a number, and the groups' labels."""
    codes, names = pd.factorize(labels.astype(str), sort=True)
    if len(names) < 2:
        raise ModelError("All areas are in one group, so groups cannot differ. Leave the group out.")
    if len(names) == len(labels):
        raise ModelError("Each area is a group of its own. Choose larger units, such as states or districts.")
    return codes, names


def _areas(labels: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's area as a number, and the areas' labels.

    The order is the one that `neighbours` must follow: that of categories or of whole numbers, and otherwise of
    first appearance.
    """
    ordered = isinstance(labels.dtype, pd.CategoricalDtype) or pd.api.types.is_integer_dtype(labels)
    codes, names = pd.factorize(labels, sort=ordered)
    return codes, pd.Index(np.asarray(names))


def _periods(labels: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's period as a number, and the periods' labels, with None for a period that has no row.

    Categories follow in their order, numbers and dates at their spacing, and other text alphabetically.
    """
    if labels.nunique() < 2:
        raise ModelError("There is only one period, so nothing can change over time. Fit it as a single map.")
    if isinstance(labels.dtype, pd.CategoricalDtype):
        codes = labels.cat.codes.to_numpy(np.int64)
        return codes - codes.min(), labels.cat.categories[codes.min() : codes.max() + 1]
    codes, names = pd.factorize(labels, sort=True)
    numbers = pd.to_numeric(names, errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        return codes, names
    order = np.argsort(numbers)
    gaps = np.diff(numbers[order])
    steps = np.append(0, np.cumsum(np.round(gaps / gaps.min()))) if gaps.min() > 0 else np.array([np.inf])
    if steps[-1] >= 2 * len(names):
        raise ModelError(
            "The periods are not evenly spaced: most steps between the first and the last would be missing. "
            "Number them 1, 2, 3 and so on, or give them as a categorical whose categories are every period."
        )
    every = np.full(int(steps[-1]) + 1, None)
    every[steps.astype(int)] = names[order].astype(object)
    return steps.astype(np.int64)[np.argsort(order)][codes], pd.Index(every)


def adjacency(given: Any, layout: Layout, points: np.ndarray) -> sparse.csr_array:
    """The matrix of which areas are neighbours: `given`, once checked, or else each area with its nearest few."""
    areas = layout.areas
    if given is None:
        centres = points[layout.first_rows]
        count = min(_NEAREST + 1, areas)
        nearest = KDTree(centres).query(centres, k=count)[1].ravel()
        links = sparse.csr_array(
            (np.ones(len(nearest)), (np.arange(areas).repeat(count), nearest)), (areas,) * 2
        )
        given = links + links.T
    try:
        matrix = sparse.coo_array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(
            "neighbours must be a square matrix, sparse or not, with 1 where two areas touch."
        ) from error
    if matrix.shape != (areas, areas):
        raise ModelError(
            f"neighbours has shape {matrix.shape}; give a row and a column an area, {(areas, areas)}."
        )
    if not (matrix.data >= 0).all():
        raise ModelError("neighbours has negative or missing entries. Give 1 where two areas touch, else 0.")
    linked = (matrix.data > 0) & (matrix.row != matrix.col)
    links = sparse.csr_array(
        (np.ones(linked.sum()), (matrix.row[linked], matrix.col[linked])), matrix.shape
    ).sign()
    if len(one_way := np.unique((links - links.T).nonzero()[0])):
        raise ModelError(
            f"neighbours is not symmetric in rows {listed(one_way)}. Add its transpose, so that links go both ways."
        )
    if not links.nnz:
        raise ModelError("No two areas are neighbours. Check the boundaries, or choose another correlation.")
    return links
