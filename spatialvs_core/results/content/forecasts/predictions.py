"""What comes next, in plain sentences and tables."""

import numpy as np
import pandas as pd

from ....study.errors import counted
from ... import style
from ...privacy.release import Release
from ..narrative.area_phrases import NAMED
from ..places.table import places_of
from ..places.words import leading_level, rounded_cases, titles
from .by_place import WHOLE, outlook_of, place_forecasts, recent_counts
from .track_record import record_sentences
from .words import cases_text, count_text, period_name

FIRST = 5
_MOST_COLUMNS = 4


def forecast_text(release: Release, place: int, ahead: int) -> str:
    """The middle and the limits of a place's count in one coming period, such as "45 (25 to 80)"."""
    found = place_forecasts(release)
    middle, low, high = (rounded_cases(it[place, ahead]) for it in (found.median, found.lower, found.upper))
    return middle if low == high else f"{middle} ({low} to {high})"


def forecast_sentences(release: Release) -> list[str]:
    """The whole study's coming cases, how far to trust that, and where they are expected."""
    first, *others = record_sentences(release)
    return list(
        filter(
            None,
            [place_sentence(release, WHOLE), first, _after_alerts(release), _most_cases(release), *others],
        )
    )


def place_sentence(release: Release, place: int) -> str:
    """What is expected of one place, or of the `WHOLE`, in the next period and in the last that is forecast."""
    periods, (low, high) = place_forecasts(release).periods, recent_counts(release, 1)
    middle, _, limits = forecast_text(release, place, 0).partition(" ")
    amount = "no cases" if middle == "0" else f"about {cases_text(middle)}"
    text = f"In {period_name(release, periods[0])}, expect {amount}"
    if place == WHOLE:
        text += " in all"
    if limits:
        text += f" {limits}"
    if (
        np.isfinite(low[place, 0])
        and (latest := count_text(release, low[place, 0], high[place, 0]))[0].isdigit()
    ):
        text += f", after {latest} in the latest {release.time.unit}"
    if len(periods) > 1:
        text += f"; in {period_name(release, periods[-1])}, about {forecast_text(release, place, -1)}"
    return f"{text}."


def _after_alerts(release: Release) -> str:
    """A warning that the forecast takes the latest alerts to be passing; "" if there are none.

    One surprising count cannot show whether an outbreak has begun.
    """
    if not (count := int(outlook_of(release).latest["alert"].sum())):
        return ""
    return (
        f"It takes the latest {'alert' if count == 1 else 'alerts'} to be largely passing. If an outbreak goes on, "
        "there will be more cases than this."
    )


def _most_cases(release: Release) -> str:
    first = _ranked(release, leading_level(release))[:NAMED]
    named = [f"{titles(release)[it]} with {forecast_text(release, it, 0)}" for it in first]
    if not place_forecasts(release).median[first[0], 0]:
        return ""
    return f"The most are expected in {style.listed(named)}."


def _ranked(release: Release, level: str) -> np.ndarray:
    """The places of a level, from the one that is to have the most cases in the next period."""
    places, found = places_of(release).at(level).index.to_numpy(), place_forecasts(release)
    return places[np.lexsort([-found.mean[places, 0], -found.median[places, 0]])]


def shown_forecasts(release: Release, places: list[int]) -> pd.DataFrame:
    """Some places' latest counts and forecasts, as text. Of many coming periods a few are shown."""
    periods, (low, high) = place_forecasts(release).periods, recent_counts(release, 1)
    horizons = np.unique(np.linspace(0, len(periods) - 1, _MOST_COLUMNS).round().astype(int))
    latest = [
        count_text(release, low[it, 0], high[it, 0]) if np.isfinite(low[it, 0]) else style.NOT_AVAILABLE
        for it in places
    ]
    return pd.DataFrame(
        {
            "Place": [place_title(release, it) for it in places],
            f"Latest {release.time.unit}": latest,
            **{periods[ahead]: [forecast_text(release, it, ahead) for it in places] for ahead in horizons},
        }
    )


def first_forecasts(release: Release, count: int = FIRST) -> pd.DataFrame:
    """The places that are to have the most cases."""
    return shown_forecasts(release, _ranked(release, leading_level(release))[:count].tolist())


def place_title(release: Release, place: int) -> str:
    return "Whole study" if place == WHOLE else str(titles(release)[place])


def basis_text(release: Release) -> str:
    """What the forecast goes by, which covariates it uses, and what it takes for granted."""
    unit, covariates = release.time.unit, outlook_of(release).covariates
    seasons = ", the seasons" if release.time.periods_a_year else ""
    said = [
        f"The forecast goes by each area's own past{seasons}, and what is happening in the areas around it."
    ]
    used = covariates[covariates["selected"]].groupby("covariate", sort=False)["horizon"].max()
    if len(used):
        named = [
            f"{release.words(str(it)).label} (up to {counted(ahead, unit)} ahead)"
            for it, ahead in used.items()
        ]
        said.append(f"It also uses {style.listed(named)}.")
    elif len(covariates):
        said.append("None of the delayed covariates clearly improved it, so it uses none.")
    said += [notice.text for notice in outlook_of(release).notices if notice.severity == "note"]
    if release.time.periods_a_year and not release.time.shows_seasons:
        said.append("With under two years of counts it knows little of the seasons.")
    denominator = "expected counts" if release.settings.data.expected else "populations"
    said.append(
        f"It takes the {denominator} to stay as they last were, and cannot foresee a new strain, a campaign or a "
        "change in reporting."
    )
    return " ".join(said)
