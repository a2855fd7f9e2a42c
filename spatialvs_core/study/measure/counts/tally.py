"""The cells of cases in one source, before they are added up."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import Question
from ...join.strata import PERIOD_NAME, levels
from ...read.table import plain, words
from ...spec import DataSettings
from ..cells import Cells, add_up, labels_of, melt
from ..layout.axes import MAX_LEVELS, SAMPLE_ROWS, SEARCHED_COLUMNS
from ..layout.periods import read_periods
from ..layout.rows import Rows
from ..timeline import Timeline

PARTS = {"value": "values", "hidden": "suppressed"} | {
    name: name for name in ("blank", "dash", "lower", "upper")
}
# Dates that are spread over more years than this are of births.
MAX_YEARS = 35


def tally(rows: Rows, by_file: bool, elsewhere: set[str], data: DataSettings, notices: Notices) -> Cells:
    """The cells of the used rows and of those that reach no area. Other tables have the periods `elsewhere`."""
    columns, index = rows.uses.cases or [], rows.keys.index.append(rows.strays)
    for column in columns:
        rows.refuse_negative(column, rows.numbers(column, data.missing_codes, notices).values)
    cells = melt(rows, columns, index, PARTS if columns else {}, by_file)
    frame = cells.frame
    if not columns:
        frame = frame.assign(value=1.0, hidden=False, blank=False, dash=False, lower=np.nan, upper=np.nan)
    if labels_of(frame) == [""] and (dates := _period_column(rows, elsewhere, data)):
        frame = frame.assign(period=cells.of_rows(levels(rows.source.table, dates)))
    if not columns:  # Thousands of times of day are a few days.
        days = frame["period"].cat.categories.astype("str").str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True)
        codes, distinct = pd.factorize(days)
        frame = frame.assign(period=pd.Categorical.from_codes(codes[frame["period"].cat.codes], distinct))
    return cells.with_frame(frame.assign(value=frame["value"].where(frame["value"] >= 0)))


def _period_column(rows: Rows, elsewhere: set[str], data: DataSettings) -> str | None:
    """The dates of a case list, or the one period that a table's rows all give."""
    source = rows.source
    found: dict[tuple[str, ...], str] = {}
    listing, chosen = source.spec.case_list, set(map(plain, source.spec.where))
    sample = source.table.rows(rows.keys.index[:: max(1, len(rows.keys) // SAMPLE_ROWS)])
    for column in sample.columns[:SEARCHED_COLUMNS]:
        name, cells = words(column), sample.cells[column]
        if column in (*rows.uses.columns, *source.key) or "birth" in name or name == "dob" or cells.empty:
            continue
        if not listing and (cells.iat[0] != cells.iat[-1] or cells.nunique() > 1):
            continue
        labels = [label for label in sample.text(column).unique() if label][:MAX_LEVELS]
        periods = read_periods(labels, events=True)
        years = [period.start.year for period in periods.values()]
        if len(periods) <= 0.8 * len(labels) or max(years) - min(years) > MAX_YEARS:
            continue
        dates = listing and all(period.days == 1 for period in periods.values())
        if dates or PERIOD_NAME.search(name) or plain(column) in chosen or elsewhere.issuperset(periods):
            found.setdefault(tuple(labels), column)
    if len(found) > 1 and listing and data.over_time:
        raise Question(
            f"{source.name} has several columns of dates. Which places a case in time?",
            "period",
            {column: column for column in found.values()},
        )
    return next(iter(found.values())) if len(found) == 1 or (found and listing) else None


def on_timeline(cells: Cells, timeline: Timeline) -> Cells:
    """With each cell's `step` and `slot`, which are -1 where it has no place in time."""
    frame = cells.frame
    labels, codes = list(frame["period"].cat.categories), frame["period"].cat.codes
    steps = np.array([timeline.step.get(label, -1) for label in labels], dtype=int)
    return cells.with_frame(frame.assign(step=steps[codes], slot=timeline.slot_of(labels)[codes]))


def by_slot(frame: pd.DataFrame, shape: tuple[int, ...], values: object = None) -> np.ndarray:
    """The sum of `values`, or the number of cells, for each area and slot."""
    return add_up(shape, [frame["area"], frame["slot"]], values)
