"""One value of a covariate, or of another column that describes the areas, for each area and period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, listed, quoted
from ...join.keys import tidy_keys
from ...labels.column_names import column_text
from ...labels.periods import split_period
from ...read.cell_patterns import NO_VALUE, is_missing_mark
from ...read.numbers import mostly_numbers
from ...read.table import among, plain
from ..periods.alignment import average_onto_periods
from ..periods.timeline import Timeline
from ..used_rows import UsedRows

MAX_CATEGORIES = 30


@dataclass(frozen=True, eq=False)
class PeriodValues:
    """A column's numbers by area and by its own periods, and which have a row. `what` names it in a notice."""

    what: str
    labels: list[str]
    values: np.ndarray
    given: np.ndarray


def covariate_values(
    role: str,
    columns: list[tuple[UsedRows, str]],
    categorical: bool,
    weights: dict[UsedRows, pd.Series],
    timeline: Timeline,
    data: DataSettings,
    notices: Notices,
) -> np.ndarray:
    """A covariate's values by area and fitted period: floats, or labels. Several `columns` are for several periods.

    `role` names the covariate for `Timeline.overlaps`.
    """
    rows, column = columns[0]
    if not categorical and holds_text(rows, column):
        notices.note("categorical", f"{quoted(column)} holds text, so it is a categorical covariate.")
    elif not categorical:
        return _numbers(role, columns, weights, timeline, data, notices)
    parts = (
        _by_period(columns)
        if timeline.over_time or len(columns) > 1
        else [(rows, column, "", rows.keys.index)]
    )
    labels = {(used, name): _labels(used, name, data.missing_codes) for used, name in columns}
    table = np.column_stack([_one_label(it, name, labels[it, name][index]) for it, name, _, index in parts])
    distinct = pd.unique(table[pd.notna(table)])
    # Text that seldom repeats is more likely numbers with a unit than categories.
    if len(distinct) > (MAX_CATEGORIES if categorical else min(MAX_CATEGORIES, pd.notna(table).sum() / 2)):
        raise InputError(
            f"{quoted(column)} in {rows.source.name} has {len(distinct):,} different values, such as "
            f"{listed(distinct[:3])}, which is too many for categories. "
            "Leave it out, or correct it if it should hold numbers."
        )
    found = timeline.overlaps([label for _, _, label, _ in parts], role) if len(parts) > 1 else None
    if len(parts) > 1 and not (found and timeline.over_time):
        raise InputError(
            f"{quoted(column)} has categories for several periods, which cannot be averaged. Choose one."
        )
    return (
        table[:, np.abs(found[1]).argmin(axis=1)]
        if found
        else table.repeat(len(timeline.fitted_labels), axis=1)
    )


def holds_text(rows: UsedRows, column: str) -> bool:
    """Whether a column holds words, rather than numbers or marks for missing values."""
    cells = rows.source.table.cells.loc[rows.keys.index, column]
    return (
        cells.dtype == "str" and not mostly_numbers(cells) and not all(map(is_missing_mark, cells.unique()))
    )


def _by_period(columns: list[tuple[UsedRows, str]]) -> list[tuple[UsedRows, str, str, pd.Index]]:
    """The source, column, period and rows of each period of a covariate."""
    if len(columns) == 1:
        rows, column = columns[0]
        periods = rows.period[rows.keys.index]
        return [
            (rows, column, str(label), index)
            for label, index in periods.groupby(periods, sort=False).groups.items()
        ]
    labels = [split_period(column_text(rows.source.table, column))[0] for rows, column in columns]
    if "" in labels or len(set(labels)) < len(labels):
        raise InputError(
            f"{listed(column for _, column in columns)} are not one column for each period. Name each covariate."
        )
    return [
        (rows, column, label, rows.keys.index) for (rows, column), label in zip(columns, labels, strict=True)
    ]


def _numbers(
    role: str,
    columns: list[tuple[UsedRows, str]],
    weights: dict[UsedRows, pd.Series],
    timeline: Timeline,
    data: DataSettings,
    notices: Notices,
) -> np.ndarray:
    rows, column = columns[0]
    period_count = len(timeline.fitted_labels)
    read = {(used, name): read_values(used, name, data.missing_codes, notices) for used, name in columns}
    if len(columns) == 1 and not _varies(rows, read[rows, column]):
        return (
            area_means(rows, column, read[rows, column], None, notices)
            .to_numpy()[:, None]
            .repeat(period_count, axis=1)
        )
    same_periods = len(columns) == 1 and rows.columns_of("cases")
    if same_periods and not timeline.over_time and not timeline.outside:
        return area_means(rows, column, read[rows, column], weights.get(rows), notices).to_numpy()[:, None]
    by_period = period_values(read, weights, notices)
    aligned = average_onto_periods(
        timeline,
        by_period.values[:, :, None],
        by_period.given[:, :, None],
        by_period.labels,
        by_period.what,
        role,
        notices,
    )
    if len(by_period.labels) > 1 and not timeline.over_time:
        notices.warn(
            "covariate-mean",
            f"{by_period.what} differs between periods; its mean over those of the cases is used.",
        )
    return np.where(aligned.borrowed, np.nan, aligned.values[:, :, 0])


def period_values(
    read: dict[tuple[UsedRows, str], pd.Series], weights: dict[UsedRows, pd.Series], notices: Notices
) -> PeriodValues:
    """Average a covariate by area and by its own periods. `read` has what `read_values` gave for each column."""
    parts = _by_period(list(read))
    means = [
        area_means(it, name, read[it, name][index], weights.get(it), notices) for it, name, _, index in parts
    ]
    given = [among(it.source.area_keys, it.keys[index]) for it, _, _, index in parts]
    rows, column = next(iter(read))
    what, labels = f"{quoted(column)} in {rows.source.name}", [label for _, _, label, _ in parts]
    return PeriodValues(what, labels, np.column_stack(means), np.column_stack(given))


def read_values(rows: UsedRows, column: str, codes: tuple[str, ...], notices: Notices) -> pd.Series:
    """The number in each used row."""
    numbers = rows.numbers(column, codes, notices)
    if numbers.suppressed[rows.keys.index].any():
        notices.warn(
            "suppressed-covariate",
            f"Suppressed values of {quoted(column)} in {rows.source.name} were read as missing.",
        )
    return numbers.values[rows.keys.index]


def _varies(rows: UsedRows, values: pd.Series) -> bool:
    """Whether some area's rows differ."""
    keys = rows.keys[values.index] if len(values) < len(rows.keys) else rows.keys
    if keys.is_unique:
        return False
    groups = values.groupby(keys)
    return bool((groups.min() < groups.max()).drop(rows.conflicts, errors="ignore").any())


def area_means(
    rows: UsedRows, column: str, values: pd.Series, weights: pd.Series | None, notices: Notices
) -> pd.Series:
    """A number for each area. Where its rows differ it is their mean, weighted by `weights` if given."""
    source = rows.source
    keys = rows.keys[values.index] if len(values) < len(rows.keys) else rows.keys
    if keys.is_unique:
        return source.to_areas(values.set_axis(keys))
    groups = values.groupby(keys)
    if not _varies(rows, values):
        return source.to_areas(groups.first())
    mean, how = groups.mean(skipna=False), "the plain mean"
    if weights is not None:
        weights = weights[values.index]
        weighted = (values * weights).groupby(keys).sum(skipna=False) / weights.groupby(keys).sum()
        mean, how = weighted.where(np.isfinite(weighted), mean), "the mean weighted by population"
    notices.warn(
        "covariate-mean",
        f"{quoted(column)} differs between the rows of an area in {source.name}; {how} is used.",
    )
    return source.to_areas(mean)


def text_values(rows: UsedRows, column: str, codes: tuple[str, ...] = ()) -> pd.Series:
    """A label for each area, or NaN."""
    return _one_label(rows, column, _labels(rows, column, codes))


def _labels(rows: UsedRows, column: str, codes: tuple[str, ...]) -> pd.Series:
    """The label in each used row. Spellings that differ only in letter case or spacing are one label."""
    positions, distinct = pd.factorize(rows.source.table.text(column)[rows.keys.index])
    text = tidy_keys(pd.Series(distinct))
    folded = text.str.normalize("NFKC").map(plain).str.replace(r"(\w)\.$", r"\1", regex=True)
    missing = folded.str.fullmatch(f"(?:{NO_VALUE}|\\(x\\)|-9999*|-666666666)") | folded.isin(
        map(plain, codes)
    )
    return text.groupby(folded).transform("first").mask(missing).take(positions).set_axis(rows.keys.index)


def _one_label(rows: UsedRows, column: str, labels: pd.Series) -> pd.Series:
    """Each area's label. It is an error if an area's rows differ."""
    groups = labels.groupby(rows.keys)
    if (varies := groups.nunique().drop(rows.conflicts, errors="ignore") > 1).any():
        raise InputError(
            f"{quoted(column)} differs between the rows of one area in {rows.source.name}, such as "
            f"{listed(varies.index[varies][:3])}. Choose a column with one value an area."
        )
    return rows.source.to_areas(groups.first())
