"""Which places come first, and what is found near sources, in plain sentences."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ....near_sources import ADJUSTED, ALONE
from ... import style
from ...privacy.release import Release
from ..narrative.area_phrases import NAMED, compass_point, count_or_none
from .table import BAND, CHOSEN, EXCESS, HIGHER, LOWER, RISKS, places_of
from .words import cases_texts, leading_level, level_names, risk_text, rounded_cases, table_cases, titles

FIRST = 5


def ranked(release: Release, level: str, by: str) -> pd.DataFrame:
    """The places that are clearly higher, from the top; if there are none, all that have an estimate above 1."""
    table = places_of(release).at(level)
    higher = table[table["verdict"] == HIGHER]
    return (higher if len(higher) else table[table["relative_risk"] > 1]).sort_values(
        by, ascending=False, kind="stable"
    )


def excess_sentence(release: Release, level: str) -> str:
    """Which places of a level have the most extra cases; "" if none has any."""
    first = ranked(release, level, "excess_cases").head(NAMED)
    if first.empty:
        return ""
    named = _named(
        release, first, [f"about {rounded_cases(it)}" for it in first["excess_cases"]], "more than expected"
    )
    if first["verdict"].iloc[0] != HIGHER:
        return f"The most extra cases are estimated in {named}, but chance could explain that."
    return f"The most extra cases are in {named}."


def risk_sentence(release: Release, level: str) -> str:
    """Which places of a level have the highest relative risk; "" if none is above 1."""
    first = ranked(release, level, "relative_risk").head(NAMED)
    if first.empty:
        return ""
    named = _named(release, first, [risk_text(it) for it in first["relative_risk"]], "times the expected")
    if first["verdict"].iloc[0] != HIGHER:
        return f"For its size, the highest estimate is in {named}, but that too could be chance."
    return f"For its size, the estimated risk is highest in {named}."


def count_sentence(release: Release, level: str) -> str:
    """How many places are clearly higher and lower, and where the higher ones lie."""
    places, kind = places_of(release), level_names(release)[level]
    table = places.at(level)
    shown = table.dropna(subset="relative_risk")
    if shown.empty:
        return f"So many counts are withheld that none of the {kind} has a figure to show."
    higher, lower = (shown.index[shown["verdict"] == verdict] for verdict in (HIGHER, LOWER))
    of_all = f"{len(shown):,} {kind}" + (" with a figure to show" if len(shown) < len(table) else "")
    if not len(higher) and not len(lower):
        return f"None of the {of_all} clearly has more or fewer cases than expected."
    where = ""
    if len(higher) >= NAMED:
        middles = places.members @ release.areas[["x", "y"]].to_numpy() / places.table[["areas"]].to_numpy()
        centres = pd.DataFrame(middles, columns=["x", "y"])
        point = compass_point(release, centres.loc[higher], centres.loc[table.index])
        where = f", mostly in the {point}," if point else ""
    return (
        f"The risk is clearly higher than expected in {count_or_none(len(higher))} of {of_all}{where} and clearly "
        f"lower in {count_or_none(len(lower))}."
    )


def shown_places(release: Release, table: pd.DataFrame) -> pd.DataFrame:
    """Rows of `Places.table` as text."""

    def with_range(values: pd.DataFrame, show: Callable[[float], str]) -> list[str]:
        return [
            style.NOT_AVAILABLE if np.isnan(middle) else f"{show(middle)} ({show(low)} to {show(high)})"
            for middle, low, high in values.to_numpy()
        ]

    columns = {
        "Place": titles(release)[table.index],
        "Cases": cases_texts(table),
        "Expected": [table_cases(it) for it in table["expected"]],
        "Extra cases": with_range(table[EXCESS], table_cases),
        "Times expected": with_range(table[RISKS], risk_text),
    }
    if (table["verdict"] != HIGHER).any():
        columns["Verdict"] = table["verdict"]
    return pd.DataFrame(columns, table.index)


def first_places(release: Release, level: str) -> pd.DataFrame:
    """A table of the places with the most extra cases. Those that are clearly higher come first."""
    table = (
        places_of(release).at(level).query("excess_cases > 0").sort_values("excess_cases", ascending=False)
    )
    return shown_places(
        release, table.sort_values("verdict", key=lambda it: it != HIGHER, kind="stable").head(FIRST)
    )


def level_table(release: Release, level: str) -> pd.DataFrame:
    """A table of all the places of one level."""
    return shown_places(release, places_of(release).at(level))


def report_tables(release: Release) -> list[pd.DataFrame]:
    """The report's tables: the first places, the user's own places, and the distance bands."""
    tables = [
        first_places(release, leading_level(release)),
        level_table(release, CHOSEN),
        level_table(release, BAND),
    ]
    return [table for table in tables if len(table)]


def near_sentences(release: Release) -> list[str]:
    """Sentences on the nearest band's cases and on the test of a gradient; none without sources."""
    if release.gradient is None:
        return []
    nearest, tests = places_of(release).at(BAND).head(1), release.gradient
    (cases,), (name,) = cases_texts(nearest), nearest["name"]
    expected = table_cases(nearest["expected"].item())
    said = [f"In areas {name} from a source there were {cases} cases, where {expected} were expected."]
    if nearest["relative_risk"].isna().all():
        said = [f"The cases in areas {name} from a source are too few to show."]
    if ALONE not in tests.index:
        return [*said, "Too few areas differ in their distance to test whether the rate depends on it."]
    estimate, low, high = np.exp(tests.loc[ALONE, ["estimate", "lower", "upper"]])
    way = "rises" if low > 1 else "falls" if high < 1 else "does not clearly rise or fall"
    said.append(
        f"Allowing for how rates vary across the map anyway, the rate {way} towards the sources: "
        f"{style.change(estimate)} with each band nearer ({style.change(low)} to {style.change(high)})."
    )
    if ADJUSTED in tests.index and (low > 1 or high < 1):
        holds = tests.at[ADJUSTED, "lower"] > 0 if low > 1 else tests.at[ADJUSTED, "upper"] < 0
        said.append(
            f"That {'holds' if holds else 'is no longer clear'} once the factors that were found are allowed for."
        )
    return said


def _named(release: Release, first: pd.DataFrame, figures: list[str], unit: str) -> str:
    """Places with their figures, such as "Clarke (7.2 times the expected), then Loudoun (6.1) and Floyd (5.0)"."""
    names = titles(release)[first.index].tolist()
    others = [
        f"{name} ({figure.removeprefix('about ')})"
        for name, figure in zip(names[1:], figures[1:], strict=True)
    ]
    return f"{names[0]} ({figures[0]} {unit})" + (f", then {style.listed(others)}" if others else "")
