"""Whether each period's count includes those before it. Only the user can say that it does."""

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import Question, listed, quoted
from ..measure.counts.running_totals import in_series
from ..measure.long_form import LongCells, period_labels_in
from ..measure.periods.timeline import Timeline
from ..reading import Choice
from .layout.row_axes import MIN_RISES

MAX_FALLING_SHARE = 0.05
MIN_PERIODS_TO_ALLOW_FALLS = 5
# Successive running totals share most of their cases, so they scatter less than this share of Poisson variance.
SHARED_SCATTER = 0.6
MAX_LUCKY_RISES = 3
REMEDY = "If they are, say so (--cumulative yes)."


def interpret_running(cells: LongCells, timeline: Timeline, data: DataSettings, doubts: Notices) -> Choice:
    """Decide, or ask, whether a table's counts are running totals. Counts that never fall raise the question."""
    if cells.rows.source.spec.case_list or data.cumulative is False:
        return Choice(value="no", origin="file" if data.cumulative is None else "user")
    if len(period_labels_in(cells.in_areas.frame)) < 2:
        return _in_undated_columns(cells, data, doubts)
    frame = in_series(cells, timeline, yearly=False)
    change = frame["value"].diff().where((frame["series"].diff() == 0) & (frame["area"] >= 0))
    new_year, period_count = frame["year"].diff() != 0, frame["order"].nunique()
    # Totals for the year to date start again each January.
    yearly = (
        frame["year"].nunique() < period_count and (change[new_year] < 0).sum() > (change[new_year] > 0).sum()
    )
    if data.cumulative:
        return Choice(value="yearly" if yearly else "yes", origin="user")
    change = change.mask(new_year) if yearly else change
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if rises < MIN_RISES or falls > (
        MAX_FALLING_SHARE * rises if period_count >= MIN_PERIODS_TO_ALLOW_FALLS else 0
    ):
        return Choice(value="no", origin="arithmetic" if falls else "guess")
    first, last = timeline.labels[0], timeline.labels[-1]
    evidence = (
        f"The counts in {cells.name} {'hardly ever' if falls else 'never'} fall from one period to the next "
        f"({quoted(first)} to {quoted(last)}), so they may be running totals."
    )
    if (
        timeline.axis.unit == "year"
        and period_count <= len(timeline.labels)
        and (period_count == 2 or _may_be_growth(frame, change))
    ):
        doubts.warn("maybe-running", evidence, REMEDY)
        return Choice(value="no", origin="guess")
    raise Question(
        f"{evidence} Does each include the cases before it?",
        "cumulative",
        {"yes": "the last count is the total", "no": "each period has only its own cases"},
    )


def _may_be_growth(frame: pd.DataFrame, change: pd.Series) -> bool:
    """Whether ordinary counts with a steep common trend would look like these, and would not fall either."""
    pairs = pd.DataFrame(
        {"later": frame["value"], "both": 2 * frame["value"] - change, "order": frame["order"]}
    )
    pairs = pairs[pairs["both"] > 0]
    sums = pairs.groupby("order").transform("sum")
    share, both = (sums["later"] / sums["both"]).clip(upper=0.999), pairs["both"]
    scatter = ((pairs["later"] - both * share) ** 2 / (both * share * (1 - share))).mean()
    from scipy.special import bdtr

    falls = bdtr((both.round() - 1) // 2, both.round().astype(int), share).sum()
    return bool(scatter > SHARED_SCATTER and falls < MAX_LUCKY_RISES)


def _in_undated_columns(cells: LongCells, data: DataSettings, doubts: Notices) -> Choice:
    """Decide whether columns that name no period are running totals, in the order given."""
    columns = cells.columns.index
    if len(columns) > 1 and data.cumulative:
        return Choice(value="yes", origin="user")
    if len(columns) > 2:
        values = cells.in_areas.frame["value"].to_numpy().reshape(len(columns), -1)
        values = values[:, np.isfinite(values).all(axis=0)]
        if values.shape[1] > 5 and values.any() and (np.diff(values, axis=0) >= 0).all():
            doubts.warn(
                "maybe-running",
                f"The columns of cases in {cells.name} ({listed(columns, 3)}) never fall from one to the next, so "
                "they may be running totals.",
                REMEDY,
            )
            return Choice(value="no", origin="guess")
    return Choice(value="no", origin="file")
