"""What a reader of forecasts and alerts must be told: late reports, silent areas, and what could not be used."""

import numpy as np

from ..model.forecast.series import Series
from ..model.forecast.training import Trained
from ..model.inference.over_time.directions import discoveries
from ..notices import Notices
from ..study import Study
from ..study.errors import counted, listed
from .inputs import unknown_ahead

INCOMPLETE = "incomplete-latest"
# Late reports thin out several periods, so the latest is also predicted from before those.
_PERIODS_BACK = 3
_SHORTFALL_CHANCE, _SHORTFALL_SHARE, _SILENT_CHANCE = 0.015, 0.85, 0.01
_DRAWS = 2_000


def cautions(study: Study, series: Series, model: Trained, seed: int) -> Notices:
    """`model` is that for the next period."""
    notices, unit, last = Notices(), study.time.unit, study.time.labels[-1]
    names = study.analysed["name"].mask(study.analysed["name"].fillna("") == "", study.analysed["id"])
    short, silent = shortfalls(series, model, seed)
    if short or silent.any():
        where = "in the whole study" if short else f"in {listed(names[silent])}"
        notices.warn(
            INCOMPLETE,
            f"The latest {unit}, {last}, may be incomplete: {where} it has far fewer cases than were predicted. "
            "Late reports look like this, and so does a real fall. If reports are still to come, the forecast is too "
            "low and an outbreak could be missed.",
            f"Run again when they are in, or end the study at the last complete {unit} (--last-period).",
        )
    if (absent := np.isnan(series.cases[-1])).any():
        notices.warn(
            INCOMPLETE,
            f"The latest {unit}, {last}, has no count for {counted(int(absent.sum()), 'area')}: "
            f"{listed(names[absent])}. No alert can be raised there, and the forecast rests on earlier counts and "
            "on other areas.",
            "If they had no cases, say so (--absent zero).",
        )
    if unusable := unknown_ahead(study):
        notices.note(
            "unknown-ahead",
            f"The forecast does not use {listed(unusable)}, whose coming values are not known.",
            "A number that acts with a delay is known in advance (--lags).",
        )
    return notices


def shortfalls(series: Series, model: Trained, seed: int) -> tuple[bool, np.ndarray]:
    """Whether the latest total is far below its prediction, and which areas fell silent."""
    time, running, rng = series.periods - 1, model.filter(), np.random.default_rng(seed)
    counted_areas = np.flatnonzero(np.isfinite(series.cases[time]))
    most, short = series.cases_upper[time, counted_areas], False
    for back in range(_PERIODS_BACK, 0, -1):
        running.see(time + 1 - back)
        predicted = running.predict(back).of(counted_areas)
        totals = predicted.draw(_DRAWS, rng).sum(axis=0)
        unlikely = (totals <= most.sum()).mean() < _SHORTFALL_CHANCE
        short |= bool(unlikely and most.sum() < _SHORTFALL_SHARE * np.median(totals))
    silent = np.zeros(series.areas, bool)
    silent[counted_areas] = discoveries(predicted.at_most(most), _SILENT_CHANCE) & (most == 0)
    return short, silent
