"""The cells of cases in one source, before they are added up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import Question, listed, quoted
from ...join.strata import PERIOD_NAME, levels
from ...read.table import Remarks, words
from ...spec import DataSettings
from ..cells import Cells, add_up, labels_of, melt
from ..layout.axes import SAMPLE_ROWS, SEARCHED_COLUMNS, combined
from ..layout.periods import read_periods
from ..layout.rows import Rows
from ..timeline import Timeline

PARTS = {"value": "values", "hidden": "suppressed"} | {
    name: name for name in ("blank", "dash", "lower", "upper")
}
# Counts that rise this often, and all but never fall, are running totals or a very steep epidemic.
MIN_RISES = 12
MAX_FALLING_SHARE = 0.05
MIN_STEPS_TO_ALLOW_FALLS = 5


def tally(rows: Rows, by_file: bool, data: DataSettings, remarks: Remarks) -> Cells:
    """The cells of the used rows and of those that reach no area."""
    columns, index = rows.uses.cases or [], rows.keys.index.append(rows.strays)
    for column in columns:
        rows.refuse_negative(column, rows.numbers(column, data.missing_codes, remarks).values)
    cells = melt(rows, columns, index, PARTS if columns else {}, by_file)
    frame = cells.frame
    if not columns:
        frame = frame.assign(value=1.0, hidden=False, blank=False, dash=False, lower=np.nan, upper=np.nan)
    if labels_of(frame) == [""] and (column := _period_column(rows, data)):
        frame = frame.assign(period=cells.of_rows(levels(rows.source.table, column)))
    if not columns:  # Thousands of times of day are a few days.
        days = frame["period"].cat.categories.astype("str").str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True)
        codes, distinct = pd.factorize(days)
        frame = frame.assign(period=pd.Categorical.from_codes(codes[frame["period"].cat.codes], distinct))
    return cells.with_frame(frame.assign(value=frame["value"].where(frame["value"] >= 0)))


def _period_column(rows: Rows, data: DataSettings) -> str | None:
    """The dates of a case list, or the one period that a table's rows all give."""
    table, found = rows.source.table, []
    sample = table.cells.loc[rows.keys.index[:: max(1, len(rows.keys) // SAMPLE_ROWS)]]
    listing = rows.source.spec.case_list
    for column in table.columns[:SEARCHED_COLUMNS]:
        name = words(column)
        if column in (*rows.uses.columns, *rows.source.key) or "birth" in name or name == "dob":
            continue
        if listing or (PERIOD_NAME.search(name) and sample[column].nunique() == 1):
            labels = [label for label in table.rows(sample.index).text(column).unique() if label][:100]
            periods = read_periods(labels, events=True)
            named = PERIOD_NAME.search(name) or all(period.days == 1 for period in periods.values())
            if periods and named and len(periods) > 0.8 * len(labels):
                found.append(column)
    if len(found) > 1 and listing and data.over_time:
        raise Question(
            f"{table.name} has several columns of dates. Which places a case in time?",
            "period",
            {column: column for column in found},
        )
    return found[0] if len(found) == 1 else None


def on_timeline(cells: Cells, timeline: Timeline) -> Cells:
    """With each cell's `step` and `slot`, which are -1 where it has no place in time."""
    frame = cells.frame
    labels, codes = list(frame["period"].cat.categories), frame["period"].cat.codes
    steps = np.array([timeline.step.get(label, -1) for label in labels], dtype=int)
    return cells.with_frame(frame.assign(step=steps[codes], slot=timeline.slot_of(labels)[codes]))


def by_slot(frame: pd.DataFrame, shape: tuple[int, ...], values: object = None) -> np.ndarray:
    """The sum of `values`, or the number of cells, for each area and slot."""
    return add_up(shape, [frame["area"], frame["slot"]], values)


def series_of(cells: Cells) -> np.ndarray:
    """A number for each place and stratum, which its cells in every period share."""
    source = cells.rows.source
    places = source.row_keys if source.parts is None else source.parts
    series = combined(cells.of_rows(places).codes, *(cells.level(name).codes for name in cells.strata))
    return combined(series, cells.frame.groupby([series, cells.frame["period"].cat.codes]).cumcount())


def without_running_totals(
    cells: Cells, timeline: Timeline, data: DataSettings, remarks: Remarks
) -> tuple[Cells, bool]:
    """Each period's own cases, where the table gives those so far; and whether it did."""
    labels = labels_of(cells.placed.frame)
    if cells.rows.source.spec.case_list or data.cumulative is False:
        return cells, False
    if len(labels) < 2:
        return _undated_columns(cells, data, remarks), False
    dated = read_periods(labels, data.date_order)
    ordered = sorted(dated, key=dated.__getitem__) or sorted(
        set(labels) & set(timeline.step), key=timeline.step.__getitem__
    )
    years = np.array([dated[label].start.year if dated else 0 for label in ordered])
    frame = cells.frame.assign(series=series_of(cells))
    frame["order"] = pd.Index(ordered).get_indexer(frame["period"].cat.categories)[frame["period"].cat.codes]
    frame = frame[frame["order"] >= 0].sort_values(["series", "order"], kind="stable")
    frame["year"] = years[frame["order"]]
    change = frame["value"].diff().where((frame["series"].diff() == 0) & (frame["area"] >= 0))
    new_year = frame["year"].diff() != 0
    # Totals for the year to date start again each January.
    restarts = len(set(years)) < len(years) and (change[new_year] < 0).sum() > (change[new_year] > 0).sum()
    if restarts:
        change, frame["series"] = change.mask(new_year), combined(frame["series"], frame["year"])
    if data.cumulative is None:
        rises, falls = (change > 0).sum(), (change < 0).sum()
        if rises < MIN_RISES or falls > MAX_FALLING_SHARE * rises * (
            len(ordered) >= MIN_STEPS_TO_ALLOW_FALLS
        ):
            return cells, False
        evidence = (
            f"The counts in {cells.name} {'hardly ever' if falls else 'never'} fall from one period to the next "
            f"({quoted(ordered[0])} to {quoted(ordered[-1])}), so they may be running totals."
        )
        if len(ordered) == 2 and timeline.unit == "year":
            remarks.warnings.append(f"{evidence} If they are, say so (--cumulative yes).")
            return cells, False
        raise Question(
            f"{evidence} Does each include the cases before it?",
            "cumulative",
            {"yes": "the last count is the total", "no": "each period has only its own cases"},
        )
    remarks.notes.append(f"The counts in {cells.name} are running totals, so each case was counted once.")
    if not timeline.over_time:
        last = frame.groupby("year" if restarts else np.zeros(len(frame)))["order"].transform("max")
        return cells.with_frame(frame[frame["order"] == last]), True
    # A total that was later corrected downwards was too high.
    so_far = frame["value"][::-1].groupby(frame["series"]).cummin()[::-1]
    first = frame["series"].diff() != 0
    own = so_far.diff().mask(first, so_far).mask(~first & (frame["order"].diff() > 1))
    if not restarts:
        remarks.warnings.append(
            f"The first period of {cells.name} holds every case up to then. If counting began earlier, it is too high."
        )
    return cells.with_frame(frame.assign(value=own, hidden=frame["hidden"] & first)), True


def _undated_columns(cells: Cells, data: DataSettings, remarks: Remarks) -> Cells:
    """Columns that name no period may be running totals too, in the order given."""
    frame, columns = cells.frame, cells.columns.index
    if len(columns) > 1 and data.cumulative:
        remarks.notes.append(
            f"The columns of cases are running totals, so only {quoted(columns[-1])} is used."
        )
        return replace(cells, frame=frame[frame["column"] == len(columns) - 1])
    if len(columns) > 2:
        values = cells.placed.frame["value"].to_numpy().reshape(len(columns), -1)
        values = values[:, np.isfinite(values).all(axis=0)]
        if values.shape[1] > 5 and values.any() and (np.diff(values, axis=0) >= 0).all():
            remarks.warnings.append(
                f"The columns of cases in {cells.name} ({listed(columns, 3)}) never fall from one to the next, so "
                "they may be running totals. If they are, say so (--cumulative yes)."
            )
    return cells
