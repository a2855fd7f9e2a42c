"""From bootstrap replicates to selection frequencies, stand-ins and intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ....notices import Notices
from ...problem import Problem
from ...result import Fit
from ..findings.effect_tables import holding_estimates
from .stand_ins import stand_ins

_TOLERABLE_FAILURES = 0.01
# Replicates that should lie beyond each limit for it to be steady.
_TAIL_REPLICATES = 5
# The standard error from the likelihood counts for this many replicates, so that a few cannot unsettle it.
_WORTH_OF_FORMULA = 100
_ENOUGH_FOR_FREQUENCIES = 100


def with_replicates(problem: Problem, fit: Fit, rows: np.ndarray) -> Fit:
    """`fit` with what the rows of `draw_replicates` show."""
    if not len(rows):
        return fit
    names, parameters = fit.coefficients.index, fit.theta_intervals.index
    good = rows[np.isfinite(rows).all(axis=1)]
    notices = Notices(fit.notices)
    fit = replace(fit, failed_replicates=len(rows) - len(good), notices=notices)
    tail = (1 - problem.options.level) / 2
    if fit.failed_replicates > _TOLERABLE_FAILURES * len(rows):
        notices.warn(
            "failed-replicates",
            f"{fit.failed_replicates} of {len(rows)} bootstrap replicates failed and were left out, so the "
            "intervals may be too narrow.",
            "More cases per area or fewer covariates would help.",
        )
    adjusted = fit.interval_kind == "adjusted"
    if adjusted and len(good) < _ENOUGH_FOR_FREQUENCIES:
        notices.warn(
            "few-replicates",
            f"How often each covariate is chosen rests on only {len(good)} bootstrap replicates and will move with "
            "the seed.",
            f"Use at least {_ENOUGH_FOR_FREQUENCIES}, and 1,000 for publication.",
        )
    elif not adjusted and len(good) < (enough := round(_TAIL_REPLICATES / tail)):
        notices.warn(
            "few-replicates",
            f"The intervals rest on only {len(good)} bootstrap replicates and will move with the seed.",
            f"Use at least {enough}, and 1,000 or more for publication.",
        )
    if not len(good):
        return fit

    betas, second, entries = np.split(good, [len(names), 2 * len(names)], axis=1)
    effects = problem.quick_model.effects
    thetas = np.array([list(effects.values(entry).values()) for entry in entries])
    beta, theta = fit.coefficients.to_numpy(), fit.parameters["estimate"].to_numpy()
    if fit.interval_kind == "published":
        theta_limits = _bias_corrected(thetas, (thetas <= theta).mean(axis=0), tail)
        fit = replace(
            fit, intervals=_table(_bias_corrected(betas, (betas <= beta).mean(axis=0), tail), names)
        )
    else:
        below = ((thetas < theta).mean(axis=0) + (thetas <= theta).mean(axis=0)) / 2
        theta_limits = _hull(_percentiles(thetas, tail), _bias_corrected(thetas, below, tail), theta[None])
    if fit.interval_kind == "percentile":
        # Alone, the first would give a rarely selected covariate the interval (0, 0).
        limits = _hull(_percentiles(betas, tail), _percentiles(second, tail), beta[None])
        fit = replace(fit, intervals=_table(limits, names))
    elif adjusted and len(fit.terms):
        squares = ((second - second.mean(axis=0)) ** 2).sum(axis=0)
        factors = np.sqrt((_WORTH_OF_FORMULA + squares) / (_WORTH_OF_FORMULA + len(good) - 1))
        fit = _rescaled(fit, pd.Series(factors, names).loc[fit.terms.index])
    return replace(
        fit,
        theta_intervals=_table(theta_limits, parameters),
        selection_frequency=pd.Series((betas != 0).mean(axis=0), names),
        stand_ins=stand_ins(replace(problem, terms=fit.terms), beta != 0, betas != 0),
        replicates=pd.DataFrame(betas, columns=names),
        theta_replicates=pd.DataFrame(thetas, columns=parameters),
    )


def _table(limits: np.ndarray, names: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(limits.T, names, ["lower", "upper"])


def _rescaled(fit: Fit, factors: pd.Series) -> Fit:
    """Widen or narrow each term's interval by the ratio of the replicates' spread to its standard error."""

    def scaled(table: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
        centre, by = table["estimate"].astype(float), by.astype(float)
        return table.assign(**{end: centre + (table[end] - centre) * by for end in ("lower", "upper")})

    own = fit.effects["model"].isin(["selected", "added"])
    exposures = fit.effects["model"] == "exposure"
    effects = scaled(fit.effects, fit.effects["term"].map(factors).astype(float).where(own | exposures, 1.0))
    intervals = fit.intervals.copy()
    intervals.loc[effects.loc[own, "term"]] = effects.loc[own, ["lower", "upper"]].to_numpy(float)
    curves = scaled(fit.curves, fit.curves["covariate"].map(factors.groupby(fit.terms["covariate"]).mean()))
    return replace(
        fit,
        effects=effects,
        curves=curves,
        intervals=holding_estimates(intervals, fit.coefficients.to_numpy()),
    )


def _percentiles(draws: np.ndarray, tail: float) -> np.ndarray:
    # The (B + 1) p-th order statistic, which does not narrow the interval when replicates are few.
    return np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")


def _bias_corrected(draws: np.ndarray, share_below: np.ndarray, tail: float) -> np.ndarray:
    """Efron's limits, at the levels Phi(2 z0 ± z)."""
    half = 0.5 / len(draws)
    levels = ndtr(2 * ndtri(np.clip(share_below, half, 1 - half))[:, None] + ndtri([tail, 1 - tail]))
    return np.array([np.quantile(column, pair) for column, pair in zip(draws.T, levels, strict=True)]).T


def _hull(*parts: np.ndarray) -> np.ndarray:
    stacked = np.concatenate(parts)
    return np.array([stacked.min(axis=0), stacked.max(axis=0)])
