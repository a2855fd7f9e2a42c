"""Adding periods to a stored study."""

import pytest

from spatialvs_core.service import SOLE_USER, Deployment, Store
from spatialvs_core.service.records import STUDY
from spatialvs_core.service.store.latest_periods import add_periods
from spatialvs_core.settings import Settings
from spatialvs_core.study import DataSettings, InputError, load_study, open_study
from tests.support.layouts import write_areas
from tests.support.weeks import weekly_table

WEEKS = weekly_table(8)


def csv(steps):
    return (
        WEEKS.loc[WEEKS["step"].isin(steps), ["code", "date", "cases", "population"]]
        .to_csv(index=False)
        .encode()
    )


def test_adding_to_an_earlier_run_keeps_the_weeks_since_and_a_refusal_leaves_nothing(tmp_path):
    store = Store(Deployment(home=tmp_path / "home", runs_per_user=3), SOLE_USER)
    write_areas(tmp_path)
    record = store.studies.create()
    store.studies.add_file(record.id, "areas.geojson", (tmp_path / "areas.geojson").read_bytes())
    store.studies.add_file(record.id, "cases.csv", csv(range(5)))
    data = DataSettings(
        areas="areas.geojson",
        tables=[{"file": "cases.csv"}],
        cases="cases",
        population="population",
        over_time=True,
    )
    settings = Settings(data=data, model={"seed": 7})
    store.studies.update(record.id, settings=settings.but(model={"seed": 8}))
    first = store.runs.submit(record.id, settings, load_study(data, record.folder))

    add_periods(store, first, data, [("cases.csv", csv([5]))])
    run = add_periods(store, first, data, [("cases.csv", csv([6]))])
    assert open_study(run.folder / STUDY).periods["cases"].sum() == WEEKS.query("step < 7")["cases"].sum()
    assert run.settings.model.seed == 7
    for steps, words in (([6], "in the study already"), ([7], "which is the limit")):
        with pytest.raises(InputError, match=words):
            add_periods(store, run, data, [("cases.csv", csv(steps))])
    record = store.studies.get(record.id)
    assert (record.settings.data.additions, record.settings.model.seed) == (("cases-2.csv", "cases-3.csv"), 8)
    assert len(record.files) == 4
