"""What is said of clusters: a sentence for each, their tables, and their part of the methods."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...clusters import COLUMNS, COVARIATES, EXPECTED
from ...study.errors import counted
from ...study.read.geometry import NO_SCALE
from .. import style
from ..privacy.cluster_verdicts import CLEAR, NONE, POSSIBLE
from ..privacy.release import Release
from ..privacy.withholding import Total, describe

MOST_DESCRIBED, MOST_POSSIBLE_DESCRIBED = 10, 5
MOST_TABULATED = 20
CAUTION = (
    "A circle marks roughly where the excess lies: some areas inside it are ordinary, and the excess may go on "
    "outside. A cluster says that cases are more than expected, not why."
)
_POSSIBLE = (
    "“Possible” means more cases than pure chance gives, but no more than a map as uneven as this one can show "
    "with no cluster."
)
_MISSED = "A small or weak one could have been missed."


@dataclass(frozen=True)
class ClusterSection:
    """What the scan found against one baseline: the expected counts, or the fitted covariates.

    `findings` are the clear clusters and `possible` the possible ones, each as (title, sentence). `table` is text,
    indexed by whether a cluster is clear.
    """

    baseline: str
    heading: str
    lead: str
    findings: list[tuple[str, str]]
    possible: list[tuple[str, str]]
    notes: list[str]
    table: pd.DataFrame


def cluster_table(release: Release) -> pd.DataFrame:
    """clusters.csv. `centre` is the id of the area in the middle."""
    clusters = _scanned(release)
    centres = _centres(release).reindex(pd.MultiIndex.from_frame(clusters[["baseline", "cluster"]]))
    table = clusters[[*COLUMNS, "unusual"]].assign(
        centre=release.areas["id"].reindex(centres).to_numpy(), verdict=clusters["verdict"]
    )
    return table if release.time.over_time else table.drop(columns=["first_period", "last_period"])


def cluster_member_table(release: Release) -> pd.DataFrame:
    """cluster_areas.csv: each cluster's areas, from its centre outward."""
    members = release.cluster_members
    assert members is not None
    return members[["baseline", "cluster"]].join(
        release.areas[["id", "name"]].loc[members["area"]].set_axis(members.index)
    )


def cluster_lead(release: Release) -> list[str]:
    """What was found against the expected counts, in plain words; nothing if there has been no scan."""
    if release.clusters is None:
        return []
    return _found(release) + ([_POSSIBLE] if _by_verdict(release, EXPECTED)[1] else [])


def _found(release: Release) -> list[str]:
    clear, possible = _by_verdict(release, EXPECTED)
    if clear:
        many = f"{len(clear)} clusters of cases are clear. The strongest is"
        sentences = [
            f"{many if len(clear) > 1 else 'One cluster of cases is clear:'} {_described(release, clear[0])}."
        ]
        if possible:
            sentences.append(f"{_are(possible, 'more').capitalize()} possible.")
    elif possible:
        link = ". The strongest is" if len(possible) > 1 else ":"
        sentences = [
            f"No cluster of cases is clear, but {_are(possible)} possible{link} {_described(release, possible[0])}."
        ]
    else:
        sentences = [f"The scan found no cluster of cases. {_MISSED}"]
    return sentences


def cluster_headline(release: Release) -> str:
    """The answer in a sentence or two; "" if there was no scan, or has been none yet."""
    if release.clusters is None:
        return ""
    sentences, verdicts = _found(release), set(release.clusters["verdict"])
    if COVARIATES in _baselines(release) and verdicts - {NONE}:
        left = zip(_by_verdict(release, COVARIATES), (CLEAR, POSSIBLE), strict=True)
        found = style.listed([f"{_are(rows)} {verdict}" for rows, verdict in left if rows])
        sentences.append(f"Allowing for {_allowed_for(release)}, {found or 'none is found'}.")
    if POSSIBLE in verdicts:
        sentences.append(_POSSIBLE)
    return " ".join(sentences)


def cluster_sections(release: Release) -> list[ClusterSection]:
    """A section for each baseline that was scanned."""
    return [] if release.clusters is None else [_section(release, name) for name in _baselines(release)]


def cluster_notes(release: Release) -> list[str]:
    """The cautions that hold for the clusters of both baselines."""
    clusters, notes = _scanned(release), [CAUTION]
    if COVARIATES not in _baselines(release) and release.covariates.shape[1]:
        notes.append(
            "No covariate was selected, so there is no second scan for what the covariates leave unexplained."
        )
    if release.below:
        notes.append(
            "So that it gives none away, the scan knew of a withheld count only that it is from "
            f"{describe(release.below)}. It can miss a cluster that is made of such counts."
        )
    elif (clusters["cases_lower"] != clusters["cases_upper"]).any():
        notes.append(
            "A suppressed count entered the scan as its mean, within its range, if there were no cluster. So a "
            "cluster that is made of such counts can be missed, and its relative risk is on the low side."
        )
    return notes


def cluster_methods(release: Release) -> str:
    """The scan's sentences for the methods paragraph; "" without a scan."""
    if release.clusters is None:
        return ""
    settings = release.settings
    kind = (
        "space-time Poisson scan statistic, over circles and every run of periods"
        if release.time.over_time
        else "circular Poisson scan statistic"
    )
    seasonal = " at that time of year" if any(region.fit.periods_a_year for region in release.regions) else ""
    second = f", and again allowing for {_allowed_for(release)}" if COVARIATES in _baselines(release) else ""
    return (
        f"Clusters of high rates were sought with Kulldorff's {kind}, against the expected counts{seasonal}{second}. "
        f"A cluster could hold at most {100 * settings.cluster_share:g}% of the population and share no area with a "
        f"stronger one. P-values come from {settings.cluster_replicates:,} Poisson replicates or, where the counts "
        "were overdispersed, from as many permutations of negative binomial quantile residuals among the areas. A "
        "cluster was called clear if that p-value was at most 0.05, and possible if only the Poisson one was."
    )


def _scanned(release: Release) -> pd.DataFrame:
    assert release.clusters is not None
    return release.clusters


def _by_verdict(release: Release, baseline: str) -> tuple[list[Any], list[Any]]:
    """The rows of one baseline's clear clusters, and of its possible ones."""
    rows = [row for row in _scanned(release).itertuples() if row.baseline == baseline]
    return [row for row in rows if row.verdict == CLEAR], [row for row in rows if row.verdict == POSSIBLE]


def _are(rows: list[Any], noun: str = "") -> str:
    """Such as "one is" or "2 more are"."""
    count, verb = (str(len(rows)), "are") if len(rows) > 1 else ("one", "is")
    return " ".join(filter(None, [count, noun, verb]))


def _centres(release: Release) -> pd.Series:
    assert release.cluster_members is not None
    return release.cluster_members.groupby(["baseline", "cluster"])["area"].first()


def _has_selected(release: Release) -> bool:
    return any(region.fit.selected for region in release.regions)


def _baselines(release: Release) -> list[str]:
    return [EXPECTED, COVARIATES] if _has_selected(release) or release.time.over_time else [EXPECTED]


def _allowed_for(release: Release) -> str:
    """What the second baseline allows for."""
    parts = []
    if _has_selected(release):
        parts.append("the selected covariates")
    if len(release.regions) > 1:
        parts.append("each region's own level")
    if release.time.over_time:
        parts.append(f"the overall level of each {release.time.unit}")
    return style.listed(parts)


def _section(release: Release, baseline: str) -> ClusterSection:
    clusters = _scanned(release)
    clusters = clusters[clusters["baseline"] == baseline]
    rows = list(clusters.itertuples())
    clear, possible = _by_verdict(release, baseline)
    if baseline == EXPECTED:
        heading, against = "Is there a cluster?", "the population leads one to expect"
    else:
        heading, against = (
            "Is there an excess that the known factors do not account for?",
            f"is expected from {_allowed_for(release)}",
        )
    if clear:
        groups = f"{len(clear)} groups of nearby areas" if len(clear) > 1 else "One group of nearby areas"
        lead = f"{groups} clearly {'have' if len(clear) > 1 else 'has'} more cases than {against}."
        if possible:
            lead += f" {_are(possible, 'more').capitalize()} possible. {_POSSIBLE}"
    elif possible:
        lead = (
            f"No group of nearby areas clearly has more cases than {against}, but {_are(possible)} possible. "
            f"{_POSSIBLE}"
        )
    else:
        lead = f"The scan found no group of nearby areas with more cases than {against}, beyond chance. {_MISSED}"
        if rows:
            lead += f" The closest is {_place(release, rows[0])} ({_p_is(_deciding_p_value(rows[0]))})."
    told = clear[:MOST_DESCRIBED]
    also_told = possible[: min(MOST_POSSIBLE_DESCRIBED, MOST_DESCRIBED - len(told))]
    notes = [_dispersion(rows[0])] if rows and pd.notna(rows[0].dispersion) else []
    if (described := len(told) + len(also_told)) < len(clear) + len(possible):
        notes.append(f"{described} are described here; clusters.csv lists {len(rows)}.")
    return ClusterSection(
        baseline,
        heading,
        lead,
        [(f"Cluster {row.cluster}", _sentence(release, row)) for row in told],
        [(f"Possible cluster {row.cluster}", _sentence(release, row)) for row in also_told],
        notes,
        _table(release, rows[:MOST_TABULATED]),
    )


def _centre(release: Release, row: Any) -> str:
    position = release.areas.index.get_loc(_centres(release)[row.baseline, row.cluster])
    area, shapes = release.areas.iloc[position], release.shapes
    unit = [*shapes.landmark_names, ""][shapes.landmark_of[position]]
    name = area["name"] if isinstance(area["name"], str) else ""
    title = f"{name} ({area['id']})" if name and name != area["id"] else f"area {area['id']}"
    return f"{title}, {unit}" if unit not in title else title


def _when(row: Any) -> str:
    return (
        row.first_period
        if row.first_period == row.last_period
        else f"{row.first_period} to {row.last_period}"
    )


def _place(release: Release, row: Any) -> str:
    place = _centre(release, row)
    if row.areas > 1:
        unscaled = any(notice.code == NO_SCALE for notice in release.notices)
        near = "around" if unscaled else f"within {style.short_number(row.radius_km, 2)} km of"
        place = f"{counted(row.areas, 'area')} {near} {place}"
    return f"{place}, in {_when(row)}" if release.time.over_time else place


def _times(risk: float) -> str:
    return (
        f"with {style.ratio(risk)} times the risk of the rest"
        if risk < float("inf")
        else "with all the cases"
    )


def _deciding_p_value(row: Any) -> float:
    """The p-value that gives a cluster its verdict: the Poisson one, unless the counts are overdispersed."""
    return row.p_value_overdispersed if row.overdispersed else row.p_value


def _p_is(p_value: float) -> str:
    return f"p = {_p(p_value)}".replace("= >", "> ")


def _p(p_value: float) -> str:
    if p_value > 0.99:
        return ">0.99"
    return f"{p_value:.2g}" if p_value >= 1e-4 else f"{p_value:.5f}"


def _described(release: Release, row: Any) -> str:
    return f"{_place(release, row)}, {_times(row.relative_risk)}"


def _sentence(release: Release, row: Any) -> str:
    cases, p_values = Total(row.cases_lower, row.cases_upper), _p_is(_deciding_p_value(row))
    if row.verdict == POSSIBLE:
        p_values += f", but {_p(row.p_value)} against pure chance"
    expected = style.short_number(row.expected)
    return f"{_described(release, row)}: {cases} cases where {expected} were expected ({p_values})."


def _dispersion(row: Any) -> str:
    if not row.overdispersed:
        return (
            "Apart from any cluster the counts vary as Poisson counts do, as far as a test can tell, so the "
            "p-values are the Poisson ones."
        )
    return (
        f"Apart from any undoubted cluster, the counts vary {row.dispersion:.1f} times as much as pure chance, or "
        "Poisson counts, would (overdispersion). A Poisson test often finds a cluster in such a map when there is "
        "none, so a clear cluster must pass a test that allows for this."
    )


def _table(release: Release, rows: list[Any]) -> pd.DataFrame:
    records = [
        {
            "Cluster": f"{row.cluster}, around {_centre(release, row)}",
            "Verdict": row.verdict.capitalize(),
            **({"When": _when(row)} if release.time.over_time else {}),
            "Areas": f"{row.areas:,}",
            "Cases": str(Total(row.cases_lower, row.cases_upper)),
            "Expected": style.short_number(row.expected),
            "Relative risk": style.ratio(row.relative_risk),
            "Poisson p": _p(row.p_value),
            "p allowing for overdispersion": _p(row.p_value_overdispersed),
        }
        for row in rows
    ]
    return pd.DataFrame(records, index=[row.unusual for row in rows])
