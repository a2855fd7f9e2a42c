"""What was done, for a report's methods."""

from ....model import Fit, Options
from ....study.errors import counted
from ... import style
from ...privacy import withholding
from ...privacy.release import Release
from ..clusters import cluster_methods
from ..effects import level_text

CITATION = (
    "Xie Y, Xu L, Li J, Deng X, Hong Y, Kolivras K, Gaines DN. Spatial Variable Selection and An Application "
    "to Virginia Lyme Disease Emergence. arXiv:1809.06418."
)
CORRELATIONS = {
    "exponential": "exponential",
    "matern32": "Matérn 3/2",
    "matern52": "Matérn 5/2",
    "gaussian": "Gaussian",
    "powered-exponential": "powered exponential",
}
_METHODS = {
    "apl-refit": "A two-stage adaptive elastic net proposed sets of covariates; each was judged by {criterion} "
    "on its unpenalised likelihood, and the best was refitted without penalty.",
    "apl": "Covariates were selected and shrunk by a two-stage adaptive elastic net on the approximate "
    "penalised likelihood (APL), tuned by {criterion}.",
    "pql": "Covariates were selected and shrunk by a two-stage adaptive elastic net in penalised "
    "quasi-likelihood (PQL), tuned by {criterion}.",
    "full": "All were estimated by maximum likelihood, without selection.",
    "pvalue": "Those significant at 5% in the model with all covariates were selected.",
    "backward": "The least significant was dropped in turn until all were significant at 5%.",
    "lasso": "Covariates were selected by the lasso, tuned by {criterion}.",
}
_TESTS = {
    "adjusted": "when adjusted for the covariates that predict it",
    "local_variation": "when adjusted for its own neighbourhood mean",
    "larger_units": "with a random effect for each larger unit",
    "influential_areas": "without its most influential areas",
}
_CRITERIA = {"aic": "AIC", "bic": "BIC", "ebic": "an extended BIC"}
_STANDARDS = {"us2000": "US 2000", "european2013": "European 2013", "who": "WHO world"}


def model_summary(release: Release) -> str:
    """The model in a few words, such as "apl-refit, exponential correlation with a nugget, Poisson"."""
    fit = release.regions[0].fit
    options = fit.options
    if options.by_distance:
        correlation = f"{CORRELATIONS[options.correlation]} correlation"
    else:
        correlation = "neighbours" if options.spatial else "no spatial correlation"
    parts: list[str] = [options.method] if len(fit.terms) else []
    parts.append(f"{correlation} with a nugget" if options.has_nugget else correlation)
    if _has_groups(release):
        parts.append("groups")
    if release.time.over_time:
        parts.append("over time")
    return ", ".join([*parts, _family(options)])


def methods_paragraph(release: Release) -> str:
    """A paragraph to adapt for a manuscript."""
    fits = [region.fit for region in release.regions]
    sentences = [*release.derivations, *_model(release, fits)]
    if release.covariates.shape[1]:
        sentences += [*_selection(release, fits[0].options), *_intervals(release, fits[0]), *_tests(release)]
    if standard := release.settings.data.standard_population:
        sentences.append(f"Rates were also directly standardised to the {_STANDARDS[standard]} population.")
    sentences += filter(None, [cluster_methods(release), _forecast_methods(release)])
    if release.below:
        counts = f"Counts of {withholding.describe(release.below)}"
        if release.settings.exact_effects:
            sentences.append(f"{counts} were used to estimate the model's parameters, and are not shown.")
        else:
            sentences.append(
                f"{counts} were replaced by that range before the analysis, and fitted as censored."
            )
    sentences.append(f"The software was SpatialVS {release.versions.get('spatialvs', '')}, after Xie et al.")
    return " ".join(sentences)


def adjusted_for(release: Release, fit: Fit) -> list[str]:
    """The labels of the covariates that a fit's exposures were adjusted for."""
    covariates = fit.terms.loc[fit.selected, "covariate"].unique()
    return [release.words(name).label for name in covariates if name not in fit.options.exposure]


def record_text(release: Release) -> str:
    """When the run was fitted, with which seed and which versions."""
    versions = ", ".join(f"{name} {version}" for name, version in release.versions.items())
    return f"Fitted on {release.created[:10]} with seed {release.settings.model.seed}, using {versions}."


def _family(options: Options) -> str:
    return "Poisson" if options.family == "poisson" else "negative binomial"


def _has_groups(release: Release) -> bool:
    return any(len(region.fit.group_effects) for region in release.regions)


def _model(release: Release, fits: list[Fit]) -> list[str]:
    options, periods = fits[0].options, release.periods
    counts = f"Case counts in {len(release.analysed):,} areas"
    if release.time.over_time:
        counts += f" and {periods['time'].nunique():,} {release.time.unit}s"
    if release.time.span:
        counts += f" ({release.time.span})"
    split = f", separately in each of {len(fits)} regions" if len(fits) > 1 else ""
    parts = ["an offset for the population at risk or the expected count", *_effects(release, options)]
    having = f"{'; '.join(parts[:-1])}; and {parts[-1]}"
    sentences = [f"{counts} were analysed with a {_family(options)} log-linear model{split}, with {having}."]
    if any(fit.periods_a_year for fit in fits):
        sentences.append(
            "Trends are least-squares slopes of the logarithm of the fitted rate in whole years, counted back from "
            f"the last {release.time.unit}, and were judged against the scatter between years."
        )
    if censored := sum(region.censored for region in release.regions):
        sentences.append(
            f"Counts known only to lie in a range ({censored:,} of them) entered as the probability of that range."
        )
    approximation = "Laplace's method"
    if all(region.censored for region in release.regions):
        approximation = "expectation propagation"
    elif censored:
        approximation += " or, in regions with such counts, by expectation propagation"
    if any("sparse" in fit.engine for fit in fits):
        approximation += ", with a nearest-neighbour (Vecchia) approximation of the covariance"
    if all(fit.engine == "sparse+dense" for fit in fits):
        approximation += " except in the final estimate"
    return [*sentences, f"The likelihood was approximated by {approximation}."]


def _effects(release: Release, options: Options) -> list[str]:
    over_time = release.time.over_time
    if options.by_distance:
        power = f" (exponent {options.power:g})" if options.correlation == "powered-exponential" else ""
        field = f"a Gaussian area effect with {CORRELATIONS[options.correlation]}{power} correlation over distance"
    elif options.spatial:
        field = "a Gaussian area effect correlated between neighbours (Leroux's conditional autoregression)"
    else:
        field = "an independent Gaussian effect for each area"
    found = [field]
    if over_time:
        found = [*_common_effects(release, options), f"{field} that evolves as a first-order autoregression"]
        if options.lasting_field:
            found.append("a second such effect that is the same in every period")
    if options.has_nugget:
        found.append(f"an independent effect for each {'count' if over_time else 'area'} (a nugget)")
    if _has_groups(release):
        found.append(f"a Gaussian effect for each of {release.analysed['group'].nunique():,} groups")
    return list(filter(None, found))


def _common_effects(release: Release, options: Options) -> list[str]:
    """What all areas share over time. A region of under two years has no seasons, though the others have."""
    seasonal = [bool(region.fit.periods_a_year) for region in release.regions]
    each_period = f"an effect for each {release.time.unit}" if options.period_effects else ""
    if not any(seasonal):
        return [each_period]
    season = "a seasonal curve (two free pairs of harmonics, and any higher ones shrunk)"
    if options.period_effects:
        season += " and a first-order autoregression common to all areas"
    if not all(seasonal):
        season += f" or, in regions with under two years, {each_period or 'none'}"
    return [season]


def _selection(release: Release, options: Options) -> list[str]:
    def named(covariates: tuple[str, ...]) -> str:
        return style.listed([release.words(name).label for name in covariates])

    count, criterion = release.covariates.shape[1], _CRITERIA.get(options.criterion, "BIC")
    if options.criterion == "auto" and options.method == "apl-refit":
        criterion = "an extended BIC (with a floor on its charge where areas are few)"
    scaling = f"The {count} candidate covariates were" if count > 1 else "The candidate covariate was"
    scaling += " standardised within each region" if len(release.regions) > 1 else " standardised"
    if options.log:
        scaling += f", after taking the logarithm of {named(options.log)}"
    sentences = [f"{scaling}."]
    if options.curves:
        sentences.append(
            f"A natural cubic spline, selected or dropped as a whole, was allowed for {named(options.curves)}."
        )
    sentences.append(_METHODS[options.method].format(criterion=criterion))
    if release.settings.model.tuning or release.settings.region_tuning:
        sentences.append("Penalties given in the settings were held fixed instead of being searched.")
    if options.keep:
        sentences.append(f"The model always kept {named(options.keep)}.")
    if options.exposure:
        sentences.append(
            f"The exposure of interest was {named(options.exposure)}. It was always estimated, without penalty, "
            "and confounders were chosen by double selection (Belloni, Chernozhukov and Hansen, 2014): the "
            "covariates that predict the exposure were kept, and those that predict the counts were then selected."
        )
    return sentences


def _tests(release: Release) -> list[str]:
    sentences, done = [], {test for region in release.regions for test in region.fit.firmness["test"]}
    if done:
        ways = style.listed([way for test, way in _TESTS.items() if test in done])
        sentences.append(f"An association was called firm if it kept its sign and its significance {ways}.")
    if release.region_differences is not None and len(release.region_differences):
        sentences.append(
            "Regions were compared by Wald contrasts, with the same covariates in each and Holm's correction."
        )
    return sentences


def _intervals(release: Release, fit: Fit) -> list[str]:
    options, level = release.settings.model, level_text(fit)
    drawn = f"{options.bootstrap:,} parametric bootstrap replicates (seed {options.seed})"
    if fit.interval_kind != "adjusted":
        source = (
            "the selected model; limits are bias-corrected percentiles"
            if fit.interval_kind == "published"
            else "the model with every covariate; limits span the percentiles of each coefficient both as "
            "selected and when forced into the model"
        )
        text = (
            f"{level} intervals come from {drawn}, each repeating the whole fit and simulated from {source}."
        )
        return [text] if options.bootstrap else []
    if options.method == "full" or fit.terms["kept"].all():
        refined = f", refined by {drawn}" if options.bootstrap else ""
        return [f"Intervals are {level} t intervals from the likelihood's curvature{refined}."]
    text = (
        f"The {level} intervals are adjusted for selection: with R of p covariates selected, each is at level "
        f"1 - {1 - options.level:.3g} R / p, which holds the false coverage rate (Benjamini and Yekutieli, 2005). "
        "They are t intervals with restricted-likelihood standard errors and Satterthwaite's degrees of freedom"
    )
    if options.method in ("apl", "pql", "lasso"):
        text += ", about the unpenalised estimate and stretched to hold the penalised one"
    sentences = [f"{text}."]
    if options.bootstrap:
        sentences.append(
            f"The selection was repeated on {drawn}, drawn from the model with every covariate, with fresh effects "
            "and the cases kept where the data have them. They gave each covariate's selection frequency, and "
            "their spread rescaled its standard error."
        )
    return sentences


def _forecast_methods(release: Release) -> str:
    """How the forecasts and alerts were made; "" without a forecast."""
    if release.outlook is None:
        return ""
    unit, tested = release.time.unit, release.outlook.backtest["time"].nunique()
    seasons = " seasonal harmonics," if release.time.periods_a_year else ""
    text = (
        f"Forecasts came from a Poisson-lognormal state-space model of all areas, with drifting levels,{seasons} "
        "autoregressions for the whole study, for neighbours and for each area, and heavy-tailed noise, fitted by "
        "assumed-density filtering. "
    )
    if tested:
        text += (
            f"Each of the last {counted(tested, unit)} was also forecast from earlier ones alone, from which the "
            "parameters and covariates were chosen too. "
        )
    return text + (
        f"Alerts compare the latest {unit} with its forecast from the {unit} before, at a false discovery rate of "
        f"{1 - release.settings.model.level:.0%}."
    )
