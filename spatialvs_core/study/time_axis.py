"""The periods of a study, and how much time its counts cover."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class TimeAxis:
    """A study whose counts are summed over time has one period, with no label.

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

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """The axis that `dataclasses.asdict` was taken of, after JSON made lists of its tuples."""
        parts: dict[str, Any] = {key: tuple(it) if isinstance(it, list) else it for key, it in stored.items()}
        return cls(**parts)
