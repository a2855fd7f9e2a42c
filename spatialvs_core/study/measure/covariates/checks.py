"""What a study's covariates look like, and the warnings that come before a fit."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....notices import Notice, warning
from ...errors import listed, quoted
from ...join.table_keys import CODE_NAME
from ...ledger import MISSING
from ...read.table import words
from ...study import Study
from .outcome_copies import predicts_too_well

NEAR_DUPLICATE = 0.95
NEAR_OUTCOME = 0.95
NEAR_NAMED_OUTCOME = 0.6  # For a column that is also named as a rate of disease.
MIN_AREAS_TO_JUDGE = 10
MAX_PAIRS_SHOWN = 8
ID_NAME = re.compile(r"\b(id|objectid|fid|key|code|codeno|zip|zcta|uid|tractce)\b")
OUTCOME_NAME = re.compile(r"\b((adjusted|crude|cases?|deaths?) rate|incidence|mortality|smr|sir)\b|^rate\b")
LIKELY_CODES = (-99, -88, -9, -1, 999, 9999, 99999, 999999)


def summaries(study: Study) -> pd.DataFrame:
    """A table of summary statistics, with a row for each covariate, over the analysed areas."""
    values = study.covariates.loc[study.analysed.index]
    numeric = values.select_dtypes("number")
    table = pd.DataFrame(
        {
            "Description": pd.Series(study.labels, dtype="str"),
            "Mean": numeric.mean(),
            "SD": numeric.std(),
            "Lowest": numeric.min(),
            "Median": numeric.median(),
            "Highest": numeric.max(),
            "Different values": values.nunique(),
            "Missing in": study.covariates[study.areas["excluded"] == MISSING].isna().sum(),
        }
    ).reindex(values.columns)
    table["Description"] = table["Description"].fillna("")
    return table if study.labels else table.drop(columns="Description")


def correlations(values: pd.DataFrame) -> pd.DataFrame:
    """Pearson correlations of the numeric covariates that vary. `values` has no gaps."""
    numeric = values.select_dtypes("number")
    numeric = numeric.loc[:, numeric.nunique() > 1]
    scaled = ((numeric - numeric.mean()) / numeric.std(ddof=0)).to_numpy()
    return pd.DataFrame(scaled.T @ scaled / len(numeric), index=numeric.columns, columns=numeric.columns)


def covariate_warnings(
    values: pd.DataFrame, areas: pd.DataFrame, by_period: pd.DataFrame, lagged: Mapping[str, tuple[str, int]]
) -> list[Notice]:
    """Warn of covariates that copy one another, identify areas, restate the outcome or hold a missing-value code.

    `values` are by area and `by_period` by fitted row. `lagged` is as in `DataSettings`.
    """
    if len(values) < MIN_AREAS_TO_JUDGE:
        return []
    found, varying = _near_duplicates(by_period, lagged), correlations(values).columns
    outcomes = pd.DataFrame({"cases": areas["cases"], "ratio": areas["cases"] / areas["expected"]})
    outcomes["rate"] = areas["cases"] / areas["population"]
    outcomes = outcomes.loc[:, outcomes.nunique() > 1].rank()
    ranks = values[varying].rank()
    ids = pd.to_numeric(areas["id"], errors="coerce")
    exact = (areas["cases"] == areas["cases_upper"]).all()
    for name in varying:
        column = values[name]
        near = NEAR_NAMED_OUTCOME if OUTCOME_NAME.search(words(name)) else NEAR_OUTCOME
        if looks_like_id(name, column) or (column == ids).all():
            text = f"{quoted(name)} looks like an id or a code, not a measurement."
            found.append(warning("id-as-covariate", text, "Leave it out.", [name]))
        elif (outcomes.corrwith(ranks[name]).abs() >= near).any() or (
            exact and predicts_too_well(column, areas["cases"], areas["expected"])
        ):
            text = f"{quoted(name)} follows the cases or their rate closely."
            remedy = "If it was computed from them, leave it out: it would hide every real association."
            found.append(warning("outcome-as-covariate", text, remedy, [name]))
        elif (code := _likely_code(column)) is not None:
            text = f"{quoted(name)} has the value {code}, far from all its others."
            remedy = "If that stands for a missing value, add it to the missing-value codes (missing_codes)."
            found.append(warning("likely-missing-code", text, remedy, [name]))
    return found


def _near_duplicates(values: pd.DataFrame, lagged: Mapping[str, tuple[str, int]]) -> list[Notice]:
    """Warn of pairs of covariates that are much alike. Lags of one column are so by nature, and only get a note."""
    matrix = correlations(values)
    names, found = matrix.index, []
    columns = np.array([lagged[name][0] if name in lagged else name for name in names], dtype=object)
    alike, one_column = np.triu(matrix.abs().to_numpy() >= NEAR_DUPLICATE, 1), columns[:, None] == columns
    if len(slow := pd.unique(columns[(alike & one_column).any(axis=1)])):
        text = (
            f"Neighbouring lags of {listed(slow)} are much alike, as they are for anything that changes slowly. "
            "Which of them is selected says little about the length of the delay."
        )
        found.append(Notice("alike-lags", "note", text))
    first, second = np.nonzero(alike & ~one_column)
    if len(first):
        pairs = [
            f"{quoted(names[a])} and {quoted(names[b])} (correlation {matrix.iat[a, b]:.2f})"
            for a, b in zip(first[:MAX_PAIRS_SHOWN], second, strict=False)
        ]
        more = f"; and {len(first) - len(pairs):,} more pairs" if len(first) > len(pairs) else ""
        text = "Some covariates are near-duplicates, so which of a pair is selected says little"
        twins = names[np.union1d(first, second)]
        found.append(warning("near-duplicates", f"{text}: {'; '.join(pairs)}{more}.", covariates=twins))
    return found


def looks_like_id(name: str, values: pd.Series) -> bool:
    """Whether a numeric column names or numbers the areas."""
    if (values.dropna() % 1 != 0).any():
        return False
    if ID_NAME.search(words(name)) or CODE_NAME.search(words(name)):
        return True
    return bool(values.is_unique and values.is_monotonic_increasing and np.ptp(values) < 1.1 * len(values))


def _likely_code(values: pd.Series) -> int | None:
    """A value such as -99 that lies far from all the others, and so may mean missing; None if there is none."""
    for code in (values.min(), values.max()):
        rest = values[values != code]
        if code in LIKELY_CODES and rest.nunique() > 2:
            lone_negative = code < 0 < rest.min()
            if lone_negative or (rest - code).abs().min() > 3 * np.ptp(rest):
                return int(code)
    return None
