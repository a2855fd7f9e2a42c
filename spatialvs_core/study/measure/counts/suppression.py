"""Counts that the publisher suppressed: never taken for zero, and at best known to lie in a range."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import Question, counted, quoted
from ...ledger import MISSING, SUPPRESSED, Ledger
from ..long_form import LongCells
from ..sums import sum_by_area_and_period

# A table whose least count above zero is larger than this says nothing of what it suppresses.
MAX_THRESHOLD = 30


def settle_suppressed(
    cells: LongCells, known: np.ndarray, data: DataSettings, ledger: Ledger, notices: Notices
) -> LongCells:
    """Give each cell its `lower` and `upper` count, treating suppressed ones as the user chose.

    `known` marks the areas and fitted periods whose total the file gives, so that their suppressed cells do not
    matter.
    """
    frame, name, shape = cells.frame, cells.name, ledger.included.shape
    low, high = data.suppressed_range or (np.nan, np.nan)
    unbounded = frame["suppressed"] & frame["upper"].isna()
    lower, upper = frame["lower"].mask(unbounded, low), frame["upper"].mask(unbounded, high)
    affected = (sum_by_area_and_period(frame, shape, frame["suppressed"]) > 0) & ~known
    # A rate that is suppressed along with its count takes the area out before the count is looked at.
    if unseen := int((affected & ledger.excluded_for(MISSING)).any(axis=1).sum()):
        notices.warn(
            "suppressed-and-missing",
            f"Suppressed counts come with a missing value in {counted(unseen, 'area')}, which are left out. These "
            "have few cases, so the fit is biased. The join report names the column.",
        )
    affected &= ledger.included
    suppressed = frame["suppressed"] & affected[frame["area"], frame["fitted_period"]]
    how_many = counted(int(affected.any(axis=1).sum()), "area")
    if suppressed.any():
        _ask_how_to_treat(cells, suppressed, upper[suppressed].notna().all(), how_many, data)
        if data.suppressed == "exclude":
            ledger.exclude(affected, SUPPRESSED, name, "Cases in suppressed cells are not counted here")
            lost = f"periods of {how_many}" if shape[1] > 1 else how_many
            notices.warn(
                "suppressed-left-out",
                f"Suppressed counts leave out {lost}. Those are not "
                "typical, so the rates are biased, upward or downward.",
                "Compare with a run that fits them as censored.",
            )
        elif data.suppressed == "censored":
            notices.note(
                "censored",
                f"In {how_many}, counts that {name} suppresses are fitted as lying anywhere in their range.",
            )
        else:
            stand_in = (
                "the middle of its range" if data.suppressed == "midpoint" else "the chosen stand-in value"
            )
            notices.warn(
                "suppressed-stand-in",
                f"In {how_many}, each suppressed count was replaced by {stand_in}. The intervals do not allow for "
                "that guess; a run that fits them as censored does.",
            )
            lower = upper = (
                (lower + upper) / 2
                if data.suppressed == "midpoint"
                else pd.Series(data.suppressed, frame.index)
            )
    counts = (suppressed & (data.suppressed != "exclude")) | (
        frame["suppressed"] & known[frame["area"], frame["fitted_period"]]
    )
    return cells.with_frame(
        frame.assign(lower=frame["value"].mask(counts, lower), upper=frame["value"].mask(counts, upper))
    )


def _ask_how_to_treat(
    cells: LongCells, suppressed: pd.Series, ranged: bool, how_many: str, data: DataSettings
) -> None:
    """Ask what to do with suppressed counts, and for their range if that is needed and not known."""
    if data.suppressed is not None and (ranged or data.suppressed not in ("censored", "midpoint")):
        return
    frame = cells.frame
    row, column = frame.loc[suppressed.idxmax(), ["row", "column"]]
    name, example = cells.columns.index[column], ""
    if np.isnan(cells.rows.figures[name].values[row]):
        example = f", such as {quoted(cells.rows.source.table.text(name)[row])},"
    opening = f"{cells.name} has suppressed counts{example} for {how_many}."
    if data.suppressed is None:
        raise Question(
            f"{opening} They are not zero. Leaving them out biases the fit, because they are the ones with few cases, "
            "and so does a stand-in value. What is to be done?",
            "suppressed",
            {
                "censored": "fit each as a count in its range"
                + (" (recommended)" if ranged else ", which you give"),
                "exclude": "leave them out",
                **({"midpoint": "use the middle of the stated range"} if ranged else {}),
            },
            other="a number above 0 to stand for each suppressed cell, such as 5 where 1 to 9 are suppressed",
        )
    least = frame["value"][frame["value"] > 0].min()
    ranges = {}
    if 1 < least <= MAX_THRESHOLD:
        if not (frame["value"] == 0).any():
            ranges[f"0-{least - 1:.0f}"] = "the counts that the file never shows and zero"
        ranges[f"1-{least - 1:.0f}"] = "the counts that the file never shows"
    raise Question(
        f"{opening} It does not say which counts it suppresses; its publisher's notes will. What is their range?",
        "suppressed_range",
        ranges,
        other="the lowest and the highest, such as 1-9",
    )
