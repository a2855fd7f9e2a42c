"""The overall trend and the recent one, how many areas have a direction, and where the rate rises fastest."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ....model.inference.over_time.directions import FALLING, FEWEST_WITH_SCATTER, RISING, UNCLEAR
from ....model.inference.over_time.scatter import Lines
from ... import style
from ...privacy.area_estimates import TRENDS
from ...privacy.release import Region, Release
from ..seasons import season_sentences
from .area_phrases import NAMED, compass_point, count_or_none, leaders, shown_note

# A series must be about this long for its seasons to be seen as waves.
_PERIODS_IN_TWO_YEARS = {"quarter": 8, "month": 24, "week": 104, "day": 730}


class _Trend(NamedTuple):
    """A region's log rate ratio for one unit of time, with its limits.

    It is `seasonal` if it is too short to tell from the season, and `uneven` if the rate did rise or fall, but no
    more than waves could make it.
    """

    limits: tuple[float, ...]
    when: str
    seasonal: bool
    uneven: bool = False

    @property
    def direction(self) -> str:
        _, lower, upper = self.limits
        return RISING if lower > 0 else FALLING if upper < 0 else UNCLEAR

    @property
    def flat(self) -> bool:
        return self.direction == UNCLEAR and not self.uneven

    @property
    def verb(self) -> str:
        return "rose" if self.limits[0] > 0 else "fell"

    @property
    def size(self) -> str:
        return _percent(self.limits[0])

    @property
    def interval(self) -> str:
        return " to ".join(f"{'−' if end < 0 else '+'}{_percent(end)}" for end in self.limits[1:])


def time_sentences(release: Release, region: Region) -> list[str]:
    """The trends, and then the season."""
    return trend_sentences(release, region) + season_sentences(release, region)


def trend_sentences(release: Release, region: Region) -> list[str]:
    """Up to three sentences on a region's trend. The recent trend leads where it disagrees with the long one."""
    if region.fit.overall_trend is None:
        return []
    fit, trend_unit = region.fit, release.trend_unit(region)
    periods, last, unit = release.trend_period_range(region), release.recent_periods(region), trend_unit.name
    seasons = _PERIODS_IN_TWO_YEARS.get(unit, 0)

    def trend(limits: tuple[float, ...], when: str, length: int) -> _Trend:
        return _Trend(tuple(trend_unit.periods * end for end in limits), when, length < seasons)

    long = trend(region.fit.overall_trend, f"over {_span(release, periods)}", len(periods))
    if fit.periods_a_year and fit.trend_years < FEWEST_WITH_SCATTER:
        return [
            f"Overall the rate {long.verb} by {long.size} a year {long.when} ({long.interval}), but two years are "
            "too few to tell a lasting trend from a good or a bad year."
        ]
    if long.direction == UNCLEAR and not fit.periods_a_year and _is_tilted(release, region):
        long = long._replace(uneven=True)
    recent = None
    if fit.recent_trend is not None and last < len(periods):
        recent = trend(fit.recent_trend, f"in the last {last // trend_unit.periods} {unit}s", last)
    turned = recent is not None and _disagree(long, recent)
    sentences = [f"Overall the rate {_overall(long, recent, turned, unit)}."]

    everywhere = release.areas_per(trend_unit).loc[region.design.index]
    areas = everywhere.dropna(subset=TRENDS)
    if areas.empty:
        return sentences
    if areas["p_value"].isna().all():
        return [*sentences, f"Two {unit}s are too few to tell a lasting trend from chance in any area."]
    sentences.append(_counts(release, areas, everywhere, recent.when if recent else "", turned))
    rising = areas[areas["direction"] == RISING]
    # Some area always comes first; it is named only if it is clearly ahead, and has not turned since.
    ahead = rising[rising["ahead"].eq(True)]
    still = rising[rising["recent_direction"] != FALLING].sort_values(["ahead", "trend"], ascending=False)
    if still["ahead"].any():
        where = leaders(release, still, everywhere, TRENDS, f"times a {unit}", named=1)
        sentences.append(f"It rises fastest in {where}.")
    elif len(rising) and ahead.empty:
        sentences.append("None clearly outpaces the average.")
    return sentences


def _span(release: Release, periods: range) -> str:
    """A range of periods in words. A region may have fewer periods than the study."""
    labels = release.time.labels
    if len(periods) == len(labels) and release.time.span:
        return release.time.span
    return f"{labels[periods[0]]} to {labels[periods[-1]]}"


def _percent(log_ratio: float) -> str:
    return f"{style.short_number(abs(100 * np.expm1(log_ratio)), 2)}%"


def _is_tilted(release: Release, region: Region) -> bool:
    """Whether the periods' levels have a slope by plain least squares, which takes no account of waves."""
    levels = region.fit.period_effects["estimate"].reindex(release.time.labels).to_numpy(float)
    line, values = Lines(~np.isnan(levels)[None]), np.nan_to_num(levels)[None]
    if not line.freedom[0] or not region.fit.options.period_effects:
        return False
    error = np.sqrt((line.residuals(values) ** 2).sum() / line.freedom / line.squares)
    return bool(abs(line.slopes(values)) > stdtrit(line.freedom, 0.5 + region.fit.options.level / 2) * error)


def _disagree(long: _Trend, recent: _Trend) -> bool:
    """Whether the recent trend contradicts the long one. Being only less certain does not count."""
    if recent.flat:
        return not long.flat and not long.limits[1] <= recent.limits[0] <= long.limits[2]
    return recent.direction != long.direction


def _overall(long: _Trend, recent: _Trend | None, turned: bool, unit: str) -> str:
    if recent is None:
        return _change(long, unit)
    if turned:
        return f"{_change(recent, unit)}; it {_change(long, unit)}"
    if long.flat:
        return f"{_change(long, unit)} or {recent.when} ({recent.interval})"
    if recent.flat:
        return f"{_change(long, unit)}; {recent.when} it is unclear ({recent.interval})"
    return f"{_change(long, unit)}, and by {recent.size} {recent.when} ({_bracket(recent)})"


def _bracket(trend: _Trend) -> str:
    return f"{trend.interval}; this may be the season" if trend.seasonal else trend.interval


def _change(trend: _Trend, unit: str) -> str:
    """A trend in words, such as "rose by 7.8% a year over 2001 to 2023 (+5.1% to +11%)"."""
    if trend.flat:
        return f"shows no clear trend {trend.when} ({trend.interval} a {unit})"
    text = f"{trend.verb} by {trend.size} a {unit} {trend.when} ({_bracket(trend)})"
    return f"{text}, too unevenly to be clear" if trend.uneven else text


def _counts(
    release: Release, areas: pd.DataFrame, everywhere: pd.DataFrame, lately: str, turned: bool
) -> str:
    """How many areas have each direction. `lately` is "" if there is no separate recent trend."""
    of_all = f" of {len(areas):,} {release.data_summary.kind_of_area}{shown_note(areas, everywhere)}"

    def tally(column: str, total: str = "", placed: bool = False) -> str:
        rising, falling = areas[areas[column] == RISING], int((areas[column] == FALLING).sum())
        if rising.empty and not falling:
            return f"has a clear direction in none{total}" if total else "none has a clear direction"
        text = f"rising in {count_or_none(len(rising))}{total}"
        if placed and len(rising) >= NAMED and (point := compass_point(release, rising, everywhere)):
            text += f", mostly in the {point},"
        text += f" and falling in {count_or_none(falling)}"
        return f"is clearly {text}" if total else text

    placed = not areas["ahead"].eq(True).any()  # Otherwise the next sentence says where.
    if not lately:
        return f"It {tally('direction', of_all, placed)}."
    clear = {column: areas[column] != UNCLEAR for column in ("direction", "recent_direction")}
    differing = (
        clear["recent_direction"] & clear["direction"] & (areas["direction"] != areas["recent_direction"])
    )
    if clear["recent_direction"].any() and (turned or differing.any() or not clear["direction"].any()):
        whole = tally("direction", placed=placed)
        return f"{lately.capitalize()} it {tally('recent_direction', of_all)}; over the whole time, {whole}."
    return f"It {tally('direction', of_all, placed)}; {lately}, {tally('recent_direction')}."
