"""What a reader of a fit must be told."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import chdtri

from ...notices import Notice, warning
from ..errors import listed
from ..result import Fit

# A standard error of 5 on the log scale allows any rate ratio from 1/20,000 to 20,000.
_HOPELESS_ERROR = 5.0
_FAR_BELOW_MAXIMUM = 10.0
# An area's 95% interval then runs from 1/50 of its estimate to 50 times it.
_UNKNOWN_RISK_SD = 2.0


def cautions(fit: Fit, of_effects: Iterable[Notice]) -> Iterator[Notice]:
    """The warnings that a fit's own numbers call for."""
    if not fit.converged:
        yield warning(
            "not-converged",
            "The fit did not converge, so do not rely on its numbers.",
            "Look for extreme values in the data, or try the default method with the exponential correlation.",
        )
    yield from of_effects

    if np.median(fit.log_mean_sd) > _UNKNOWN_RISK_SD:
        yield warning(
            "risk-unknown",
            "The cases lie in so few areas that the risk in most of the others is unknown. The likelihood's "
            "approximation then overstates sigma², and covariates that matter may be missed, so do not rely on "
            "this fit.",
            "Pool more years, use larger areas, or leave out the part of the map that has no cases.",
        )

    per_unit = fit.standard_errors[fit.terms.index] / fit.terms["sd"].where(
        fit.terms["kind"] == "category", 1.0
    )
    if hopeless := list(per_unit.index[per_unit > _HOPELESS_ERROR]):
        yield warning(
            "inestimable",
            f"The size of the effect of {listed(hopeless)} cannot be estimated. This happens when a category has "
            "no cases or covariates are almost collinear.",
            "Merge the category or remove a covariate.",
            fit.terms.loc[hopeless, "covariate"].unique(),
        )

    # Leaving covariates out costs some likelihood by chance alone; a gap beyond that is the method's.
    gap = fit.full_log_likelihood - fit.log_likelihood
    by_chance = chdtri(max(len(fit.terms) - len(fit.selected), 1), 0.001) / 2
    if fit.options.method == "pql" and gap > by_chance + _FAR_BELOW_MAXIMUM:
        yield warning(
            "pql-short",
            f"This pql fit's log-likelihood is {gap:.0f} below the maximum, so other parameter values explain "
            "the data far better. pql tends to underestimate the range of the spatial correlation, and may then "
            "credit covariates with patterns that are spatial.",
            "Base decisions on apl-refit instead.",
        )
