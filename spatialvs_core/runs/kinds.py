"""The kinds of run. Each is a function of a `Job` that publishes a folder of results."""

from collections.abc import Callable

from .. import analysis
from ..results import Results, save_results
from . import records
from .job import Job


def run_analysis(job: Job) -> None:
    settings = job.settings()

    def publish_estimates(results: Results) -> None:
        if settings.model.bootstrap or settings.held_out:
            with job.publishing(records.ESTIMATES) as folder:
                save_results(results, folder)

    results = analysis.analyse(
        job.study(),
        settings,
        jobs=job.jobs,
        scheduler=job.scheduler,
        journal=job.journal,
        on_progress=lambda progress: job.progress(progress.stage, progress.fraction),
        on_estimates=publish_estimates,
    )
    with job.publishing() as folder:
        save_results(results, folder)


KINDS: dict[str, Callable[[Job], None]] = {"analysis": run_analysis}
