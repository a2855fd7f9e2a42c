"""Counts that run on from one period to the next, so that the last is the total."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import Question, listed, quoted
from ...spec import DataSettings
from ..cells import Cells, labels_of
from ..layout.axes import MIN_RISES, combined
from ..layout.periods import read_periods
from ..timeline import Timeline

MAX_FALLING_SHARE = 0.05
MIN_STEPS_TO_ALLOW_FALLS = 5
# Successive running totals share most of their cases, so they scatter less than this share of Poisson variance.
SHARED_SCATTER = 0.6
MAX_LUCKY_RISES = 3


def _series(cells: Cells) -> np.ndarray:
    """A number for each place and stratum, which its cells in every period share."""
    source = cells.rows.source
    places = source.row_keys if source.parts is None else source.parts
    series = combined(cells.of_rows(places).codes, *(cells.level(name).codes for name in cells.strata))
    return combined(series, cells.frame.groupby([series, cells.frame["period"].cat.codes]).cumcount())


def without_running_totals(
    cells: Cells, timeline: Timeline, data: DataSettings, notices: Notices
) -> tuple[Cells, bool]:
    """Each period's own cases, where the table gives those so far; and whether it did."""
    labels = labels_of(cells.placed.frame)
    if cells.rows.source.spec.case_list or data.cumulative is False:
        return cells, False
    if len(labels) < 2:
        return _undated_columns(cells, data, notices), False
    dated = read_periods(labels, data.date_order)
    ordered = sorted(dated, key=dated.__getitem__) or sorted(
        set(labels) & set(timeline.step), key=timeline.step.__getitem__
    )
    years = np.array([dated[label].start.year if dated else 0 for label in ordered])
    frame = cells.frame.assign(series=_series(cells))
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
        if timeline.unit == "year" and (len(ordered) == 2 or _may_be_growth(frame, change)):
            notices.warn("maybe-running", f"{evidence}", "If they are, say so (--cumulative yes).")
            return cells, False
        raise Question(
            f"{evidence} Does each include the cases before it?",
            "cumulative",
            {"yes": "the last count is the total", "no": "each period has only its own cases"},
        )
    notices.note(
        "running-totals", f"The counts in {cells.name} are running totals, so each case was counted once."
    )
    if not timeline.over_time:
        frame = frame[frame["series"].diff(-1) != 0]
        last = frame.groupby("year" if restarts else np.zeros(len(frame)))["order"].transform("max")
        if ((frame["order"] < last) & (frame["area"] >= 0)).any():
            notices.warn(
                "running-stops-early",
                f"Some running totals in {cells.name} stop early; the last that is given was used.",
            )
        return cells.with_frame(frame.assign(period=pd.Categorical(np.array(ordered)[last]))), True
    # A total that was later corrected downwards was too high.
    so_far = frame["value"][::-1].groupby(frame["series"]).cummin()[::-1]
    first = frame["series"].diff() != 0
    own = so_far.diff().mask(first, so_far).mask(~first & (frame["order"].diff() > 1))
    if not restarts:
        notices.warn(
            "running-first-period",
            f"The first period of {cells.name} holds every case up to then. If counting began earlier, it is too high.",
        )
    return cells.with_frame(frame.assign(value=own, hidden=frame["hidden"] & first)), True


def _may_be_growth(frame: pd.DataFrame, change: pd.Series) -> bool:
    """Whether separate counts with a steep common trend would look like these, and would not fall either."""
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


def _undated_columns(cells: Cells, data: DataSettings, notices: Notices) -> Cells:
    """Columns that name no period may be running totals too, in the order given."""
    frame, columns = cells.frame, cells.columns.index
    if len(columns) > 1 and data.cumulative:
        notices.note(
            "running-totals",
            f"The columns of cases are running totals, so only {quoted(columns[-1])} is used.",
        )
        return replace(cells, frame=frame[frame["column"] == len(columns) - 1])
    if len(columns) > 2:
        values = cells.placed.frame["value"].to_numpy().reshape(len(columns), -1)
        values = values[:, np.isfinite(values).all(axis=0)]
        if values.shape[1] > 5 and values.any() and (np.diff(values, axis=0) >= 0).all():
            notices.warn(
                "maybe-running",
                f"The columns of cases in {cells.name} ({listed(columns, 3)}) never fall from one to the "
                "next, so they may be running totals.",
                "If they are, say so (--cumulative yes).",
            )
    return cells
