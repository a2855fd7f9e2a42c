"""Checks of a table's numbered weeks: their calendar, and whether they count a week 53."""

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import Question, listed
from ..labels.calendar import Period, week_number, with_missing_periods
from ..labels.periods import read_periods
from ..reading import PeriodStyle


def check_weeks(
    labels: list[str],
    dated: dict[str, Period],
    style: PeriodStyle,
    where: str,
    data: DataSettings,
    doubts: Notices,
) -> None:
    """Say which calendar was chosen, or ask if the user's has no week 53 where the file has."""
    if not style.weeks:
        return
    names = {"iso": "ISO's, from Monday", "cdc": "CDC's, from Sunday"}
    if not data.weeks:
        doubts.note(
            "weeks", f"The weeks of {where} were read as {names[style.weeks]}.", "If not, say so (--weeks)."
        )
        return
    other = "cdc" if style.weeks == "iso" else "iso"
    if lost := [label for label in read_periods(labels, style.but(weeks=other)) if label not in dated]:
        raise Question(
            f"{where} has the week {listed(lost, 2)}, which that year does not have in the calendar that was "
            "chosen. Whose weeks are they?",
            "weeks",
            {other: names[other]},
        )


def skips_week_53(dated: dict[str, Period], style: PeriodStyle, where: str, doubts: Notices) -> bool:
    """Whether the file numbers its weeks across a long year's end, but never has a week 53."""
    weeks = sorted({period for period in dated.values() if period.days == 7})
    if not style.weeks or not weeks:
        return False
    long = [period for period in with_missing_periods(weeks) if week_number(period.start, style.weeks) == 53]
    if not long or not set(long).isdisjoint(weeks):
        return False
    doubts.note("weeks", f"{where} gives every year 52 weeks, so no week 53 is counted as missing.")
    return True
