"""Adding periods to a study: whatever the layout, the result is the study of the final figures."""

import pandas as pd
import pytest

from spatialvs_core.settings import Settings
from spatialvs_core.study import DataSettings, InputError, TableSettings, load_study
from spatialvs_core.study.protection.masking import mask
from spatialvs_core.study.updating import add_tables, unused_file_name
from tests.support.layouts import CODES, assert_balanced, write_areas
from tests.support.small_study import said
from tests.support.weeks import by_week, monday, weekly_table

FINAL = weekly_table()
# As first published, the last two of ten weeks lacked a late report in each area that had any case.
EARLY = FINAL.query("step < 10").pipe(
    lambda it: it.assign(cases=(it["cases"] - (it["step"] >= 8)).clip(lower=0))
)
PEOPLE = FINAL.query("step == 0")[["code", "population"]]


def numbered(rows):
    return rows[["code", "year", "week", "cases"]]


def dated(rows):
    return rows[["code", "date", "cases"]]


def without_zeros(rows):
    return dated(rows[rows["cases"] > 0])


def case_list(rows):
    cases = rows.loc[rows.index.repeat(rows["cases"])]
    days = pd.to_datetime(cases["date"]) + pd.to_timedelta(cases.groupby(level=0).cumcount() % 7, unit="D")
    return cases[["code"]].assign(onset=days.dt.strftime("%Y-%m-%d"))


def wide(rows):
    return rows.pivot(index="code", columns="date", values="cases").add_prefix("cases ").reset_index()


def areas_in_columns(rows):
    return rows.pivot(index="date", columns="code", values="cases").reset_index()


SETTINGS = {
    numbered: {},
    dated: {},
    without_zeros: {"absent": "zero"},
    case_list: {"cases": (), "period_unit": "week"},
    wide: {},
    areas_in_columns: {},
}


class Series:
    """A study in a folder, to which tables are added."""

    def __init__(self, folder, table, *others, first=None, **settings):
        write_areas(folder)
        self.folder, self.files = folder, {"areas.geojson": folder / "areas.geojson"}
        first = {"case_list": "onset" in table} | (first or {})
        tables = [TableSettings(file=self.write(table, "cases.csv"), **first)]
        tables += [TableSettings(file=self.write(it, "other.csv")) for it in others]
        roles = {"areas": "areas.geojson", "cases": "cases", "population": "population", "over_time": True}
        self.data = DataSettings(**roles | settings, tables=tables)

    def write(self, table, name, **how):
        name = unused_file_name(name, self.files)
        self.files[name] = self.folder / name
        table.to_csv(self.files[name], index=False, **how)
        return name

    def add(self, *tables, **how):
        update = add_tables(self.data, self.files, [self.write(it, "latest.csv", **how) for it in tables])
        self.data = update.data
        return update.study


def assert_cases(study, rows):
    assert by_week(study, "cases").to_dict() == rows.set_index(["date", "code"])["cases"].to_dict()
    assert_balanced(study)


def line(study, name):
    return study.balance.query("measure == 'cases' and line == @name")["amount"].sum()


@pytest.mark.parametrize("layout", SETTINGS)
def test_a_new_week_then_late_reports_then_the_whole_series(tmp_path, layout):
    series = Series(tmp_path, layout(EARLY), PEOPLE, **SETTINGS[layout])
    week = FINAL.query("step == 10")
    study = series.add(layout(week).iloc[::-1, ::-1])
    assert_cases(study, pd.concat([EARLY, week]))
    assert said(
        study.notes, f"1 period, {monday(10)}. That is {week['cases'].sum()} cases. No earlier count changed."
    )
    assert study.warnings == []

    study = series.add(layout(FINAL.query("step >= 8")))
    assert_cases(study, FINAL)
    was, now = (it.query("step == 9")["cases"].sum() for it in (EARLY, FINAL))
    assert said(study.notes, f"{monday(9)} from {was} to {now} cases")
    assert (
        line(study, "replaced by a later file")
        == EARLY.query("step >= 8")["cases"].sum() + week["cases"].sum()
    )

    study = series.add(layout(FINAL))
    assert_cases(study, FINAL)
    assert study.warnings == []
    settings = Settings.from_toml(Settings(data=series.data, reading=study.reading).to_toml())
    again = load_study(settings.data, series.files, settings.reading)
    assert_cases(again, FINAL)
    assert not said(again.notes, "afresh")


def test_each_files_lines_add_up_and_the_same_file_changes_nothing(tmp_path):
    series, late = Series(tmp_path, dated(EARLY), PEOPLE), FINAL.query("step >= 9")
    sums = series.add(dated(late)).balance.query("measure == 'cases'").groupby("file")["amount"].sum()
    assert sums.to_dict() == {"cases.csv": EARLY["cases"].sum(), "latest.csv": late["cases"].sum()}
    before = series.data
    series.add(dated(late))
    assert series.data == before


@pytest.mark.parametrize("layout", [dated, wide])
def test_weekly_copies_of_the_whole_series_do_not_pile_up(tmp_path, layout):
    series = Series(tmp_path, layout(FINAL.query("step < 7")), PEOPLE)
    for last in range(7, 12):
        study = series.add(layout(FINAL[FINAL["step"] <= last]))
    assert_cases(study, FINAL)
    assert series.data.additions == ("latest-4.csv", "latest-5.csv")


def test_a_hundred_weeks_added(tmp_path):
    table = weekly_table(110)
    series = Series(tmp_path, numbered(table.query("step < 10")), PEOPLE)
    windows = [numbered(table[table["step"].between(last - 2, last)]) for last in range(10, 110)]
    series.data = series.data.but(additions=[series.write(it, "latest.csv") for it in windows[:-1]])
    study = series.add(windows[-1])
    assert_cases(study, table)
    assert len(study.notices) < 10


def test_cases_and_weather_go_to_their_own_tables_in_any_decimal_mark(tmp_path):
    weather = FINAL[["code", "date", "rain"]].assign(rain=lambda it: it["rain"] + 0.001)
    series = Series(tmp_path, dated(EARLY), PEOPLE, weather[FINAL["step"] < 10], lags={"rain": 1})
    with pytest.raises(InputError, match=r"No area has all its figures .*No value of rain_lag1"):
        series.add(dated(FINAL.query("step >= 8")))
    study = series.add(weather[FINAL["step"] >= 10], dated(FINAL.query("step >= 8")), sep=";", decimal=",")
    assert_cases(study, FINAL.query("step > 0"))
    assert by_week(study, "rain_lag1").tolist() == pytest.approx(weather["rain"][FINAL["step"] < 11].tolist())


def test_columns_that_are_named_one_by_one_gain_the_new_ones(tmp_path):
    table = FINAL.pivot(index="code", columns="step", values="cases").rename(
        columns=lambda it: f"Week {it + 1}"
    )
    series = Series(tmp_path, table.iloc[:, :10].reset_index(), PEOPLE, cases=list(table)[:10])
    study = series.add(table.iloc[:, 9:].reset_index())
    assert study.time.labels == tuple(table)
    assert study.periods["cases"].tolist() == table.to_numpy().ravel().tolist()


def test_filters_replacements_and_strata_carry_over(tmp_path):
    def published(rows):
        rows = dated(rows).replace({"code": {CODES[0]: "Adams"}})
        men = rows.assign(sex="M", cases=rows["cases"] // 3)
        flu = pd.concat([men, rows.assign(sex="F", cases=rows["cases"] - men["cases"])]).assign(disease="flu")
        return pd.concat([flu, flu.assign(disease="mumps", cases=1)])

    first = {"where": {"disease": "flu"}, "replace": {"Adams": CODES[0]}}
    series = Series(tmp_path, published(EARLY), PEOPLE, first=first)
    late = published(FINAL.query("step >= 8"))
    with pytest.raises(InputError, match='no rows whose "sex" is "F"'):
        series.add(late.query("sex == 'M'"))
    assert_cases(series.add(late), FINAL)


def test_a_chosen_end_does_not_cut_off_the_new_week(tmp_path):
    series = Series(
        tmp_path,
        case_list(EARLY),
        PEOPLE,
        **SETTINGS[case_list],
        span="2020-11-02 to 2021-01-10",
        last_period=monday(8),
    )
    study = series.add(case_list(FINAL.query("step >= 8")))
    assert_cases(study, FINAL)
    assert (series.data.span, series.data.last_period) == ("2020-11-02 to 2021-01-24", None)
    assert said(study.warnings, "That limit was lifted")


def test_a_filter_of_years_does_not_cut_off_the_new_year(tmp_path):
    series = Series(tmp_path, numbered(FINAL.query("year == 2020")), PEOPLE, first={"where": {"year": 2020}})
    with pytest.raises(InputError, match='would leave out "2021"'):
        series.add(numbered(FINAL.query("step >= 8")))


NEW, REVISED = FINAL.query("step == 10"), FINAL.query("step >= 9")
OTHER_CODES = NEW.assign(code="18" + NEW["code"].str[2:])


@pytest.mark.parametrize(
    ("layout", "table", "words"),
    [
        (dated, dated(NEW).rename(columns={"cases": "n"}), 'it has no column "cases"'),
        (dated, dated(OTHER_CODES), "areas that the study does not"),
        (dated, dated(NEW).replace({"code": {CODES[0]: "39999"}}), "areas that the study does not"),
        (dated, dated(REVISED)[1:], f'lacks the figures there of 1 area, such as "{CODES[0]}"'),
        (dated, dated(NEW).assign(cases=None), "no cases filled in"),
        (dated, dated(NEW).assign(date="2021-01-13"), "do not continue the study's weeks"),
        (dated, dated(NEW).assign(date="2021-02"), "do not continue the study's weeks"),
        (dated, dated(NEW).assign(date="next week"), "periods that cannot be read"),
        (dated, pd.concat([dated(NEW), dated(NEW).assign(cases=1)]), "several rows"),
        (dated, dated(NEW).assign(cases=[-1, *NEW["cases"][1:]]), "row 2 of latest.csv"),
        (wide, wide(REVISED)[1:], "lacks the figures there of 1 area"),
        (wide, wide(NEW).set_axis(["code", "count"], axis=1), "no column for a period"),
        (without_zeros, without_zeros(REVISED.query("code < '39011'")), "far fewer cases"),
        (case_list, case_list(pd.concat([FINAL.query("step == 8")[:1], NEW])), "not only the late reports"),
        (case_list, case_list(FINAL.query("step == 11")), "would count as no cases"),
        (case_list, case_list(OTHER_CODES), "areas that the study does not"),
        (case_list, dated(NEW).rename(columns={"date": "onset"}), 'other columns: "cases"'),
    ],
)
def test_what_cannot_continue_the_study_is_refused(tmp_path, layout, table, words):
    series = Series(tmp_path, layout(EARLY), PEOPLE, **SETTINGS[layout])
    with pytest.raises(InputError, match=words):
        series.add(table)


def test_a_gap_and_a_great_fall_are_warned_of_and_can_be_mended(tmp_path):
    series = Series(tmp_path, dated(EARLY), PEOPLE)
    assert said(series.add(dated(FINAL.query("step == 11"))).warnings, f'has nothing for "{monday(10)}"')
    assert said(series.add(dated(FINAL.query("step == 9").assign(cases=1))).warnings, "far fewer cases")
    study = series.add(dated(FINAL.query("8 <= step <= 10")))
    assert_cases(study, FINAL)
    assert study.warnings == []


def test_a_summed_study_takes_no_periods(tmp_path):
    with pytest.raises(InputError, match="only to a study over time"):
        Series(tmp_path, dated(EARLY), PEOPLE, over_time=False).add(dated(NEW))


def test_a_replaced_small_count_is_not_given_away(tmp_path):
    final, shown = FINAL.assign(cases=FINAL["cases"] + 5), []
    for small in (1, 4):
        (tmp_path / str(small)).mkdir()
        early = final.query("step < 10").copy()
        early.loc[early.index[-1], "cases"] = small
        series = Series(tmp_path / str(small), dated(early), PEOPLE)
        study = mask(series.add(dated(final.query("step >= 9"))), series.data, 5)
        shown.append((study.balance.to_csv(), study.notices, study.reading))
    assert shown[0] == shown[1]
    assert said(study.notes, "Added from latest.csv: 2 periods")
