"""Running totals: counts that each include those of the earlier periods."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import quoted
from ...labels.levels import combination_codes
from ..long_form import LongCells, period_labels_in
from ..periods.timeline import Timeline


def in_series(cells: LongCells, timeline: Timeline, yearly: bool) -> pd.DataFrame:
    """Sort the cells into series over time, and add their `series`, their `order` in time, and their `year`.

    A series is one place and stratum, and if `yearly` one year.
    """
    periods = cells.frame["period"].cat
    written = set(period_labels_in(cells.in_areas.frame))
    ordered = [label for label in timeline.order if label in written]
    places = cells.of_rows(cells.rows.source.places).codes
    series = combination_codes(places, *(cells.level(name).codes for name in cells.strata))
    series = combination_codes(series, cells.frame.groupby([series, periods.codes]).cumcount())
    frame = cells.frame.assign(
        series=series, order=pd.Index(ordered).get_indexer(periods.categories)[periods.codes]
    )
    frame = frame[frame["order"] >= 0].sort_values(["series", "order"], kind="stable")
    frame["year"] = np.array([timeline.order[label] for label in ordered], dtype=int)[frame["order"]]
    return frame.assign(series=combination_codes(frame["series"], frame["year"])) if yearly else frame


def without_running_totals(cells: LongCells, timeline: Timeline, running: str, notices: Notices) -> LongCells:
    """Turn running totals into each period's own cases. `running` is as in `Counting`."""
    if running == "no":
        return cells
    if len(period_labels_in(cells.in_areas.frame)) < 2:
        last = len(cells.columns) - 1
        notices.note(
            "running-totals",
            f"The columns of cases are running totals, so only {quoted(cells.columns.index[last])} is used.",
        )
        return cells.with_frame(cells.frame[cells.frame["column"] == last])
    notices.note(
        "running-totals", f"The counts in {cells.name} are running totals, so each case was counted once."
    )
    frame = in_series(cells, timeline, running == "yearly")
    if not timeline.over_time:
        return cells.with_frame(_last_totals(frame, timeline, running == "yearly", cells.name, notices))
    # A total that was later corrected downwards was too high.
    so_far = frame["value"][::-1].groupby(frame["series"]).cummin()[::-1]
    first = frame["series"].diff() != 0
    new_cases = so_far.diff().mask(first, so_far).mask(~first & (frame["order"].diff() > 1))
    if running != "yearly" and next(iter(timeline.order)) not in timeline.outside:
        notices.warn(
            "running-first-period",
            f"The first period of {cells.name} holds every case up to then. If counting began earlier, it is too high.",
            "If so, start with the second (--first-period).",
        )
    return cells.with_frame(frame.assign(value=new_cases, suppressed=frame["suppressed"] & first))


def _last_totals(
    frame: pd.DataFrame, timeline: Timeline, yearly: bool, name: str, notices: Notices
) -> pd.DataFrame:
    """The last total of each series in the chosen periods, less the last one before them."""
    chosen = ~frame["period"].isin(timeline.outside)
    earlier = frame[frame["order"] < frame["order"][chosen].min()]
    before = earlier[earlier["series"].diff(-1) != 0].set_index("series")["value"]
    frame = frame[chosen]
    frame = frame[frame["series"].diff(-1) != 0]
    latest = frame.groupby("year" if yearly else np.zeros(len(frame)))["order"].transform("idxmax")
    if ((frame["order"] < frame["order"][latest].to_numpy()) & (frame["area"] >= 0)).any():
        notices.warn(
            "running-stops-early",
            f"Some running totals in {name} stop early; the last that is given was used.",
        )
    value = frame["value"] - before.reindex(frame["series"], fill_value=0).to_numpy()
    # Every series counts as of the table's last period, so that none seems to lack it.
    at_end = {column: frame[column][latest].array for column in ("period", "case_period", "fitted_period")}
    return frame.assign(value=value.clip(lower=0), **at_end)
