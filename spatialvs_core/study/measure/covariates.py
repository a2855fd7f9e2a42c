"""One value of a covariate for each area, and the checks that come before a fit."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError, listed, quoted
from ..join.keys import CODE_NAME, tidy
from ..ledger import MISSING
from ..read.numbers import NO_VALUE, is_code, mostly_numbers
from ..read.table import Remarks, plain, words
from ..study import Study
from .rows import Rows

MAX_CATEGORIES = 30
NEAR_DUPLICATE = 0.95
NEAR_OUTCOME = 0.95
NEAR_NAMED_OUTCOME = 0.6  # For a column that is also named as a rate of disease.
MIN_AREAS_TO_JUDGE = 10
MAX_PAIRS_SHOWN = 8
ID_NAME = re.compile(r"\b(id|objectid|fid|key|code|codeno|zip|zcta|uid|tractce)\b")
OUTCOME_NAME = re.compile(r"\b((adjusted|crude|cases?|deaths?) rate|incidence|mortality|smr|sir)\b|^rate\b")
LIKELY_CODES = (-99, -88, -9, -1, 999, 9999, 99999, 999999)


def numeric_values(
    rows: Rows, column: str, codes: tuple[str, ...], weights: pd.Series | None, remarks: Remarks
) -> pd.Series:
    """A number for each area. Where an area's rows differ it is their mean, weighted by `weights` if given."""
    source = rows.source
    numbers = rows.numbers(column, codes, remarks)
    if numbers.suppressed[rows.keys.index].any():
        remarks.warnings.append(
            f"Suppressed values of {quoted(column)} in {source.name} were read as missing."
        )
    values = numbers.values[rows.keys.index]
    if rows.keys.is_unique:
        return source.to_areas(values.set_axis(rows.keys))
    groups = values.groupby(rows.keys)
    varies = groups.nunique().drop(rows.conflicts) > 1
    if not varies.any():
        return source.to_areas(groups.first())
    mean, how = groups.mean(), "the plain mean"
    if weights is not None:
        weighted = (values * weights).groupby(rows.keys).sum() / weights.groupby(rows.keys).sum()
        mean, how = weighted.where(np.isfinite(weighted), mean), "the mean weighted by population"
    remarks.warnings.append(
        f"{quoted(column)} differs between the rows of an area in {source.name}; {how} is used."
    )
    return source.to_areas(mean).mask(rows.any_by_area(values.isna()))


def text_values(rows: Rows, column: str, codes: tuple[str, ...] = ()) -> pd.Series:
    """A label for each area, or NaN. Spellings that differ only in letter case or spacing are one label."""
    source = rows.source
    positions, distinct = pd.factorize(source.table.text(column)[rows.keys.index])
    text = tidy(pd.Series(distinct))
    folded = text.str.normalize("NFKC").map(plain).str.replace(r"(\w)\.$", r"\1", regex=True)
    missing = folded.str.fullmatch(f"(?:{NO_VALUE}|\\(x\\)|-9999*|-666666666)") | folded.isin(
        map(plain, codes)
    )
    values = text.groupby(folded).transform("first").mask(missing).take(positions).set_axis(rows.keys.index)
    groups = values.groupby(rows.keys)
    if (varies := groups.nunique().drop(rows.conflicts) > 1).any():
        raise InputError(
            f"{quoted(column)} differs between the rows of one area in {source.name}, such as "
            f"{listed(varies.index[varies][:3])}. Choose a column with one value an area."
        )
    return source.to_areas(groups.first())


def covariate_values(
    rows: Rows,
    column: str,
    categorical: bool,
    codes: tuple[str, ...],
    weights: pd.Series | None,
    remarks: Remarks,
) -> pd.Series:
    cells = rows.source.table.cells.loc[rows.keys.index, column]
    if not categorical:
        if mostly_numbers(cells) or cells.dtype != "str" or all(map(is_code, cells.unique())):
            return numeric_values(rows, column, codes, weights, remarks)
        remarks.notes.append(f"{quoted(column)} holds text, so it is a categorical covariate.")
    values = text_values(rows, column, codes)
    # Text that seldom repeats is more likely numbers with a unit than categories.
    if values.nunique() > (MAX_CATEGORIES if categorical else min(MAX_CATEGORIES, values.count() / 2)):
        raise InputError(
            f"{quoted(column)} in {rows.source.name} has {values.nunique():,} different values, such as "
            f"{listed(values.dropna().unique()[:3])}, which is too many for categories. "
            "Leave it out, or correct it if it should hold numbers."
        )
    return values.astype("category")


def summaries(study: Study) -> pd.DataFrame:
    """A row for each covariate, over the analysed areas."""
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


def covariate_warnings(values: pd.DataFrame, areas: pd.DataFrame) -> list[str]:
    """Covariates that copy one another, identify areas, restate the outcome or hide a missing-value code."""
    if len(values) < MIN_AREAS_TO_JUDGE:
        return []
    matrix = correlations(values)
    first, second = np.nonzero(np.triu(matrix.abs().to_numpy() >= NEAR_DUPLICATE, 1))
    found = []
    if len(first):
        pairs = [
            f"{quoted(matrix.index[a])} and {quoted(matrix.index[b])} (correlation {matrix.iat[a, b]:.2f})"
            for a, b in zip(first[:MAX_PAIRS_SHOWN], second, strict=False)
        ]
        more = f"; and {len(first) - len(pairs):,} more pairs" if len(first) > len(pairs) else ""
        found.append(
            f"Some covariates are near-duplicates, so which of a pair is selected says little: "
            f"{'; '.join(pairs)}{more}."
        )
    outcomes = pd.DataFrame({"cases": areas["cases"], "ratio": areas["cases"] / areas["expected"]})
    outcomes["rate"] = areas["cases"] / areas["population"]
    outcomes = outcomes.loc[:, outcomes.nunique() > 1].rank()
    ranks = values[matrix.columns].rank()
    ids = pd.to_numeric(areas["id"], errors="coerce")
    for name in matrix.columns:
        column = values[name]
        near = NEAR_NAMED_OUTCOME if OUTCOME_NAME.search(words(name)) else NEAR_OUTCOME
        if looks_like_id(name, column) or (column == ids).all():
            found.append(f"{quoted(name)} looks like an id or a code, not a measurement. Leave it out.")
        elif (outcomes.corrwith(ranks[name]).abs() >= near).any():
            found.append(
                f"{quoted(name)} follows the cases or their rate closely. If it was computed from them, "
                "leave it out: it would hide every real association."
            )
        elif (code := _likely_code(column)) is not None:
            found.append(
                f"{quoted(name)} has the value {code}, far from all its others. If that stands for a missing value, "
                "add it to the missing-value codes (missing_codes)."
            )
    return found


def looks_like_id(name: str, values: pd.Series) -> bool:
    """Whether a numeric column names or numbers the areas."""
    if (values.dropna() % 1 != 0).any():
        return False
    if ID_NAME.search(words(name)) or CODE_NAME.search(words(name)):
        return True
    return bool(values.is_unique and values.is_monotonic_increasing and np.ptp(values) < 1.1 * len(values))


def _likely_code(values: pd.Series) -> int | None:
    for code in (values.min(), values.max()):
        rest = values[values != code]
        if code in LIKELY_CODES and rest.nunique() > 2:
            lone_negative = code < 0 < rest.min()
            if lone_negative or (rest - code).abs().min() > 3 * np.ptp(rest):
                return int(code)
    return None
