"""The periods of a study, and how much time its counts cover."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_low
from typing import Any, Self

DAYS_A_YEAR = 365.25
_PERIODS_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
_YEARS_FOR_SEASONS = 2


@dataclass(frozen=True)
class TimeAxis:
    """The periods of a study, in order, with their dates and lengths where those are known.

    A study whose counts are summed over time has one period, with no label.

    Attributes
    ----------
    labels : tuple of str
        Every period in order, including those that no area has.
    unit : str
        "year", "quarter", "month", "week", "day" or "period". In a summed study, that of the periods summed.
    calendar : str
        "iso" or "cdc" where the files number their weeks; otherwise "".
    starts : tuple of str
        The first day of each period, in ISO 8601; empty when the periods are not dates.
    days, years : tuple of float
        How much time the counts of each period cover. Both are empty unless that is declared, confirmed or
        certain, so that no rate "a year" can rest on a guess.
    span : str
        The time that the counts cover, such as "2006 to 2011"; "" if it is not known.
    likely_span : str
        A guess at the span, in the form that `DataSettings.span` takes, for the user to confirm.
    """

    labels: tuple[str, ...] = ("",)
    unit: str = "period"
    calendar: str = ""
    starts: tuple[str, ...] = ()
    days: tuple[float, ...] = ()
    years: tuple[float, ...] = ()
    span: str = ""
    likely_span: str = ""

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def over_time(self) -> bool:
        """Whether there are several periods, so that there can be trends."""
        return len(self) > 1

    @property
    def span_years(self) -> float | None:
        """The years that the counts cover; None if that is not known."""
        return round(sum(self.years), 6) or None

    @property
    def step_days(self) -> int | None:
        """The usual number of days from one period to the next; None unless they are dates."""
        starts = [date.fromisoformat(start) for start in self.starts]
        steps = [(later - earlier).days for earlier, later in pairwise(starts)]
        return median_low(steps) if steps else None

    @property
    def periods_a_year(self) -> int | None:
        """52, 12 or the like for periods from a week to a quarter long, which can have seasons; otherwise None."""
        if not self.over_time:
            return None
        if self.unit in _PERIODS_A_YEAR:
            return _PERIODS_A_YEAR[self.unit]
        days = self.step_days
        return round(DAYS_A_YEAR / days) if days and 7 <= days <= 92 else None

    @property
    def shows_seasons(self) -> bool:
        """Whether each time of year comes at least twice, so that a season can be told from a trend."""
        return bool(self.periods_a_year and len(self) >= _YEARS_FOR_SEASONS * self.periods_a_year)

    @property
    def times_of_year(self) -> tuple[int, ...]:
        """Each period's place in the year, from 0 up to `periods_a_year`; empty if there are no seasons.

        Dated periods go by their middle day, so 0 is in January. Others count from the first period.
        """
        count = self.periods_a_year
        if not count:
            return ()
        if not self.starts:
            return tuple(place % count for place in range(len(self)))
        half = timedelta(DAYS_A_YEAR / count / 2)
        days = ((date.fromisoformat(start) + half).timetuple().tm_yday - 1 for start in self.starts)
        return tuple(int(day * count / DAYS_A_YEAR) for day in days)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """The axis that `dataclasses.asdict` was taken of, after JSON made lists of its tuples."""
        parts: dict[str, Any] = {key: tuple(it) if isinstance(it, list) else it for key, it in stored.items()}
        return cls(**parts)
