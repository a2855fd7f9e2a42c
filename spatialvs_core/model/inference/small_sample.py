"""What estimating theta does to a coefficient's standard error, to first order.

Maximum likelihood takes the variances too small, as it forgets that the coefficients were fitted; and a standard
error that rests on few independent pieces, such as a smooth covariate's or a group's, is itself uncertain. So each
variance is moved by the step from maximum likelihood to REML, and given Satterthwaite's degrees of freedom.
"""

import numpy as np

from ..laplace.expansion import Expansion
from ..laplace.likelihood import Point

# Each entry of theta is normal about its typical value: 95% of this weak prior is within a factor of 50.
PRIOR_SD = 2.0
_MOST_BIAS, _FEWEST_FREEDOM, _MOST_FREEDOM = 0.5, 3.0, 1e6


def theta_precision(point: Point) -> np.ndarray:
    return point.information(np.empty(0, int)) + np.eye(len(point.theta)) / PRIOR_SD**2


class SmallSample:
    def __init__(self, expansion: Expansion) -> None:
        prior, whitened = expansion.point.prior, np.ascontiguousarray(expansion.whitened.T)
        self._expansion = expansion
        self._theta_covariance = np.linalg.inv(theta_precision(expansion.point))
        # Minus the slope of X' V⁻¹ X in each entry of theta, shape (theta, p, p).
        rows = [np.array(prior.derivatives(v) + prior.family_derivatives(v)) @ whitened.T for v in whitened]
        self._slopes = np.stack(rows, axis=1)

    def __call__(self, support: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the coefficients of a model, the factor on each standard error and its degrees of freedom."""
        covariance = self._expansion.covariance(support)
        pulled = covariance @ self._slopes[:, support][:, :, support]
        growth = (pulled * covariance).sum(axis=2) / np.maximum(covariance.diagonal(), 1e-300)
        to_reml = self._theta_covariance @ pulled.trace(axis1=1, axis2=2) / 2
        remaining = 1 - np.clip(to_reml @ growth, 0, _MOST_BIAS)
        spread = (growth * (self._theta_covariance @ growth)).sum(axis=0)
        return remaining**-0.5, np.clip(
            2 * remaining / np.maximum(spread, 1e-12), _FEWEST_FREEDOM, _MOST_FREEDOM
        )

    def theta_gain(self, moves: np.ndarray) -> np.ndarray:
        """The deviance that estimating theta again would win back after each of these moves of beta."""
        point = self._expansion.point
        gradients = point.gradient[len(point.beta) :] - moves @ (
            self._expansion.whitened.T @ np.transpose(point.all_directions)
        )
        gradients += np.einsum("mi,tij,mj->mt", moves, self._slopes, moves, optimize=True) / 2
        return (gradients @ self._theta_covariance * gradients).sum(axis=1)
