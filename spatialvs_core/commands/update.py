"""`spatialvs update`: add the latest periods to an earlier analysis, and run it again."""

from pathlib import Path
from typing import Annotated

import typer

from .flags import option


def update(
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="The results of an earlier fit or update.", show_default=False),
    ],
    *,
    table: Annotated[
        list[Path],
        option("FILE", "New or revised periods, laid out as a table of the study. Repeat for more."),
    ],
    out: Annotated[Path | None, option("DIR", "The folder to write the results to. Default: FOLDER.")] = None,
    keep: Annotated[
        Path | None,
        option(
            "DIR",
            "Where copies of the added files are kept. Default: with the earlier ones, or in OUT-inputs.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one a core.")
    ] = None,
) -> None:
    """Add the latest periods to a study over time, and run the same analysis again."""
    from .run_update import run

    run(folder, table, out or folder, keep, jobs)
