"""Making an added table look like the study's own, and refusing one that is incomplete."""

from dataclasses import replace

import pandas as pd

from ...data_settings import DataSettings, TableSettings
from ...errors import InputError, Question, listed, quoted
from ...join.inputs import InputTable, apply_filter, apply_replacements
from ...join.keys import fold_keys
from ...labels.levels import column_levels, folded_levels
from ...read.numbers import read_numbers
from ...read.table import Table, among, cell_text, plain
from ...reading import Series
from .periods import period_columns

USUAL_SHARE = 0.9  # A stratum with this share of the commonest one's rows is always written.


def conform_to_study(table: Table, original: InputTable, series: Series, data: DataSettings) -> InputTable:
    """Give an added table the column names, decimal mark, replacements and filter of the `original`."""
    spec = original.spec
    written = {cell for column in table.columns if spec.replace for cell in table.text(column).unique()}
    table = apply_replacements(table, {old: new for old, new in spec.replace.items() if old in written})
    names = {found: name for name in original.table.columns if (found := table.find(name))}
    table = replace(table, cells=table.cells.rename(columns=names))
    numbers = {
        column: _in_one_mark(table, column, series.decimal_marks.get(column), spec, data)
        for column in (*series.numbers, *period_columns(table, series))
    }
    table = replace(table, cells=table.cells.assign(**numbers))
    where = {name: _present_values(values, table, name) for name, values in spec.where.items()}
    part = apply_filter(InputTable(table, spec.but(where=where), original.position))
    _refuse_filtered_periods(part, original, series)
    if not spec.case_list and data.absent != "zero" and "zero" not in table.omits:
        _require_every_stratum(part.table, original.table, series)
    return part


def _in_one_mark(
    table: Table, column: str, mark: str | None, spec: TableSettings, data: DataSettings
) -> pd.Series:
    """Rewrite a column's numbers with the decimal `mark` of the study's own table."""
    text = table.text(column)
    if not (marked := text.str.contains("[.,]")).any():
        return table.cells[column]
    try:
        values = read_numbers(table, column, data.missing_codes, column in data.cases, spec.decimal).values
    except Question:
        if not mark:
            raise
        values = read_numbers(table, column, data.missing_codes, mark=mark).values
    spelt = values[marked].dropna().map(cell_text).astype("str").str.replace(".", spec.decimal or mark or ".")
    return spelt.reindex(text.index).fillna(text)


def _present_values(values: tuple[str, ...], table: Table, name: str) -> tuple[str, ...]:
    """The wanted values that a table has. If it has none, all of them, so that the filter refuses it."""
    wanted = pd.Series(values, dtype="str")
    return tuple(wanted[among(fold_keys(wanted), fold_keys(table.text(table.column(name))))]) or values


def _refuse_filtered_periods(added: InputTable, original: InputTable, series: Series) -> None:
    """Refuse an added table whose new periods the study's filter would leave out, as a list of years would."""
    chosen = set(map(plain, original.spec.where))
    for column in (it.column for it in series.periods if plain(it.column) in chosen and added.filtered):
        known = pd.concat(table.text(column) for table in (original.table, *original.filtered))
        cut = added.filtered[0].text(column)
        if len(new := cut[~among(cut, known)].unique()):
            raise InputError(
                f"The study uses only some values of {quoted(column)}, which would leave out {listed(new)} in "
                f"{added.table.name}. Remove that filter (where), and choose the first period instead (first_period)."
            )


def _require_every_stratum(added: Table, original: Table, series: Series) -> None:
    """Refuse an added table that lacks a stratum which the original nearly always has.

    With only its men, a period would seem to have half the cases.
    """
    for column in series.strata:
        rows = column_levels(original, column).value_counts()
        usual = pd.Series(rows.index[rows >= USUAL_SHARE * rows.max()], dtype="str")
        if len(lacking := usual[~among(folded_levels(usual), folded_levels(added.text(column)))]):
            raise InputError(
                f"{added.name} has no rows whose {quoted(column)} is {listed(lacking)}, as {original.name} has for "
                "nearly every area and period. Add them, with zeros if they had no cases."
            )
