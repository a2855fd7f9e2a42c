"""The mean count of any sum of areas, with an uncertainty that allows for their correlation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

_SPREADS = np.linspace(0, 0.6, 25)  # Of a place's own effect on the log rate.


class Sums(NamedTuple):
    """For each place, the centre and the standard deviation of the logarithm of its mean count."""

    log_mean: np.ndarray
    sd: np.ndarray


@dataclass(frozen=True, eq=False)
class Totals:
    """What is known of each area's mean count over all its periods.

    Attributes
    ----------
    log_mean, sd : ndarray, shape (areas,)
        As in `Sums`.
    errors : ndarray, shape (areas, draws)
        From `joint.total_errors`. They give the correlations, and `sd` the sizes.
    cases : ndarray, shape (areas,)
        NaN where known only as a range.
    """

    log_mean: np.ndarray
    sd: np.ndarray
    errors: np.ndarray
    cases: np.ndarray

    def summed(self, members: sparse.csr_array, own_effect: float | None = 0.0) -> Sums:
        """The sums over `members`, which has a row of ones and zeros for each place.

        Smoothing assumes that nothing happens at a place's border, and hides what does. So each place of several
        areas may have an effect of its own, of standard deviation `own_effect`; if None, the places' counts say.
        """
        variance = np.minimum(self.sd, 1) ** 2
        means = np.exp(self.log_mean + variance / 2)
        sizes = self.sd / np.maximum(np.sqrt(np.mean(np.square(self.errors), axis=1)), 1e-12)
        total = members @ means
        spread = np.mean(
            np.square((members * (means * sizes)).astype(np.float32) @ self.errors), axis=1, dtype=float
        )

        # The information that the counts hold about such an effect, and what they show that the fit does not.
        exact = ~np.isnan(self.cases)
        information = np.maximum(total - spread, 0) * (members @ (means * exact)) / total
        surprise = members @ np.where(exact, self.cases - means, 0)
        several = members.sum(axis=1) > 1
        if own_effect is None:
            own_effect = _likeliest_spread(surprise[several], information[several])
        share = several * information * own_effect**2 / (1 + information * own_effect**2)
        total, spread = total + share * surprise, spread + share * information

        log_variance = spread / total**2
        centre = np.log(total) - np.minimum(log_variance, 1) / 2
        return Sums(
            np.where(several, centre, members @ self.log_mean),
            np.where(several, np.sqrt(log_variance), members @ self.sd),
        )


def _likeliest_spread(surprise: np.ndarray, information: np.ndarray) -> float:
    """The posterior mean of the spread s, given that each surprise has the variance I + s² I²."""
    grown = 1 + np.outer(_SPREADS**2, information)
    log_likelihood = (_SPREADS[:, None] ** 2 * surprise**2 / grown - np.log(grown)).sum(axis=1) / 2
    weights = np.exp(log_likelihood - log_likelihood.max())
    return float(weights @ _SPREADS / weights.sum())
