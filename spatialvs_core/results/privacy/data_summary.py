"""A summary of a study's data: its totals, its balance, and what was left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study import Study
from ...study.join.places.larger_units import kind_of_area
from ...study.ledger import LOSS_COLUMNS
from ...study.reading import Reading
from ...study.time_axis import TimeAxis
from . import withholding
from .withholding import Total, total

_ROUNDING = 0.5  # Counts that are not whole need not add up exactly.


@dataclass(frozen=True, eq=False)
class DataSummary:
    """What may be said of how a study was read.

    Attributes
    ----------
    population, person_years : float
        Of the analysed areas; 0 where they are not known.
    balance : DataFrame
        `Study.balance`, with NaN for the amounts that would give a small count away.
    notes, warnings : list of str
        The study's, for use before there is a `Release`.
    """

    cases: Total
    population: float
    person_years: float
    areas: int
    kind_of_area: str
    time: TimeAxis
    reading: Reading | None
    balance: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def data_summary_of(study: Study) -> DataSummary:
    """Summarise a study, which must already be masked if counts are withheld."""
    rows, analysed = study.periods, study.analysed
    years = np.take(study.time.years, rows["time"]) if study.time.years else 0
    return DataSummary(
        cases=total(rows),
        population=float(analysed["population"].sum()),
        person_years=float((rows["population"] * years).sum()),
        areas=len(analysed),
        kind_of_area=kind_of_area(analysed["id"]),
        time=study.time,
        reading=study.reading,
        balance=study.balance,
        notes=study.notes,
        warnings=study.warnings,
    )


def left_out(losses: pd.DataFrame) -> pd.DataFrame:
    """The rows of left_out.csv. A loss that holds a withheld count has no figure."""
    withheld = withholding.withheld(losses)
    return losses[list(LOSS_COLUMNS)].assign(cases=losses["cases"].mask(withheld), withheld=withheld)


def loss_totals(losses: pd.DataFrame) -> pd.DataFrame:
    """`reason`, `rows` and `cases` lost, as text, for each reason in `Study.losses`."""
    records = []
    for reason, rows in losses.groupby("reason", sort=False):
        unknown = rows["cases"].isna()
        cases = f"{total(rows)}, and some unknown" if unknown.any() else str(total(rows))
        records.append((reason, f"{len(rows):,}", "unknown" if unknown.all() else cases))
    return pd.DataFrame(records, columns=["reason", "rows", "cases"])


def reconciliation(study: Study) -> str:
    """How the study's cases compare with the total that its file states; "" if it states none.

    Such as "5,296 of the file's 5,296 cases are in the study."
    """
    if study.stated_total is None:
        return ""
    if np.isnan(study.stated_total):
        return "The file's own total is withheld, since it would reveal small counts."
    stated, rows, lost = study.stated_total, study.periods, study.losses["cases"].sum()
    held = total(rows)
    # What is missing even if every range is at its top, or is too many even if every one is at its bottom.
    gap = stated - lost - min(max(stated - lost, held.low), held.high)
    sentences = [f"{held} of the file's {_text(stated)} cases are in the study."]
    if not held.exact:
        known = _text(rows.loc[rows["cases"] == rows["cases_upper"], "cases"].sum())
        sentences = [
            f"The file states {_text(stated)} cases. The study has {known} in exact counts, and {held} with "
            "those that are known only as a range."
        ]
    elif gap < -_ROUNDING:
        sentences = [f"The study has {held} cases, though the file states {_text(stated)}."]
    if lost > 0:
        sentences.append(f"{_text(lost)} are in rows that were left out.")
    if gap > _ROUNDING:
        sentences.append(
            f"{_text(gap)} of its cases are in no row that could be read: they may be suppressed, or of no area."
        )
    elif gap < -_ROUNDING:
        sentences.append(f"{_text(-gap)} cases are more than it states, so some may be counted twice.")
    return " ".join(sentences)


def _text(count: float) -> str:
    return str(Total(count, count))
