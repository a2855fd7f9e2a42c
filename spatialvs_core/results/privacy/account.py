"""What was left out, and how the study's cases compare with the total that the file states."""

import pandas as pd

from ...study import Study
from . import suppression
from .suppression import Total

_ROUNDING = 0.5  # Counts that are not whole need not add up exactly.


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
    secrets = [
        *suppression.bounds(rows["cases"], rows["cases_upper"], below)[2],
        *suppression.is_small(lost, below),
    ]
    if any(secrets) or suppression.is_small([abs(gap), lost.sum()], below).any():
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
