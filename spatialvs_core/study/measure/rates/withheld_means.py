"""What withheld counts hold on average, judged only from the counts that are shown and from how many are withheld.

Risk differs between areas, so small counts lean lower than one Poisson rate would have them. Ignoring that would
raise every expected count, and lower every relative risk.
"""

import numpy as np

from .suppressed_cells import moments_within

RISKS = np.geomspace(0.02, 50, 41)
_LEAST_SPREAD = 0.1  # Of the log risk. A narrower distribution would fall between the RISKS.
_MOST_COUNTS = 50_000  # As many as it takes to see how risk is spread.
_TABLE_ROWS = 200


def means_of_withheld(
    mean: np.ndarray, lower: np.ndarray, upper: np.ndarray, withheld: np.ndarray
) -> np.ndarray:
    """The mean of each `withheld` count, if all are Poisson with `mean` times a lognormal risk.

    Each count lies from `lower` to `upper`, and the withheld ones have the same range.
    """
    some = np.linspace(0, len(mean) - 1, min(len(mean), _MOST_COUNTS)).astype(int)
    shares = _shares_of_risks(_chances(mean[some], lower[some], upper[some]))

    # The answer depends on nothing but a count's own mean, so a table of those will do.
    means = np.geomspace(mean[withheld].min(), mean[withheld].max(), _TABLE_ROWS)
    least, most = (np.full(_TABLE_ROWS, end[withheld][0]) for end in (lower, upper))
    posterior = shares * _chances(means, least, most)
    within = moments_within(np.outer(means, RISKS), least[:, None], most[:, None])[0]
    return np.interp(mean[withheld], means, (posterior * within).sum(axis=1) / posterior.sum(axis=1))


def _shares_of_risks(chances: np.ndarray) -> np.ndarray:
    """The share of areas that has each of the RISKS, in the lognormal distribution that fits best."""
    from scipy.optimize import minimize
    from scipy.special import softmax

    def shares(centre: float, spread: float) -> np.ndarray:
        return np.asarray(softmax(-0.5 * ((np.log(RISKS) - centre) / spread) ** 2))

    limits = [(-3, 3), (_LEAST_SPREAD, 3)]
    best = minimize(lambda at: -np.log(chances @ shares(*at)).mean(), [0, 0.5], bounds=limits)
    return shares(*best.x)


def _chances(mean: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The likelihood of each count or range (rows) under each risk (columns), against its best."""
    from scipy.special import gammaincc, xlogy

    means, lower, upper = np.outer(mean, RISKS), lower[:, None], upper[:, None]
    inside = gammaincc(upper + 1, means) - np.where(lower > 0, gammaincc(np.maximum(lower, 1), means), 0)
    logs = np.where(lower == upper, xlogy(lower, means) - means, np.log(inside.clip(1e-300)))
    return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True))).clip(1e-100)
