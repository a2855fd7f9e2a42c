"""The names and lengths of the periods after a study's last."""

from datetime import date, timedelta

import pytest

from spatialvs_core.study.coming_periods import extend_axis
from spatialvs_core.study.time_axis import TimeAxis


def days_apart(first, steps, **more):
    starts = tuple(str(date.fromisoformat(first) + timedelta(step)) for step in steps)
    return TimeAxis(starts, starts=starts, **more)


@pytest.mark.parametrize(
    ("labels", "starts", "coming", "days"),
    [
        (("2022", "2023"), ("2022-01-01", "2023-01-01"), ("2024", "2025"), (366, 365)),
        (("2023-Q3", "2023-Q4"), ("2023-07-01", "2023-10-01"), ("2024-Q1", "2024-Q2"), (91, 91)),
        (("2023-11", "2023-12"), ("2023-11-01", "2023-12-01"), ("2024-01", "2024-02"), (31, 29)),
        (("2021-2022", "2022-2023"), ("2021-07-01", "2022-07-01"), ("2023-2024", "2024-2025"), (366, 365)),
        (("2024-02-27", "2024-02-28"), ("2024-02-27", "2024-02-28"), ("2024-02-29", "2024-03-01"), (1, 1)),
        (("2024-01-01", "2024-01-15"), ("2024-01-01", "2024-01-15"), ("2024-01-29", "2024-02-12"), (14, 14)),
    ],
)
def test_dates_go_on_with_their_true_lengths(labels, starts, coming, days):
    axis = extend_axis(TimeAxis(labels, starts=starts, days=(1.0, 1.0), years=(1.0, 1.0)), 2)
    assert (axis.labels, axis.days[2:], len(axis.starts)) == (labels + coming, days, 4)
    assert axis.years[2:] == pytest.approx([it / 365.25 for it in days], rel=0.003)


def test_week_53_is_skipped_only_where_the_study_skips_it():
    weeks = range(0, 7 * 262, 7)  # From week 52 of 2015, a long year, to week 52 of 2020, the next.
    with_53 = days_apart("2015-12-21", weeks, unit="week", calendar="iso")
    without = days_apart("2015-12-21", [it for it in weeks if it != 7], unit="week", calendar="iso")
    assert extend_axis(with_53, 2).labels[-3:] == ("2020-12-21", "2020-12-28", "2021-01-04")
    assert extend_axis(without, 2).labels[-3:] == ("2020-12-21", "2021-01-04", "2021-01-11")
    assert extend_axis(without, 2).days == ()
    just_after = days_apart("2015-12-14", [0, 7, 21], unit="week", calendar="iso")
    assert extend_axis(just_after, 1).labels[-2:] == ("2016-01-04", "2016-01-11")


@pytest.mark.parametrize(
    ("labels", "coming"),
    [
        (("Week 6", "Week 7"), ("Week 8", "Week 9")),
        (("W07", "W08"), ("W09", "W10")),
        (("2022", "2023"), ("2024", "2025")),
        (("52", "1"), ("2", "3")),
        (("3", "4", "1", "2"), ("+1", "+2")),
        (("before", "after"), ("+1", "+2")),
    ],
)
def test_other_labels_go_by_their_numbers(labels, coming):
    axis = extend_axis(TimeAxis(labels, years=(0.5,) * len(labels)), 2)
    assert (axis.labels, axis.starts, axis.years[-2:]) == (labels + coming, (), (0.5, 0.5))


def test_uneven_dates_get_no_invented_name():
    axis = days_apart("2020-01-01", [0, 3, 50])
    assert extend_axis(axis, 1).labels[-1] == "+1"
    assert extend_axis(axis, 0) == axis
