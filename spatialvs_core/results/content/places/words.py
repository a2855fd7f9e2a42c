"""What places and their figures are called, for readers with no statistics."""

import numpy as np
import pandas as pd

from ... import style
from ...caching import cached_per_release
from ...privacy.release import Release
from ...privacy.withholding import WITHHELD
from .table import AREA, BAND, CHOSEN, LARGER, REGION, places_of

_WORD = r"[^\W\d_]{3}"
_ONE = {"counties": "County", "tracts": "Tract", "states": "State", "larger units": "Unit", "areas": "Area"}
_CENSUS_UNITS = {2: "states", 5: "counties"}


@cached_per_release
def level_names(release: Release) -> dict[str, str]:
    """What each of the release's levels holds, such as "counties", in their order."""
    places, kind = places_of(release), release.data_summary.kind_of_area
    codes, larger = places.at(LARGER)["id"], "larger units"
    if kind != "areas" and len(codes) and codes.str.isdigit().all():
        larger = _CENSUS_UNITS.get(codes.str.len().max(), larger)
    names = {
        AREA: kind,
        LARGER: larger,
        REGION: "regions",
        CHOSEN: "your places",
        BAND: "distances from a source",
    }
    return {level: names[level] for level in places.table["level"].unique()}


@cached_per_release
def leading_level(release: Release) -> str:
    """The level that a reader knows by name: the areas, unless only their larger units have names."""
    places = places_of(release)
    areas, larger = places.at(AREA)["name"], places.at(LARGER)["name"]
    own_names = (areas.str.contains(_WORD) & ~areas.str.contains(r"\d")).mean() > 0.5
    own_names &= areas.nunique() > len(areas) / 2
    return LARGER if not own_names and len(larger) >= 5 and larger.str.contains(_WORD).mean() > 0.5 else AREA


@cached_per_release
def titles(release: Release) -> pd.Series:
    """Each place's name, with its larger unit or its code where the name alone would not tell it from others."""
    places, kinds = places_of(release), level_names(release)
    table = places.table
    bare = table["name"].mask(table["name"] == "", table["id"])
    numbered = table["level"].isin([AREA, LARGER]) & ~bare.str.contains(_WORD)
    names = bare.mask(numbered, table["level"].map(kinds).map(_ONE).astype("str") + " " + bare)
    unit_of = np.full(len(release.areas), "", dtype=object)
    for place, name in places.at(LARGER)["name"].items():
        unit_of[places.rows_of(place)] = name
    within = pd.Series(unit_of[places.members.indices[places.members.indptr[:-1]]], dtype="str")
    unsaid = np.array([unit not in name for unit, name in zip(within, names, strict=True)])
    adds = (table["level"] == AREA) & unsaid
    names = names.mask(adds, names + ", " + within)
    return names.mask((table["level"] + names).duplicated(keep=False), names + " (" + table["id"] + ")")


def cases_texts(table: pd.DataFrame) -> list[str]:
    """Each place's cases: a number, a range, or "withheld" if nothing may be said of the place."""
    counts = zip(
        table["cases_lower"].tolist(),
        table["cases_upper"].tolist(),
        table["relative_risk"].tolist(),
        strict=True,
    )
    return [WITHHELD if np.isnan(risk) else style.between(low, high) for low, high, risk in counts]


def table_cases(cases: float) -> str:
    """A number of cases for a table, exact enough that a reader may subtract one column from another."""
    return style.short_number(round(cases, 0 if abs(cases) >= 10 else 1) + 0.0, 9).replace("-", "−")


def rounded_cases(cases: float) -> str:
    """An estimate of cases for a sentence, with no more digits than it deserves."""
    return table_cases(float(f"{cases:.{3 if abs(cases) >= 1000 else 2}g}"))


def risk_text(risk: float) -> str:
    """A relative risk for a sentence, such as "1.25" or "7.2"."""
    return f"{risk:.1f}" if 2 <= risk < 100 else style.ratio(risk)


def expected_text(release: Release) -> str:
    """What "expected" means in this study."""
    if release.settings.data.expected:
        return "“Expected” is the number of cases that the data give as the standard for each place."
    rates = (release.periods["expected"] / release.periods["population"]).groupby(release.periods["time"])
    by_group = (rates.max() > 1.001 * rates.min()).any()
    allowing = ", allowing for who lives there, such as their ages" if by_group else ""
    return f"“Expected” is the number of cases that a place would have at the whole study's rate{allowing}."
