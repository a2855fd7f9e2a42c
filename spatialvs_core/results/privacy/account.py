"""The account of a study's data that may be shown: its totals, its balance, and what was left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...notices import notes_among, warnings_among
from ...study import Study
from ...study.join.places.larger_units import kind_of_area
from ...study.measure.breaks import BREAK
from ...study.reading import Reading
from ...study.time_axis import TimeAxis
from . import suppression
from .masking import region_totals
from .suppression import Total

_ROUNDING = 0.5  # Counts that are not whole need not add up exactly.


@dataclass(frozen=True, eq=False)
class Account:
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


def account_of(study: Study, below: int | None) -> Account:
    rows, analysed, balance = study.periods, study.analysed, study.balance
    years = np.take(study.time.years, rows["time"]) if study.time.years else 0
    of_cases = (
        balance["measure"] != "population"
    )  # Expected counts may have been made to add up to the cases.
    hidden = (
        _has_secrets(study, below) or suppression.is_small(balance["amount"][of_cases].abs(), below).any()
    )
    # Breaks in reporting name a place and a period for its counts.
    notices = [notice for notice in study.notices if not hidden or notice.code != BREAK]
    return Account(
        cases=sum(region_totals(study, below).values(), Total(0, 0)),
        population=float(analysed["population"].sum()),
        person_years=float((rows["population"] * years).sum()),
        areas=len(analysed),
        kind_of_area=kind_of_area(analysed["id"]),
        time=study.time,
        reading=study.reading,
        balance=balance.assign(amount=balance["amount"].mask(of_cases & bool(hidden))),
        notes=notes_among(notices),
        warnings=warnings_among(notices),
    )


def _has_secrets(study: Study, below: int | None) -> bool:
    """Whether any count is withheld, in the study or among what was left out. A total would then reveal it."""
    if not below:
        return False
    lost = study.losses.groupby(["reason", "source", "key"], dropna=False)["cases"].sum()
    withheld = suppression.bounds(study.periods["cases"], study.periods["cases_upper"], below)[2]
    return bool(withheld.any() or suppression.is_small(lost, below).any())


def left_out(losses: pd.DataFrame, below: int | None) -> pd.DataFrame:
    """Under protection, without row numbers, and without rows so few that they could be counted as cases."""
    rows = suppression.protect_losses(losses, below)
    if not below:
        return rows
    sums = losses.groupby("reason")["cases"].sum()
    return rows[~rows["reason"].isin(sums.index[suppression.is_small(sums, below)])].assign(detail="")


def reconciliation(study: Study, below: int | None) -> str:
    """Such as "5,296 of the file's 5,296 cases are in the study."; nothing if the file states no total."""
    if study.stated_total is None:
        return ""
    stated, rows = study.stated_total, study.periods
    held = Total(rows["cases"].sum(), rows["cases_upper"].sum())
    lost = study.losses.groupby(["reason", "source", "key"], dropna=False)["cases"].sum()
    # What is missing even if every range is at its top, or is too many even if every one is at its bottom.
    rest = stated - lost.sum()
    gap = rest - min(max(rest, held.low), held.high)
    if _has_secrets(study, below) or suppression.is_small([abs(gap), lost.sum()], below).any():
        return _without_figures(gap, lost.sum() > 0, below)

    ranged = rows["cases"] < rows["cases_upper"]
    shown = suppression.total(rows["cases"], below, rows["cases_upper"])
    sentences = [f"{shown} of the file's {_text(stated)} cases are in the study."]
    if ranged.any():
        known = _text(rows.loc[~ranged, "cases"].sum())
        sentences = [
            f"The file states {_text(stated)} cases. The study has {known} in exact counts, and {shown} with "
            "those that are known only as a range."
        ]
    elif gap < -_ROUNDING:
        sentences = [f"The study has {shown} cases, though the file states {_text(stated)}."]
    if lost.sum() > 0:
        sentences.append(f"{_text(lost.sum())} are in rows that were left out.")
    if abs(gap) > _ROUNDING:
        sentences.append(_mismatch(gap, _text(abs(gap))))
    return " ".join(sentences)


def _without_figures(gap: float, lost: bool, below: int | None) -> str:
    """The stated total less the counts that are shown would be the sum of those that are not."""
    opening = "The file's own total is withheld, since it would reveal small counts."
    if abs(gap) <= _ROUNDING:
        where = "the study and the rows that were left out" if lost else "the study"
        return f"{opening} It agrees with {where}."
    vague = suppression.is_small(abs(gap), below)
    return f"{opening} {_mismatch(gap, 'Some' if vague else _text(abs(gap)))}"


def _mismatch(gap: float, amount: str) -> str:
    if gap > 0:
        return (
            f"{amount} of its cases are in no row that could be read: they may be suppressed, or of no area."
        )
    return f"{amount} cases are more than it states, so some may be counted twice."


def _text(count: float) -> str:
    return str(Total(count, count))
