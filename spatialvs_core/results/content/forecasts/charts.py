"""The fan chart of a place's forecast, and the chart of past forecasts beside what came."""

import numpy as np

from ....study.coming_periods import extend_axis
from ... import style
from ...privacy.release import Release
from ..charts.marks import Chart, ChartAxis, Mark, band, strokes
from .by_place import WHOLE, outlook_of, place_forecasts, recent_counts
from .predictions import forecast_text, place_title
from .words import cases_text

_FEWEST_PAST, _PAST_A_COMING = 16, 6
_TICKS = 6
# The band of a lone period has this half-width, in periods.
_HALF_WIDTH = 0.3


def past_periods(release: Release) -> int:
    """How many of the last periods a fan chart shows."""
    return min(max(_FEWEST_PAST, _PAST_A_COMING * outlook_of(release).horizons), len(release.time))


def fan_chart(release: Release, place: int = WHOLE, height: int = 300) -> Chart:
    """A place's latest counts, and the ranges in which its coming ones should lie."""
    found, unit, now = place_forecasts(release), release.time.unit, len(release.time)
    low, high = (counts[place] for counts in recent_counts(release, past_periods(release)))
    past, coming = np.arange(now - len(low), now), now + np.arange(len(found.periods))
    level = f"{release.settings.model.level:.0%}"
    hover = [f"{label}: {forecast_text(release, place, ahead)}" for ahead, label in enumerate(found.periods)]
    marks = [
        _fan(coming, found.lower[place], found.upper[place], f"{level} range"),
        _fan(coming, found.at(0.1)[place], found.at(0.9)[place]),
        _fan(coming, found.at(0.25)[place], found.at(0.75)[place]),
        Mark("line", coming, found.median[place], style.TEAL),
        Mark("points", coming, found.median[place], style.TEAL, "Forecast", hover),
        Mark("dashes", past, np.where(low == high, low, np.nan), style.MUTED),
        *_count_marks(release, past, low, high),
    ]
    return Chart(
        f"{place_title(release, place)}: cases each {unit}, and the forecast",
        f"The count should lie in the darkest band half of the time, in the next 80% and in the palest {level}.",
        _time_axis(release, np.r_[past, coming]),
        ChartAxis("Cases"),
        marks,
        height,
    )


def record_chart(release: Release) -> Chart | None:
    """The whole study's count in each tested period, against what was forecast in the period before."""
    totals, unit = outlook_of(release).past_totals, release.time.unit
    if totals.empty:
        return None
    time, low, high = (totals[name].to_numpy() for name in ("time", "cases", "cases_upper"))
    held = ((high >= totals["lower"]) & (low <= totals["upper"])).sum()
    level = f"{release.settings.model.level:.0%}"
    marks = [
        _fan(time, totals["lower"].to_numpy(), totals["upper"].to_numpy(), f"{level} range"),
        Mark("line", time, totals["median"], style.TEAL, f"Forecast, one {unit} ahead"),
        *_count_marks(release, time, low, high),
    ]
    return Chart(
        "Whole study: past forecasts, and what came",
        f"Each was made from earlier {unit}s alone. The range held the total in {held} of {len(totals)}.",
        _time_axis(release, time),
        ChartAxis("Cases"),
        marks,
    )


def forecast_charts(release: Release) -> dict[str, Chart]:
    """The whole study's fan chart and track record, by a name that is safe for a file; none without a forecast."""
    if release.outlook is None:
        return {}
    found = {"forecast": fan_chart(release), "backtest": record_chart(release)}
    return {name: chart for name, chart in found.items() if chart}


def _fan(time: np.ndarray, lower: np.ndarray, upper: np.ndarray, name: str = "") -> Mark:
    """A band that reaches a little past its ends, so that one of a single period shows."""
    along = np.r_[time[0] - _HALF_WIDTH, time, time[-1] + _HALF_WIDTH]
    return band(along, np.pad(lower, 1, "edge"), np.pad(upper, 1, "edge"), style.TEAL, name)


def _count_marks(release: Release, time: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[Mark]:
    ranged, labels = high > low, release.time.labels
    hover = [
        f"{labels[at]}: {cases_text(style.between(*it))}" for at, *it in zip(time, low, high, strict=True)
    ]
    spans = strokes(time[ranged], time[ranged]), strokes(low[ranged], high[ranged])
    return [
        Mark("line", *spans, style.AMBER, "Cases, known as a range" if ranged.any() else ""),
        Mark(
            "rings",
            time,
            np.where(ranged, np.nan, low),
            style.INK,
            "Cases" if (low == high).any() else "",
            hover,
        ),
        Mark("line", time[:1], [0]),  # Counts are read from zero.
    ]


def _time_axis(release: Release, time: np.ndarray) -> ChartAxis:
    labels = extend_axis(release.time, outlook_of(release).horizons).labels
    ticks = range(time[-1], time[0] - 1, -(1 + (time[-1] - time[0]) // _TICKS))
    return ChartAxis(ticks={float(at): labels[at] for at in ticks})
