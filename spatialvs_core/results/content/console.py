"""What `spatialvs fit` prints."""

from ..privacy.release import Release
from . import narrative, summary
from .clusters import cluster_headline
from .narrative.findings import Finding
from .places import sentences
from .places.table import AREA
from .places.words import leading_level
from .regions import comparison


def answer_text(release: Release) -> str:
    """The answer, as lines of plain text."""
    by_region = []
    for region in release.regions:
        answer = narrative.answer(release, region)
        findings = [_finding_line(found) for found in answer.findings]
        by_region += [
            *filter(
                None,
                [
                    f"{answer.heading}: {answer.size}",
                    *answer.opening,
                    answer.lead,
                    *findings,
                    *answer.closing,
                ],
            ),
            "",
        ]
    if compared := comparison(release).text:
        by_region += [compared, ""]
    sections = {
        **{key: [it.heading, *it.sentences, ""] for key, it in summary.outlook_topics(release).items()},
        "regions": by_region,
        "places": _place_lines(release),
        "clusters": [headline, ""] if (headline := cluster_headline(release)) else [],
    }
    # A script may read the first lines, so they change only if a question was asked for.
    order = sorted(sections, key=lambda name: name != release.settings.question)
    return "\n".join(
        [*(line for name in order for line in sections[name]), *narrative.reading_notes(release)]
    )


def _place_lines(release: Release) -> list[str]:
    """Where the larger units lead, the areas' own first places follow."""
    first, *others = summary.place_topics(release)
    lines = [first.heading, *first.sentences]
    finer = [tell(release, AREA) for tell in (sentences.excess_sentence, sentences.risk_sentence)]
    if leading_level(release) != AREA and any(finer):
        lines.append(" ".join([f"Among the {release.account.kind_of_area}:", *finer]))
    return [*lines, "", *(line for topic in others for line in (topic.heading, *topic.sentences, ""))]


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
