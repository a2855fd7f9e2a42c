"""The work behind `spatialvs read`."""

import pandas as pd
import typer

from ..results.content import reading_text
from ..results.privacy.data_summary import data_summary_of
from ..service import Deployment
from ..study.protection.masking import mask
from .analysis_flags import Flags, read_study


def run(flags: Flags) -> None:
    """Print how the files are read, where their cases and people go, and one area worked through."""
    settings, _, study = read_study(flags)
    study = mask(study, settings.data, Deployment.from_environment().threshold(settings.suppress_below))
    data_summary = data_summary_of(study)
    sections = [
        "\n".join(
            filter(None, [reading_text.sentence(data_summary), reading_text.unsure_text(data_summary)])
        ),
        "How the files were read\n" + _as_text(reading_text.decisions(data_summary)),
        "Where the cases and people went\n"
        + _as_text(reading_text.shown_balance(data_summary), right="Amount"),
    ]
    if study.worked:
        area = study.areas.set_index("id", drop=False).loc[study.worked.id]
        steps = (
            f"{it.text}\n{_as_text(it.cells)}".strip()
            for it in reading_text.worked_through(study.worked, area)
        )
        sections.append(f"One area worked through: {reading_text.worked_title(area)}\n" + "\n".join(steps))
    typer.echo("\n\n".join(sections))
    for sentence in data_summary.notes:
        typer.echo(f"Note: {sentence}", err=True)
    for sentence in data_summary.warnings:
        typer.echo(f"Warning: {sentence}", err=True)


def _as_text(table: pd.DataFrame, right: str = "") -> str:
    """Aligned columns under their titles; "" for a table without rows."""
    if table.empty:
        return ""
    columns = []
    for title, cells in table.items():
        texts = [str(title), *cells]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if title == right else text.ljust(width) for text in texts])
    return "\n".join("  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True))
