"""The two stages of the adaptive elastic net: their weights and their (lambda1, lambda2) grids."""

import numpy as np

from .search import Search

LAMBDA2 = (1.0, 0.75, 0.5, 0.25)
LAMBDA1_STEPS = 30
# The grid ends where the penalty would drop a typical covariate only if its z statistic were below this.
_SMALLEST_Z = 0.02


def first_weights(search: Search) -> np.ndarray:
    """The plain elastic net's; zero marks a coefficient that is not penalised."""
    return search.selectable.astype(float)


def adaptive_weights(search: Search, beta: np.ndarray) -> np.ndarray:
    """|beta| to the power -r, with 1 / n in place of a zero (Zou and Zhang, 2009)."""
    sizes = np.where(beta == 0, 1 / len(search.model.cases), np.abs(beta))
    return search.selectable * sizes**-search.options.weight_exponent


def tuning_grid(
    search: Search,
    stage: int,
    weights: np.ndarray,
    hessian: np.ndarray,
    linear: np.ndarray,
    lambda2: tuple[float, ...] = LAMBDA2,
    steps: int = LAMBDA1_STEPS,
) -> np.ndarray:
    """(lambda1, lambda2) rows for stage 0 or 1, with lambda1 falling within each lambda2.

    Unless the user sets it, lambda1 starts where the quadratic problem (hessian, linear) selects nothing.
    """
    options = search.options
    if options.tuning:
        return np.array([options.tuning[2 * stage : 2 * stage + 2]], float)
    mixes = sorted(set(options.lambda2 or lambda2), reverse=True)
    if options.lambda1:
        strengths = np.unique(options.lambda1)[::-1]
    elif not search.selectable.any():
        strengths = np.zeros(1)
    else:
        free, penalised = ~search.selectable, search.selectable
        base = np.linalg.lstsq(hessian[np.ix_(free, free)], linear[free])[0]
        pull = np.abs(linear - hessian[:, free] @ base)[penalised] / weights[penalised]
        unit = np.sqrt(np.abs(hessian.diagonal()))[penalised] / weights[penalised]
        upper_quartile = np.interp(0.75 * (len(unit) - 1), np.arange(len(unit)), np.sort(unit))
        lowest = _SMALLEST_Z * upper_quartile + 1e-12
        highest = 1.05 * pull.max() / min([mix for mix in mixes if mix > 0], default=1.0)
        # Written out, as NumPy's quantile and geomspace would take a tenth of a small replicate's time.
        strengths = lowest * max(highest / lowest, 10) ** (np.arange(steps)[::-1] / max(steps - 1, 1))
    return np.column_stack([np.tile(strengths, len(mixes)), np.repeat(mixes, len(strengths))])
