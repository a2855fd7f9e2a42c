"""The data folders that earlier releases wrote, which this one must open.

`python -m tests.support.stored` writes the folder of today's store version, from the synthetic demo. Once a
release is out its folder is never written again: a later version adds another.
"""

import json
import shutil
import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialvs_core.analysis import analyse
from spatialvs_core.examples import DEMO_FOLDER, EXAMPLES
from spatialvs_core.results import open_results, save_results
from spatialvs_core.results.content.simulation_outcome import save_simulation
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.exports import EXPORTS
from spatialvs_core.service import Deployment, Store, User, covariate_runs, database
from spatialvs_core.service.people import accounts
from spatialvs_core.service.store import files
from spatialvs_core.service.worker.execute import execute
from spatialvs_core.service.worker.run_kinds import KINDS
from spatialvs_core.simulation import Plan, simulate
from spatialvs_core.study import load_study
from spatialvs_core.study.derive.recipe import Recipe

FIXTURES = Path(__file__).parents[1] / "fixtures"
OWNER, COLLEAGUE = User("local:ana", "ana"), User("local:ben", "ben")
PASSWORD = "seven green herons"


def copy_store(target, version=1):
    """A data folder with two accounts, and ana's synthetic study and finished runs. Returns the first run."""
    shutil.copytree(FIXTURES / f"store-{version}" / "home", target)
    return Store(Deployment(home=target), OWNER).runs.list()[-1]


def hand_over(deployment, user):
    """Make the copied store's study and run those of someone whom a provider signs in."""
    with database.writing(deployment.home) as connection:
        connection.execute("INSERT INTO users (id, name) VALUES (?, ?)", (user.id, user.name))
    accounts.transfer(deployment.home, OWNER.id, user.id)


def sign_in(page, name, password=PASSWORD):
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def small_demo(store, replicates, areas=None):
    """Submit the synthetic demo with three covariates, and only its first `areas` if that is given."""
    settings = EXAMPLES["demo"].settings
    data = settings.data.model_copy(update={"covariates": ("deer_per_km2", "developed_pct", "rainfall_mm")})
    settings = settings.but(data=data, model=settings.model.model_copy(update={"bootstrap": replicates}))
    record = store.studies.from_example("demo")
    if areas:
        _cut_down(store, record, areas)
    store.studies.update(record.id, settings=settings)
    return store.runs.submit(record.id, settings, load_study(data, record.folder))


def small_years(store, areas):
    """Submit the synthetic study over time, with its groups, clusters and words."""
    record = store.studies.from_example("years")
    _cut_down(store, record, areas)
    data = record.settings.data.model_copy(update={"covariates": ("deer_per_km2", "rainfall_mm")})
    words = {"deer_per_km2": {"label": "Deer", "unit": "per km²", "step": 5}}
    settings = record.settings.but(data=data, clusters=True, cluster_replicates=99, words=words)
    store.studies.update(record.id, settings=settings)
    return store.runs.submit(record.id, settings, load_study(data, record.folder))


def _cut_down(store, record, areas):
    tracts = load_study(record.settings.data, record.folder).areas.sample(areas, random_state=1).sort_index()
    tracts = tracts[["id", "geometry"]].rename(columns={"id": "GEOID"})
    with tempfile.TemporaryDirectory() as scratch:
        tracts.to_file(Path(scratch, "synthetic_tracts.shp.zip"))
        store.studies.add_file(
            record.id, "synthetic_tracts.zip", Path(scratch, "synthetic_tracts.shp.zip").read_bytes()
        )
    for name in (table.file for table in record.settings.data.tables):
        table = pd.read_csv(record.folder / name, dtype=str)
        store.studies.add_file(
            record.id, name, table[table["GEOID"].isin(tracts["GEOID"])].to_csv(index=False).encode()
        )


def numbers(run):
    """What a finished run found, as plain values."""
    return {
        region: {
            "coefficients": fit.coefficients.to_dict(),
            "intervals": fit.intervals.to_dict(),
            "replicates": fit.replicates.to_numpy().tolist(),
            "log_likelihood": fit.log_likelihood,
            "fitted": fit.fitted.tolist(),
        }
        for region, fit in open_results(run.results_folder).fits.items()
    }


def tables(run):
    """What version 2 added, as text that shows each figure to nine digits."""
    results = open_results(run.results_folder)
    rows = results.study.periods if results.study.time.over_time else None
    found = {"clusters": results.clusters, "members": results.cluster_members, "rows": rows}
    for region, fit in results.fits.items():
        for name in ("effects", "parameters", "trends", "period_effects", "group_effects"):
            found[f"{region} {name}"] = getattr(fit, name)
    return {name: table.to_csv(float_format="%.9g") for name, table in found.items() if table is not None}


def small_weeks(folder):
    """Store the results of five counties of the weekly demo, with its lags, an added week and a forecast."""
    example, scratch = EXAMPLES["weeks"], Path(tempfile.mkdtemp())
    data = example.settings.data.but(additions=("synthetic_next_week.csv",), first_period="2022-11-14")
    counties = gpd.read_file(DEMO_FOLDER / data.areas).head(5)
    counties.set_geometry(counties.simplify(0.05)).to_file(scratch / data.areas)
    for name in data.file_names[1:]:
        table = pd.read_csv(DEMO_FOLDER / name, dtype=str)
        table[table["GEOID"].isin(counties["GEOID"])].to_csv(scratch / name, index=False)
    settings = example.settings.but(data=data, forecast=2, backtest=3)
    save_results(analyse(load_study(data, scratch), settings), folder)


def weekly_tables(folder):
    """The files that version 3 added, as the results in `folder` give them, to six digits."""
    shown = release(open_results(folder))
    names = ("alerts.csv", "forecast.csv", "backtest.csv", "seasons.csv")
    return {name: EXPORTS[name].table(shown).to_csv(index=False, float_format="%.6g") for name in names}


def run_here(store, run):
    """Carry a run out in this process, with no worker, and return it."""
    execute(store.deployment, run.id, KINDS)
    run = store.runs.get(run.id)
    assert run.status == "done", run.message
    return run


def main():
    folder = FIXTURES / f"store-{database.VERSION}"
    shutil.rmtree(folder, ignore_errors=True)
    store = Store(Deployment(home=folder / "home", jobs=1), OWNER)
    for user in (OWNER, COLLEAGUE):
        accounts.add_account(store.deployment.home, user.name, PASSWORD)
    run = run_here(store, small_demo(store, replicates=20, areas=100))
    over_time, record = run_here(store, small_years(store, areas=40)), store.studies.get(run.study_id)
    store.studies.remove_file(record.id, "synthetic_land_cover.tif")
    areas = load_study(record.settings.data, record.folder).areas
    run_here(
        store, covariate_runs.submit(store, record, Recipe(population_density=True), areas, areas["id"], [])
    )
    with database.writing(store.deployment.home) as connection:
        connection.execute("UPDATE runs SET has_estimates = 0")
    for pattern in ("estimates", "lock", "inputs/*.tif"):
        for spare in folder.glob(f"home/runs/*/{pattern}"):
            files.remove(spare)
    (folder / "tables.json").write_text(
        json.dumps({each.id: tables(each) for each in (run, over_time)}) + "\n"
    )
    (folder / "numbers.json").write_text(json.dumps(numbers(run)) + "\n")
    small_weeks(folder / "weekly")
    (folder / "weekly.json").write_text(json.dumps(weekly_tables(folder / "weekly")) + "\n")
    plan = Plan(tables=(2, 7), cases=(1,), trials=2)
    save_simulation(simulate(plan), folder / "simulation")
    (folder / "simulation" / "plan.json").write_text(plan.model_dump_json() + "\n")


if __name__ == "__main__":
    main()
