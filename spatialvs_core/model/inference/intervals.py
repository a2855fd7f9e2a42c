"""From bootstrap replicates to intervals and selection frequencies."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ..problem import Problem
from ..result import Fit

_TOLERABLE_FAILURES = 0.01
# Replicates that should lie beyond each limit for it to be steady.
_TAIL_REPLICATES = 5


def with_replicates(problem: Problem, fit: Fit, rows: np.ndarray) -> Fit:
    """`fit` with the intervals from the rows of `draw_replicates`."""
    if not len(rows):
        return fit
    names, parameters = fit.coefficients.index, fit.theta_intervals.index
    good = rows[np.isfinite(rows).all(axis=1)]
    fit = replace(fit, failed_replicates=len(rows) - len(good), warnings=list(fit.warnings))
    tail = (1 - problem.options.level) / 2
    if fit.failed_replicates > _TOLERABLE_FAILURES * len(rows):
        fit.warnings.append(
            f"{fit.failed_replicates} of {len(rows)} bootstrap replicates failed and were left out, so the "
            "intervals may be too narrow. More cases per area or fewer covariates would help."
        )
    if len(good) < (enough := round(_TAIL_REPLICATES / tail)):
        fit.warnings.append(
            f"The intervals rest on only {len(good)} bootstrap replicates and will move with the seed. "
            f"Use at least {enough}, and 1,000 or more for publication."
        )
    if not len(good):
        return fit

    betas, forced, log_thetas = np.split(good, [len(names), 2 * len(names)], axis=1)
    thetas = np.exp(log_thetas)
    beta, theta = fit.coefficients.to_numpy(), np.array([getattr(fit, name) for name in parameters])
    if problem.options.bootstrap_kind == "published":
        limits = _bias_corrected(betas, (betas <= beta).mean(axis=0), tail)
        theta_limits = _bias_corrected(thetas, (thetas <= theta).mean(axis=0), tail)
    else:
        # Selection piles replicates on zero, so alone it would give a rarely selected covariate the interval
        # (0, 0), a certainty that the data do not hold. The forced estimates say how large it could be.
        limits = _hull(_percentiles(betas, tail), _percentiles(forced, tail), beta[None])
        below = ((thetas < theta).mean(axis=0) + (thetas <= theta).mean(axis=0)) / 2
        theta_limits = _hull(_percentiles(thetas, tail), _bias_corrected(thetas, below, tail), theta[None])
    return replace(
        fit,
        intervals=pd.DataFrame(limits.T, names, ["lower", "upper"]),
        theta_intervals=pd.DataFrame(theta_limits.T, parameters, ["lower", "upper"]),
        selection_frequency=pd.Series((betas != 0).mean(axis=0), names),
        replicates=pd.DataFrame(betas, columns=names),
        theta_replicates=pd.DataFrame(thetas, columns=parameters),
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
