"""What `spatialvs fit` prints."""

from ..privacy.release import Release
from . import narrative
from .clusters import cluster_headline


def answer_text(release: Release) -> str:
    """The answer, as lines of plain text."""
    lines = []
    for region in release.regions:
        answer = narrative.answer(release, region)
        findings = [
            f"- {found.label}{f' [{found.name}]' * bool(found.name)}: {found.text} {found.support}".rstrip()
            for found in answer.findings
        ]
        told = [f"{answer.heading}: {answer.size}", *answer.opening, answer.lead, *findings, *answer.closing]
        lines += [*filter(None, told), ""]
    lines += [headline, ""] if (headline := cluster_headline(release)) else []
    return "\n".join([*lines, *narrative.reading_notes(release)])


def console_text(release: Release) -> tuple[str, list[str]]:
    """The answer, for standard output, and the notes and warnings, for standard error."""
    losses = [
        f"Left out: {reason} (rows: {rows}; cases: {cases})."
        for reason, rows, cases in release.losses.to_numpy()
    ]
    notes = filter(
        None, [*release.notes, *losses, release.reconciliation, narrative.protection_text(release)]
    )
    remarks = [*(f"Note: {note}" for note in notes), *(f"Warning: {text}" for text in release.warnings)]
    return answer_text(release), remarks
