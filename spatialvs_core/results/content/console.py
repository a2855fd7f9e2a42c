"""What `spatialvs fit` prints."""

from ..privacy.release import Release
from . import narrative
from .narrative.findings import Finding
from .region_comparison import RegionComparison
from .topics import Block, Headline, Topic, printed_answer


def answer_text(release: Release) -> str:
    """The answer, as lines of plain text."""
    lines = []
    for block in printed_answer(release):
        if own := _lines(block):
            lines += [*own, ""]
    return "\n".join([*lines, *narrative.reading_notes(release)])


def _lines(block: Block) -> list[str]:
    """One part of the answer as text. Tables are left to the files."""
    lines = []
    match block:
        case Topic():
            links = [f"- {link.label}: {link.text} {link.verdict}".rstrip() for link in block.links]
            lines = [block.heading, *block.sentences, *links, block.closing]
        case narrative.Answer():
            findings = [_finding_line(found) for found in block.findings]
            lines = [f"{block.heading}: {block.size}", *block.opening, block.lead, *findings, *block.closing]
        case RegionComparison() | Headline():
            lines = [block.text]
    return [line for line in lines if line]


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
