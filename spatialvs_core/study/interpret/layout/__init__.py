"""How each table is laid out: which rows and columns are parts to be added, and which only repeat them."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, asking_about_table
from ...join.sources import Source, Sources
from ...labels.levels import combination_codes, says_total
from ...labels.periods import split_period
from ...measure.row_axes import RowAxis, without_repeated_levels
from ...read.numbers import may_need_a_mark, read_figures
from ...read.table import among
from ...reading import Layout, TotalRows
from .larger_unit_rows import rows_of_larger_units
from .mixed_measures import refuse_mixed_counts, refuse_mixed_covariate
from .period_columns import column_of_dates, with_parts_of_periods
from .role_columns import interpret_columns
from .roles import ColumnRoles, assign_roles
from .row_axes import find_axes, find_repeated_levels, unlabelled_totals


def interpret_layouts(sources: Sources, data: DataSettings, doubts: Notices) -> tuple[Layout, ...]:
    """Work out the layout of each source that has a role."""
    roles = assign_roles(data, sources, doubts)
    holders = [source for source, uses in roles.items() if uses.cases is not None]
    layouts: dict[Source, Layout] = {}
    for source, uses in roles.items():
        with asking_about_table(source.position):
            several = {
                "cases": len(holders) > 1,
                "population": sum(bool(it.population) for it in roles.values()) > 1,
                "expected": sum(bool(it.expected) for it in roles.values()) > 1,
            }
            layouts[source] = _layout(source, uses, several, data, doubts)
    elsewhere = set()
    for source, layout in ((it, layout) for it, layout in layouts.items() if it not in holders):
        dated = (entry.column for entry in layout.levels if entry.kind == "period")
        elsewhere |= {label for column in dated for label in source.table.text(column).unique()}
        elsewhere |= {split_period(name)[0] for name in roles[source].population}
    for source in holders:
        with asking_about_table(source.position):
            layouts[source] = layouts[source].but(
                dates=column_of_dates(source, layouts[source], elsewhere, data)
            )
    return tuple(layouts.values())


def _layout(
    source: Source, uses: ColumnRoles, several: dict[str, bool], data: DataSettings, doubts: Notices
) -> Layout:
    """Work out one source's layout.

    `several` says of each role whether several files give it, and so may each be of one period.
    """
    table, sums, entries = source.table, {}, {}
    figures = {"cases": uses.cases, "population": uses.population or None, "expected": uses.expected or None}
    for role, columns in ((role, columns) for role, columns in figures.items() if columns is not None):
        entries[role], sums[role] = interpret_columns(source, role, columns, several[role], data, doubts)
    numeric = [(it, role != "expected") for role, columns in figures.items() for it in columns or ()]
    numeric += [
        (it, False) for it in uses.columns if (it, True) not in numeric and may_need_a_mark(table, it)
    ]
    marks = {
        it: read_figures(table, it, data.missing_codes, count).mark
        for it, count in numeric
        if _is_read_as_numbers(it, uses, data)
    }
    layout = Layout(
        file=source.name,
        table=source.position,
        covariates=uses.covariates,
        others=uses.others,
        decimal_marks={column: mark for column, mark in marks.items() if mark},
        **entries,
    )
    people = sums.get("population", sums.get("expected") if len(uses.expected) == 1 else None)
    axes, totals = _axes_and_totals(source, layout, sums.get("cases"), people, data, doubts)
    return layout.but(levels=[axis.entry for axis in axes], totals=totals)


def _is_read_as_numbers(column: str, uses: ColumnRoles, data: DataSettings) -> bool:
    """Whether a column that is used is read as numbers, unlike the codes of categories, regions and groups."""
    categories = {it for name in data.categorical for it in uses.covariates.get(name, ())}
    return column not in categories and (column not in uses.others or column in (data.coordinates or ()))


def _axes_and_totals(
    source: Source,
    layout: Layout,
    counts: pd.Series | None,
    people: pd.Series | None,
    data: DataSettings,
    doubts: Notices,
) -> tuple[list[RowAxis], TotalRows | None]:
    """The columns that tell an area's rows apart, and the rows that only sum others."""
    table, matched, places = source.table, source.matched, source.places
    worded = says_total(table, ~matched).reindex(matched.index, fill_value=False)
    parts = places[matched]
    unkeyed = (~matched & ~worded & (source.row_keys == "")).sum()
    if not source.spec.case_list and unkeyed >= len(parts) and parts.is_unique:
        raise InputError(
            f"Half or more of the rows of {source.name} have no key, as happens when merged cells are saved as "
            "text. Use the workbook itself, or choose a key that every row has."
        )
    skipped = [it for entry in (layout.cases, layout.population) if entry for it in entry.skipped]
    taken = {*layout.columns, *skipped, *source.key}
    axes, rows = find_axes(source, parts, taken, data.period_columns), matched.index[~worded]
    if not source.spec.case_list:
        axes = find_repeated_levels(source, axes, parts, counts, people, doubts)
        rows = without_repeated_levels(places[rows], axes, data.over_time)[0]
    axes = with_parts_of_periods(source, axes, parts, taken, people)
    used = places[rows[matched[rows]]]
    if counts is not None and layout.cases and source.spec.duplicates == "sum":
        refuse_mixed_counts(source, used, axes, layout.cases.names[0], counts)
    if counts is None and people is None and source.position is not None:
        for column in (column for columns in layout.covariates.values() for column in columns):
            refuse_mixed_covariate(source, used, axes, column, data.missing_codes)

    known = (axis.levels[rows] for axis in axes if axis.kind != "other")
    cell = pd.Series(combination_codes(np.zeros(len(rows)), *known), index=rows)
    larger = (
        rows[:0]
        if source.position is None
        else rows_of_larger_units(source, places[rows], cell.to_numpy(), counts, people)
    )
    if len(totals := larger.union(worded.index[worded])):
        doubts.note(
            "skipped-rows",
            f"{source.name}: totals of several areas are not areas and were skipped.",
            detail=f"The first is in row {table.origin.at[totals[0], 'row']}.",
        )
    rest = rows.drop(larger) if len(larger) else rows
    if source.spec.duplicates == "sum" and counts is not None:
        totals = totals.union(
            unlabelled_totals(source, combination_codes(places[rest], cell[rest]), counts[rest], doubts)
        )
    if not any(axis.skipped for axis in axes):  # Other columns then bear on nothing.
        axes = [axis for axis in axes if axis.kind != "other"]
    return axes, _total_rows_entry(places, totals, rest.difference(totals), len(larger) > 0)


def _total_rows_entry(
    places: pd.Series, totals: pd.Index, others: pd.Index, summed: bool
) -> TotalRows | None:
    """Record the rows `totals`: by their key where none of the `others` has it, and otherwise by number."""
    if not len(totals):
        return None
    by_key = ~among(places[totals], places[others])
    keys, rows = places[totals][by_key].unique().tolist(), totals[~by_key].tolist()
    return TotalRows(origin="arithmetic" if summed or rows else "file", keys=keys, rows=rows)
