"""The kinds of run. Each is a function of a `Job` that publishes a folder of results."""

from collections.abc import Callable

from ... import analysis, simulation
from ...notices import warnings_among
from ...results import Results, save_results
from ...results.content.simulation_outcome import save_simulation
from ...settings import Settings
from ...study import Study, load_study
from ...study.derive.recipe import Recipe
from ...study.protection.masking import is_standardised
from .. import covariate_runs, records
from .job import Job


def run_analysis(job: Job) -> None:
    """Fit a study. Its estimates are published early if replicates or held-out blocks are still to come."""
    settings = job.settings()

    def publish_estimates(results: Results) -> None:
        if settings.model.bootstrap or settings.held_out:
            with job.publishing(records.ESTIMATES) as folder:
                save_results(results, folder)

    results = analysis.analyse(
        _study_to_analyse(job, settings),
        settings,
        jobs=job.jobs,
        scheduler=job.scheduler,
        memory=job.deployment.run_memory,
        journal=job.journal,
        on_progress=lambda progress: job.progress(progress.stage, progress.fraction),
        on_estimates=publish_estimates,
    )
    with job.publishing() as folder:
        save_results(results, folder)


def _study_to_analyse(job: Job, settings: Settings) -> Study:
    """The run's study. One stored by format 2 lacks the strata that masking needs, and is read again."""
    study = job.study()
    stratified = is_standardised(study, settings.data) or study.equivalent is not None
    if settings.suppress_below and stratified and study.stratum_cases is None:
        return load_study(
            settings.data, {path.name: path for path in (job.folder / records.INPUTS).iterdir()}
        )
    return study


def run_simulation(job: Job) -> None:
    """Run a simulation's trials, and publish their scores."""
    plan = simulation.Plan.model_validate(job.parameters())
    table = simulation.simulate(
        plan,
        job.study() if plan.needs_study else None,
        jobs=job.jobs,
        scheduler=job.scheduler,
        journal=job.journal,
        on_progress=lambda progress: job.progress(progress.stage, progress.fraction),
    )
    with job.publishing() as folder:
        save_simulation(table, folder)


def run_covariates(job: Job) -> None:
    """Compute covariates from maps. It keeps no journal: after an interruption it starts again."""
    # Here, so that an analysis does not wait for the raster libraries to load.
    from ...study.derive.table import derive, table_files

    given, areas = job.parameters(), job.layer(covariate_runs.AREAS)
    recipe = Recipe.model_validate(given["recipe"])
    files = covariate_runs.readable(recipe, job.folder / records.INPUTS, job.deployment)
    derived = derive(areas, recipe, files, job.progress, [given["key"], *given["taken"]])
    with job.publishing() as folder:
        folder.mkdir()
        for name, content in table_files(
            covariate_runs.TABLE, areas["key"].rename(given["key"]), derived
        ).items():
            (folder / name).write_bytes(content)
        names = [column.name for column in derived.columns if column.covariate]
        covariate_runs.ComputedCovariates(folder, names, warnings_among(derived.notices)).save()


KINDS: dict[str, Callable[[Job], None]] = {
    "analysis": run_analysis,
    "simulation": run_simulation,
    covariate_runs.KIND: run_covariates,
}
