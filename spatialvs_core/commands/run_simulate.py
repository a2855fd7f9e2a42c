"""The work behind `spatialvs simulate`."""

from collections.abc import Mapping
from typing import Any

import typer
from pydantic import ValidationError

from .. import simulation
from ..results.content import simulation_outcome
from ..results.render.csv_files import csv_bytes
from ..service import Deployment
from ..settings import input_error
from ..study import InputError, load_study, locate
from .terminal import check_writable, progress_bar, read_settings, saying_when_compiling, write_files

_PAPER_COLUMNS = ("table", "case", "method", "correlation", "aver_size", "corr_coef", "mis_coef")
_PRINTED = (*_PAPER_COLUMNS, "mistakes", "paper_mistakes", "rate_ratio", "detected", "other_selected")


def run(flags: Mapping[str, Any]) -> None:
    """Run the trials that the flags ask for, and print their scores."""
    given = {name: flags[name] for name in ("ignore_spatial", "trials", "seed", "region", "covariate")}
    for name in ("tables", "cases", "methods", "rate_ratios"):
        if flags[name] is not None:
            parts = [part.strip() for part in flags[name].split(",")]
            given[name] = [int(part) if part.isdecimal() else part for part in parts]
    settings = read_settings(flags["config"]) if flags["config"] else None
    try:
        plan = simulation.Plan.model_validate(given | ({"model": settings.model} if settings else {}))
    except ValidationError as error:
        raise input_error(error) from error

    study = None
    if plan.needs_study:
        if settings is None:
            raise InputError(
                "Table 8 and --covariate draw on a real study. Give --config the analysis.toml that "
                "spatialvs fit wrote for it."
            )
        study = load_study(*locate(settings.data, flags["config"].parent))
    if flags["out"]:
        check_writable(flags["out"])

    deployment = Deployment.from_environment()
    with progress_bar() as show, saying_when_compiling():
        table = simulation.simulate(
            plan,
            study,
            jobs=deployment.cores if flags["jobs"] is None else flags["jobs"],
            scheduler=flags["scheduler"] or deployment.scheduler,
            on_progress=show,
        )
    typer.echo(table.filter(_PRINTED).to_string(index=False, float_format="{:.2f}".format, na_rep="–"))
    typer.echo("\n".join(["", *simulation_outcome.sentences(table)]))
    if flags["out"]:
        write_files(flags["out"], {"simulation.csv": csv_bytes(table)})
