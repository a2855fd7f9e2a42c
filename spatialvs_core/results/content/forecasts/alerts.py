"""Whether the latest period is unusual, in plain sentences and a table."""

import numpy as np
import pandas as pd

from ....forecasts.backtest import MODEL
from ....study.errors import counted
from ... import style
from ...caching import cached_per_release
from ...privacy.release import Release
from ..narrative.area_phrases import NAMED
from ..places.words import rounded_cases, table_cases
from .by_place import outlook_of
from .words import area_titles, cases_text, count_text, odds, period_name

FIRST = 5
_EARLIER_PERIODS, _DRAWS = 3, 2_000
HINTS = {
    "Predicted": "The mean of the forecast that was made before this count was known.",
    "Chance of so many": "For this area alone. Among many, some reach long odds by chance, which an alert allows for.",
    "Usual": "Its count at the rate of earlier years, at the same time of year if there are seasons.",
}


@cached_per_release
def latest_of(release: Release) -> pd.DataFrame:
    """`Outlook.latest` by area, the most surprising first, with its `title` and any alert `before` this period."""
    outlook, time = outlook_of(release), len(release.time) - 1
    past = outlook.backtest
    past = past[past["alert"].astype(bool) & past["time"].between(time - _EARLIER_PERIODS, time - 1)]
    table = outlook.latest.set_index("area").sort_values("p_value", kind="stable")
    return table.assign(title=area_titles(release), before=table.index.isin(past["area"]))


def alert_sentences(release: Release) -> list[str]:
    """The alerts, the whole study's count against its forecast, and what an alert would not catch."""
    table, unit = latest_of(release), release.time.unit
    said = [_alerts(release, table), _whole_study(release, table)]
    if len(high := table[table["above_usual"] & ~table["alert"]]):
        usual = "for the time of year" if release.time.periods_a_year else f"of earlier {unit}s"
        said.insert(
            1, f"{_subject(high, 'is', 'are')} clearly above the usual level {usual}, but with no alert."
        )
    if len(lately := table[table["before"] & ~table["alert"]]):
        said.append(f"{_subject(lately, 'had', 'had')} an alert in the {_EARLIER_PERIODS} {unit}s before.")
    return said


def _alerts(release: Release, table: pd.DataFrame) -> str:
    when, alerts = period_name(release, release.time.labels[-1]), table[table["alert"]]
    kind = release.data_summary.kind_of_area
    if alerts.empty:
        return f"In {when}, none of the {len(table):,} {kind} is clearly above what was predicted for it."
    named = [
        f"{area.title} ({cases_text(style.between(area.cases, area.cases_upper))}, about "
        f"{rounded_cases(area.cases - area.expected)} more)"
        for area in alerts.itertuples()
    ]
    verb = "is" if len(alerts) == 1 else "are"
    return (
        f"In {when}, {len(alerts):,} of {len(table):,} {kind} {verb} clearly above what was predicted: "
        f"{style.first_listed(named, NAMED)}."
    )


def _whole_study(release: Release, table: pd.DataFrame) -> str:
    options, outlook = release.settings.model, outlook_of(release)
    predicted = outlook.predictive(0).of(release.analysed.index.get_indexer(outlook.latest["area"]))
    levels = [0.5 - options.level / 2, 0.5 + options.level / 2]
    low, high = predicted.total_quantiles(levels, _DRAWS, np.random.default_rng(options.seed))
    least, most = table["cases"].sum(), table["cases_upper"].sum()
    place = "above" if least > high else "below" if most < low else "within"
    if place == "within" and (least < low or most > high):
        place = "which may be within"
    text = (
        f"The {len(table):,} {release.data_summary.kind_of_area} together had "
        f"{cases_text(style.between(least, most))}, "
        f"{place} the predicted range of {table_cases(low)} to {table_cases(high)}."
    )
    return text + (" Reports may still be missing." if outlook.may_be_incomplete else "")


def _subject(areas: pd.DataFrame, one: str, several: str) -> str:
    """Some areas' names, and the verb that agrees with them."""
    names = style.first_listed(areas["title"].tolist(), NAMED)
    return f"{names} {one if len(areas) == 1 else several}"


def area_sentences(release: Release) -> pd.Series:
    """For each analysed area, the sentence on its latest count that its profile shows."""
    table, when = latest_of(release), period_name(release, release.time.labels[-1])
    said = [
        f"Alert: in {when} it had {cases_text(style.between(area.cases, area.cases_upper))}, where about "
        f"{rounded_cases(area.expected)} were predicted. If that goes on, the forecast is too low."
        if area.alert
        else f"It has no alert for {when}{', but is clearly above its usual level' if area.above_usual else ''}."
        for area in table.itertuples()
    ]
    return pd.Series(said, table.index).reindex(
        release.analysed.index, fill_value=f"It has no count for {when}."
    )


def shown_alerts(release: Release, most: int = FIRST, *, brief: bool = False) -> pd.DataFrame:
    """The areas that are furthest above their prediction, as text. Unless it is `brief`, it has every alert."""
    table = latest_of(release)
    table = table[(table["cases"] > table["expected"]) | table["above_usual"]]
    table = table.sort_values(["alert", "above_usual"], ascending=False, kind="stable")
    table = table.head(most if brief else max(most, table["alert"].sum()))
    columns = {
        "Place": table["title"],
        "Cases": [count_text(release, *it) for it in table[["cases", "cases_upper"]].to_numpy()],
        "Predicted": table["expected"].map(table_cases),
        "Extra cases": (table["cases"] - table["expected"]).clip(lower=0).map(table_cases),
        "Chance of so many": table["p_value"].map(odds),
        "Usual": table["usual"].map(table_cases),
        "Verdict": np.select(
            [table["alert"], table["above_usual"]], ["Alert", "Above usual"], "Could be chance"
        ),
    }
    shown = pd.DataFrame(columns).set_axis(table["alert"] | table["above_usual"])
    if brief:
        return shown.drop(columns=["Extra cases", "Usual"])
    return shown.drop(columns="Usual") if table["usual"].isna().all() else shown


def about_alerts(release: Release) -> str:
    """What an alert means, and how often there was one in the tested periods."""
    unit, past = release.time.unit, outlook_of(release).backtest
    text = (
        f"An alert marks a jump above the forecast from the {unit} before. It allows for the number of areas: with no "
        f"outbreak, about 1 {unit} in {round(1 / (1 - release.settings.model.level))} or fewer has any. A slow rise, "
        "or an outbreak already under way, becomes part of the forecast, and no alert does not mean no outbreak."
    )
    by_period = past[(past["rule"] == MODEL) & (past["horizon"] == 1)].groupby("time")["alert"].any()
    if len(by_period) > 1:
        text += f" Of the last {counted(len(by_period), unit)}, {by_period.sum() or 'none'} had an alert."
    return text
