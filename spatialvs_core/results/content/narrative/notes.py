"""What a reader needs beside the answer: how to read it, and what it rests on."""

from ...privacy import withholding
from ...privacy.release import Region, Release
from ..effects import level_text
from .methods import model_summary

_CAUTION = (
    "These are associations between areas. They do not show that a covariate causes disease: even a firm one may "
    "come from an unmeasured cause, and may not hold for individual people."
)
EFFECT_MAPS = (
    "The rate ratio that goes with each area's value of the covariate, with its coefficient at the estimate and at "
    "each end of its interval."
)
_MAP_CAUTION = (
    "Smoothed risks describe areas, not individual people, and reflect how completely cases are reported as well "
    "as how many there are."
)


def region_title(release: Release, region: Region) -> str:
    """A region's name for a heading: "Piedmont" as it is, but "0" as "Region 0"."""
    bare = len(release.regions) > 1 and (len(region.name) <= 2 or region.name.isdigit())
    return f"Region {region.name}" if bare else region.name


def reading_notes(release: Release) -> list[str]:
    """The sentences that follow the answer: what its brackets hold, and what it does not show."""
    if not release.covariates.shape[1]:
        return [f"Brackets hold {level_text(release.regions[0].fit)} intervals.", _MAP_CAUTION]
    options = release.settings.model
    chosen = options.method != "full" and any(
        not region.fit.terms.loc[region.fit.selected, "kept"].all() for region in release.regions
    )
    brackets = f"Brackets hold {level_text(release.regions[0].fit)} intervals."
    notes = [brackets if options.exposure else intervals_text(release)]
    if chosen and not options.bootstrap and not options.exposure:
        notes.append("To see how sure each choice is, run again with bootstrap replicates.")
    return [*notes, _CAUTION]


def span_text(release: Release) -> str:
    """The time that a rate is for, to follow "per 100,000"."""
    return f"over {release.time.span}" if release.time.span else "over the whole time of the counts"


def intervals_text(release: Release) -> str:
    """Which kind of interval the rate ratios have."""
    fit = release.regions[0].fit
    level = level_text(fit)
    if fit.interval_kind == "adjusted":
        if fit.options.method == "full" or fit.terms["kept"].all():
            return f"Brackets hold {level} intervals."
        return f"Brackets hold {level} intervals. Those of selected covariates are adjusted for selection."
    kind = "the paper's bias-corrected" if fit.interval_kind == "published" else "percentile"
    if not any(len(region.fit.replicates) for region in release.regions):
        return (
            f"This run's intervals are {kind} intervals of the bootstrap, and it has no finished replicates."
        )
    text = f"Brackets hold {kind} {level} intervals of the bootstrap"
    if fit.options.method == "full":
        return f"{text}."
    return (
        f"{text}, which are not the newer kind adjusted for selection: they end at exactly 1 when some replicates "
        "drop a covariate, however strong it is."
    )


def ratios_text(release: Release) -> str:
    """How to read the table of rate ratios."""
    text = f"A rate ratio of 1.20 is a 20% higher rate. {intervals_text(release)}"
    if release.settings.model.exposure:
        text += " Only an exposure's is adjusted for its confounders; the other covariates are there to adjust it."
    if any((region.fit.effects["model"] == "added").any() for region in release.regions):
        text += (
            " A covariate that was not selected shows its effect if added to the selected ones: a wide interval "
            "means that an effect could have been missed, and a narrow one about 1 that there is little."
        )
    return text


def held_out_text(region: Region) -> str:
    """The outcome of the held-out check in a sentence; "" if it was not run."""
    result = region.held_out
    if result is None or not result.blocks:
        return "No block could be predicted." if result else ""
    clear = abs(result.gain) > 2 * result.standard_error
    verdict = (
        ("better than" if result.gain > 0 else "worse than") if clear else "not clearly better or worse than"
    )
    return (
        f"With selection repeated and each of {result.blocks} spatial blocks held out in turn, the model predicts "
        f"{verdict} one with no covariates: the log score changes by {result.gain:+,.1f} (standard error "
        f"{result.standard_error:,.1f}), and improves in {result.better} of the blocks."
    )


def protection_text(release: Release) -> str:
    """Which counts are withheld, and what that means for the figures; "" if none are."""
    if not release.below:
        return ""
    rows, kind = release.periods, "area-periods" if release.time.over_time else "areas"
    how_many = f"{rows['withheld'].sum():,} of {len(rows):,} {kind}"
    text = (
        f"Counts of {withholding.describe(release.below)} are withheld ({how_many}), so totals are ranges. "
    )
    if release.settings.exact_effects:
        return f"{text}Rate ratios were estimated from all counts, so these results are for internal use."
    return f"{text}The analysis knew each only as that range, so no figure here depends on its value."


def facts(release: Release) -> list[str]:
    """The run in a few short phrases: its areas, cases, span, model and replicates."""
    replicates = release.settings.model.bootstrap
    parts = [
        f"{len(release.analysed):,} areas",
        f"{release.cases} cases",
        release.time.span,
        model_summary(release),
        f"{replicates:,} replicates" if replicates else "",
    ]
    return list(filter(None, parts))


def settings_text(release: Release) -> str:
    """analysis.toml for a person to read, and so without the logo."""
    settings = release.settings
    return settings.but(brief=settings.brief.but(logo=None)).to_toml()
