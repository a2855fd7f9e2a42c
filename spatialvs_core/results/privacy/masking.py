"""A study with nothing in it that may not be shown.

Each withheld count becomes the range of all withheld counts, so whatever is worked out from the masked study,
however it is combined, tells no more about that count than that it is withheld.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...analysis import region_rows
from ...study import DataSettings, Study
from . import suppression
from .figures import STANDARDISED
from .suppression import Total

_SUMMED = ["cases", "cases_upper", "expected"]
_OUTCOME_COPY = 0.95


def region_totals(study: Study, below: int | None) -> dict[str, Total]:
    """Over time the band is of the periods' counts: an area's sum would hide small ones among large ones."""
    rows = {name: region_rows(study, name) for name in study.regions}
    return {name: suppression.total(own["cases"], below, own["cases_upper"]) for name, own in rows.items()}


def masked(study: Study, data: DataSettings, totals: dict[str, Total], below: int | None) -> Study:
    """Its `areas` and `periods` gain `withheld`; over time an area is withheld if any of its periods is.

    `areas` also gains `small`, where the sum itself could be a count to withhold.
    """
    rows = study.periods
    low, high, withheld = suppression.bounds(rows["cases"], rows["cases_upper"], below)
    expected, offset = rows["expected"], rows["offset"]
    if withheld.any():
        regions = study.areas["region"].to_numpy()[rows["area"]]
        expected = _public_expected(rows.assign(region=regions), totals, below, given=bool(data.expected))
        if np.allclose(offset, np.log(rows["expected"])):
            offset = np.log(expected)
    rows = rows.assign(cases=low, cases_upper=high, withheld=withheld, expected=expected, offset=offset)

    by_area = rows.groupby("area")
    public = by_area[_SUMMED].sum().reindex(study.areas.index)
    public["withheld"] = by_area["withheld"].any().reindex(study.areas.index, fill_value=False)
    public["small"] = public["withheld"] & (public["cases"] < (below or 0))
    if below and STANDARDISED[0] in study.areas:
        public[STANDARDISED] = _rounded(study.areas[STANDARDISED]).mask(public["withheld"], axis=0)
    return replace(study, areas=study.areas.assign(**public), periods=rows)


def public_covariates(
    study: Study, data: DataSettings, withheld: pd.Series, below: int | None
) -> pd.DataFrame:
    """A covariate that is really the count, a part of it or its rate is withheld along with the count."""
    hidden = withheld | suppression.is_small(study.areas["cases"], below)  # Of areas that were left out too.
    if not hidden.any():
        return study.covariates
    ranks, areas = study.covariates.select_dtypes("number").rank(), study.analysed
    copies = set(data.cases) & set(study.covariates)
    for outcome in (areas["cases"], areas["cases"] / areas["expected"], areas["cases"] / areas["population"]):
        if outcome.nunique() > 1:
            likeness = ranks.loc[:, ranks.nunique() > 1].corrwith(outcome.rank()).abs()
            copies |= set(likeness.index[likeness > _OUTCOME_COPY])
    covariates = study.covariates.copy()
    for name in copies:
        covariates[name] = covariates[name].mask(hidden)
    return covariates


def _public_expected(
    rows: pd.DataFrame, totals: dict[str, Total], below: int | None, given: bool
) -> pd.Series:
    """Expected counts add up to the cases that they were derived from, so they would state a hidden total.

    Where they do, they are scaled to the middle of what is public of that total. Given ones may have been
    derived too: for the study or for each region, and for all periods or for each.
    """
    scopes = []
    if given and rows["time"].nunique() > 1:
        low, high, _ = suppression.bounds(rows["cases"], rows["cases_upper"], below)
        for keys in (["region", "time"], ["time"]):
            for places in rows.groupby(keys).indices.values():
                scopes.append((rows.index[places], Total(low[places].sum(), high[places].sum())))
    if given:
        scopes += [(rows.index[rows["region"] == name], total) for name, total in totals.items()]
    scopes.append((rows.index, sum(totals.values(), Total(0, 0))))
    expected, untouched = rows["expected"].astype(float), pd.Series(True, rows.index)
    for own, total in scopes:
        amount = expected[own].sum()
        derived = not given or total.low - 0.5 <= amount <= total.high + 0.5
        if derived and not total.exact and untouched[own].all():
            # Rounding takes away the last digits, in which the true total would survive the scaling.
            expected[own] = [float(f"{value:.4g}") for value in expected[own] / amount * total.middle]
            untouched[own] = False
    return expected


def _rounded(rates: pd.DataFrame) -> pd.DataFrame:
    """To the digits that the interval supports. All sixteen would solve for the count in each age band."""
    width = rates.iloc[:, 2] - rates.iloc[:, 1]
    decimals = -np.floor(np.log10(width.where(width > 0, 1.0) / 4))
    return pd.DataFrame(
        [np.round(row, int(places)) for row, places in zip(rates.to_numpy(), decimals, strict=True)],
        rates.index,
        rates.columns,
    )
