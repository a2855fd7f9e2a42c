"""What `spatialvs fit` prints."""

from ..privacy.release import Release
from . import narrative
from .clusters import cluster_headline
from .narrative.findings import Finding
from .regions import comparison


def answer_text(release: Release) -> str:
    """The answer, as lines of plain text."""
    lines = []
    for region in release.regions:
        answer = narrative.answer(release, region)
        findings = [_finding_line(found) for found in answer.findings]
        told = [f"{answer.heading}: {answer.size}", *answer.opening, answer.lead, *findings, *answer.closing]
        lines += [*filter(None, told), ""]
    for headline in filter(None, [comparison(release).text, cluster_headline(release)]):
        lines += [headline, ""]
    return "\n".join([*lines, *narrative.reading_notes(release)])


def _finding_line(found: Finding) -> str:
    title = f"{found.label} [{found.name}]" if found.name else found.label
    return " ".join(filter(None, [f"- {title}:", found.text, str(found.verdict), found.support]))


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
