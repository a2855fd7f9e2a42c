"""One true weekly table laid out in many ways gives the same study, and its files' totals always balance."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week

from spatialvs_core.study import DataSettings, InputError, Question, TableSettings, load_study
from spatialvs_core.study.measure.counts import cases as counting
from tests.support.layouts import AREAS, CODES, assert_balanced, load, word, write_areas
from tests.support.small_study import TABLE, changed, said

WEEKS = 9
# How a week is written, from its first day, its year and its number.
WEEK_FORMS = [
    lambda day, year, number: f"{year}{number:02d}",
    lambda day, year, number: f"{year}-W{number:02d}",
    lambda day, year, number: f"KW {number}/{year}",
    lambda day, year, number: f"{year}年第{number}週",
    lambda day, year, number: f"{day:%d/%m/%Y}",
    lambda day, year, number: f"{day:%m/%d/%y}",
    lambda day, year, number: f"{day:%Y-%m-%d}T00:00:00",
]


@pytest.fixture
def areas(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def weekly_truth(rng):
    """Nine weeks across a year's end, with a week 53 in ISO's calendar or in CDC's."""
    calendar, start = [("iso", date(2020, 11, 30)), ("cdc", date(2025, 11, 30))][rng.integers(2)]
    days = [start + timedelta(weeks=step) for step in range(WEEKS)]
    weeks = pd.DataFrame(
        [(day, *Week.fromdate(day, calendar).weektuple()) for day in days], columns=["day", "year", "number"]
    )
    table = pd.DataFrame({"code": CODES}).merge(weeks, how="cross")
    return table.assign(cases=rng.poisson(rng.uniform(5, 40, AREAS).repeat(WEEKS)))


def written(truth, rng):
    """The truth as an agency might write it, its settings, the sum of its cells of cases, and those off the map."""
    table, settings, spec = truth.copy(), {"over_time": True, "cases": "cases"}, {}
    if rng.random() < 0.4:
        table = pd.concat([table, table[table["code"] == CODES[0]].assign(code="77001")])
    strays = table["cases"][table["code"] == "77001"].sum()
    if running := rng.random() < 0.3:
        table["cases"], settings["cumulative"] = table.groupby("code")["cases"].cumsum(), True
    if rng.random() < 0.4:
        total = table.groupby(["day", "year", "number"], as_index=False)["cases"].sum()
        table = pd.concat([table, total.assign(code="Total")])
    form = WEEK_FORMS[rng.integers(len(WEEK_FORMS))]
    table["week"] = [form(*row) for row in table[["day", "year", "number"]].itertuples(index=False)]
    shape = rng.choice(["one column", "two columns", "serial", "weeks in columns", "areas in columns"])
    if shape == "serial":
        table["date"] = [(day - date(1899, 12, 30)).days for day in table["day"]]
    if shape == "weeks in columns":
        table = table.pivot(index="code", columns="week", values="cases")
        table, settings["cases"] = table.reset_index(), list(rng.permutation(table.columns))
    elif shape == "areas in columns":
        table = table.pivot(index="week", columns="code", values="cases")
        table, settings["cases"] = table.reset_index(), list(table.columns)
    else:
        periods = {"one column": ["week"], "two columns": ["year", "number"], "serial": ["date"]}[shape]
        table = table[["code", *periods, "cases"]]
        if rng.random() < 0.4 and not running:
            table = pd.concat([table.assign(illness="ours"), table.assign(illness="other", cases=3)])
            spec["where"] = {"illness": "ours"}
        table = table.rename(columns={it: word(rng) for it in periods if it != "date" and rng.random() < 0.5})
    in_file = table[np.atleast_1d(settings["cases"])].to_numpy().sum()
    return table.sample(frac=1, random_state=rng), settings, spec, in_file, strays


def check_weekly_layout(folder, seed):
    rng = np.random.default_rng(seed)
    truth = weekly_truth(rng)
    table, settings, spec, in_file, strays = written(truth, rng)
    table.to_csv(folder / "cases.csv", index=False)
    pd.DataFrame({"code": CODES, "population": rng.integers(2000, 9000, AREAS)}).to_csv(
        folder / "people.csv", index=False
    )
    tables = [TableSettings(file="cases.csv", **spec), TableSettings(file="people.csv")]
    study = load_study(
        DataSettings(areas="areas.geojson", tables=tables, population="population", **settings), folder
    )
    assert study.periods["cases"].tolist() == truth["cases"].tolist()
    assert study.time.days == (7,) * WEEKS and study.time.starts[0] == str(truth["day"][0])
    lines = study.balance.query("measure == 'cases'").set_index("line")["amount"]
    assert (lines.sum(), lines["used"], lines.get("unmatched", 0)) == (in_file, truth["cases"].sum(), strays)
    assert_balanced(study)


@pytest.mark.parametrize("seed", range(30))
def test_weekly_layouts(areas, seed):
    check_weekly_layout(areas, seed)


@pytest.mark.slow
def test_many_weekly_layouts(areas):
    for seed in range(30, 500):
        check_weekly_layout(areas, seed)


def test_each_fate_has_its_line(folder):
    table = changed("GEOID", {0: "77001010100", 2: ""}, changed("forest", {3: "NA"})).assign(illness="ours")
    total = {"GEOID": "Total", "cases": 84, "population": TABLE["population"].sum(), "illness": "ours"}
    table = pd.concat([table, table[6:7], pd.DataFrame([total]), TABLE.assign(illness="other", cases=2)])
    study = folder.load(table, table={"key": "GEOID", "where": {"illness": "ours"}})
    lines = study.balance.set_index(["measure", "line"])["amount"].sort_index()
    assert lines["cases"].to_dict() == {
        "used": 62,
        "filtered": 24,
        "skipped as a total": 84,
        "repeated exactly": 25,
        "unmatched": 3,
        "without a key": 12,
        "left out: missing value": 7,
    }
    assert lines["population"].sum() == table["population"].sum()


def test_stacked_files_each_balance(areas):
    tables = [
        pd.DataFrame({"code": CODES, "year": 2019 + at, "cases": 3 + at, "population": 900 + at})
        for at in (0, 1)
    ]
    study = load(areas, *tables)
    assert_balanced(study, *tables)
    assert study.balance.query("measure == 'cases'")["amount"].tolist() == [3 * AREAS, 4 * AREAS]


def test_the_total_of_hidden_parts_is_counted_where_its_area_went(areas):
    totals = pd.DataFrame({"code": [*CODES, "77001"], "sex": "Total", "cases": 30 + np.arange(AREAS + 1)})
    table = pd.concat([totals, totals.assign(sex="F", cases="<50"), totals.assign(sex="M", cases="<50")])
    study = load(areas, table, pd.DataFrame({"code": CODES[1:], "population": 1000}))
    lines = study.balance.query("measure == 'cases'").set_index("line")["amount"].to_dict()
    assert lines == {
        "used": totals["cases"][1:-1].sum(),
        "unmatched": 30 + AREAS,
        "left out: no row in a table": 30,
    }


@pytest.mark.parametrize("fault", ["drops a cell", "counts twice"])
def test_figures_that_do_not_balance_are_never_fitted(folder, monkeypatch, fault):
    if fault == "drops a cell":
        monkeypatch.setattr(
            counting, "settle_dashes_and_blanks", lambda cells, *_: cells.with_frame(cells.frame[1:])
        )
    else:
        add = counting.sum_by_area_and_period
        monkeypatch.setattr(counting, "sum_by_area_and_period", lambda *given: 2 * add(*given))
    with pytest.raises(InputError, match="cannot all be accounted for") as refused:
        folder.load()
    assert not isinstance(refused.value, Question)


def test_a_saved_reading_outlives_a_change_of_guess_but_not_of_files(folder):
    table = pd.concat([TABLE.assign(sex="F"), TABLE.assign(sex="M", population=TABLE["population"] + 9)])
    saved = folder.load(table).reading
    (layout,) = saved.layouts
    # As if an earlier release had taken one level for a total.
    earlier = saved.but(layouts=[layout.but(levels=[layout.levels[0].but(skipped=["M"])])])
    assert load_study(folder.settings(), folder.path, earlier).areas["cases"].sum() == 84
    folder.write("t.csv", table.assign(cases=table["cases"] + 1))
    afresh = load_study(folder.settings(), folder.path, earlier)
    assert afresh.areas["cases"].sum() == 192 and said(afresh.notes, "read afresh")
