"""What `spatialvs fit` prints."""

from ..privacy.release import Release
from . import narrative


def console_text(release: Release) -> tuple[str, list[str]]:
    """The answer, for standard output, and the notes and warnings, for standard error."""
    lines = []
    for region in release.regions:
        answer = narrative.answer(release, region)
        findings = [f"- {found.term} {found.text} {found.support}".rstrip() for found in answer.findings]
        lines += [f"{answer.heading}: {answer.size}", answer.lead, *findings, *answer.closing, ""]
    losses = [
        f"Left out: {reason} (rows: {rows}; cases: {cases})."
        for reason, rows, cases in release.losses.to_numpy()
    ]
    notes = filter(None, [*release.notes, *losses, narrative.protection_text(release)])
    remarks = [*(f"Note: {note}" for note in notes), *(f"Warning: {text}" for text in release.warnings)]
    return "\n".join([*lines, narrative.CAUTION]), remarks
