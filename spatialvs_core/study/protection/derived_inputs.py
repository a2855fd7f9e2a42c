"""Inputs that someone worked out from the true counts: expected counts that add up to them, and copies as covariates.

Such a column carries the withheld counts into the study, so it is put on a footing that is public.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...notices import Notice, warning
from ..data_settings import DataSettings
from ..errors import InputError, listed, quoted
from ..measure.covariates.checks import MIN_AREAS_TO_JUDGE, NEAR_OUTCOME
from ..study import Study

COPY_OF_COUNTS = "copy-of-counts"
_DIGITS = 5
_RESCALED = Notice(
    "expected-rescaled",
    "warning",
    "The expected counts add up to about the cases, so they may have been worked out from them. They were rounded "
    "and scaled to the middle of the total's range, but the sum of the withheld counts might still be recovered.",
    "To rule that out, give the population in their place, by age if you have it.",
)


def rounded_shares(amounts: pd.Series) -> pd.Series:
    """Each amount's share, without the last digits, in which their sum would survive."""
    return (amounts / amounts.sum()).map(lambda share: float(f"{share:.{_DIGITS}g}"))


def rescale_given_expected(study: Study) -> Study:
    """Scale given expected counts to the middle of the total's range, if they could be stating a withheld total.

    They may have been made for the whole study or for each region, and for all periods or for each.
    """
    rows = study.periods.assign(region=study.areas["region"].to_numpy()[study.periods["area"]], study="")
    for scope in (["region", "time"], ["time"], ["region"], ["study"]):
        parts = [part for _, part in rows.groupby(scope)]
        if all(map(_could_be_the_total, parts)):
            # From each part's own shares, since its share of the whole is its total.
            scaled = pd.concat(rounded_shares(part["expected"]) * _middle_of_total(part) for part in parts)
            periods = study.periods.assign(expected=scaled, offset=np.log(scaled))
            return replace(study, periods=periods, notices=(*study.notices, _RESCALED))
    return study


def _middle_of_total(rows: pd.DataFrame) -> float:
    """The middle of what the rows' counts may add up to."""
    return float((rows["cases"] + rows["cases_upper"].where(np.isfinite, rows["cases"])).sum() / 2)


def _could_be_the_total(rows: pd.DataFrame) -> bool:
    """Whether the rows' expected counts add up to about their cases. Those from elsewhere seldom come so close."""
    low, high, amount = rows[["cases", "cases_upper", "expected"]].sum()
    widths = (rows["cases_upper"] - rows["cases"]).where(np.isfinite, 0)
    rounding = 0.5 + 0.1 * np.sqrt(len(rows))
    near = abs(amount - _middle_of_total(rows)) <= 2 * np.sqrt((widths**2).sum()) + rounding
    return bool(near and low - rounding <= amount <= high + rounding)


def without_copies(study: Study, data: DataSettings) -> Study:
    """Find covariates that copy the count, a part of it or its rate, and give them stand-ins where it is withheld."""
    rows, areas = study.periods, study.analysed
    if not rows["withheld"].any() and not study.losses["withheld"].any():
        return study
    by_row, by_area, copies = study.period_covariates.copy(), study.covariates.copy(), []
    for name in by_area.select_dtypes("number"):
        if name in study.lags:
            _refuse_lagged_copy(study, name)
        values = by_row[name].groupby(rows["area"])
        if study.time.over_time and (values.min() == values.max()).all():  # It may be of each area's sum.
            found = _stand_ins(values.first(), areas, areas["cases"] >= study.below, name in data.cases)
            stand_ins = None if found is None else rows["area"].map(found[areas["withheld"]])
        else:
            found = _stand_ins(by_row[name], rows, ~rows["withheld"], name in data.cases)
            stand_ins = None if found is None else found.where(rows["withheld"])
        if stand_ins is not None:
            by_row[name] = stand_ins.fillna(by_row[name])
            by_area[name] = by_row[name].groupby(rows["area"]).mean()
            copies.append(name)
    if not copies:
        return study
    notice = warning(
        COPY_OF_COUNTS,
        f"{listed(copies)} would give the withheld counts away, so in those areas a stand-in was fitted. Its rate "
        "ratio is therefore not to be trusted.",
        "Leave it out.",
        copies,
    )
    return replace(study, covariates=by_area, period_covariates=by_row, notices=(*study.notices, notice))


def _refuse_lagged_copy(study: Study, name: str) -> None:
    """Refuse a lagged covariate that follows the counts of the periods that its values are of."""
    rows = study.periods
    earlier = study.period_covariates[name].set_axis(
        pd.MultiIndex.from_arrays([rows["area"], rows["time"] - study.lags[name]])
    )
    values = earlier.reindex(pd.MultiIndex.from_frame(rows[["area", "time"]])).set_axis(rows.index)
    if _stand_ins(values, rows, ~rows["withheld"] & values.notna(), known_copy=False) is not None:
        raise InputError(
            f"{quoted(name)} follows the earlier cases so closely that it could give withheld counts away. Remove "
            "that column's lags (--lags)."
        )


def _stand_ins(
    values: pd.Series, rows: pd.DataFrame, judged: pd.Series, known_copy: bool
) -> pd.Series | None:
    """Values that go with each row's masked count, if `values` follow the counts in the `judged` rows; else None."""
    judged_values = values[judged]
    if len(judged_values) < MIN_AREAS_TO_JUDGE or judged_values.nunique() < 2:
        return (
            pd.Series(judged_values.median() if len(judged_values) else 0.0, rows.index)
            if known_copy
            else None
        )

    def likeness(other: pd.Series) -> float:
        return judged_values.rank().corr(other[judged].rank()) if other[judged].nunique() > 1 else 0.0

    cases = (rows["cases"] + rows["cases_upper"].where(np.isfinite, rows["cases"])) / 2
    outcome = max(
        (cases, cases / rows["expected"], cases / rows["population"]), key=lambda it: abs(likeness(it))
    )
    # Large counts follow the population, and a covariate that follows that more closely is no copy of them.
    least = max(NEAR_OUTCOME, abs(likeness(rows["expected"])), abs(likeness(rows["population"])))
    if not known_copy and abs(likeness(outcome)) <= least:
        return None
    ordered = np.sort(judged_values)[:: -1 if likeness(outcome) < 0 else 1]
    return pd.Series(np.interp(outcome, np.sort(outcome[judged]), ordered), rows.index)
