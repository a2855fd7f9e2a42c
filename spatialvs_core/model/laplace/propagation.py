"""The likelihood of a study with censored counts, by expectation propagation (Minka, 2001).

The chance of a range is flat within it and steep at its ends, so its curvature at the mode, which is all that
Laplace's method sees, understates what it says. Variances then come out too large, and slopes too small. Here each
row has a site instead, fitted to its chance over all the values of eta that the other rows allow. With W the
sites' weights, b the mean of the effects, and s and Z a cavity's variance and the chance of the row under it,

    l = sum [log Z + s a² / 2 + log(1 + s W) / 2] - b' a / 2 - log |I + Sigma W| / 2

This is stationary in the sites, so its gradient is that of a normal model with the sites held.
"""

from typing import NamedTuple

import numpy as np

from ..effects import Prior, Working
from ..errors import NumericalError
from .sites import Cavities, Sites, match

_SWEEPS, _HALVINGS = 200, 20
_LEAST_VARIANCE, _LEAST_KEPT = 1e-12, 1e-12
# A step that promises less moves no row by much more than the width over which its chance is averaged.
_SAFE_GAIN = 1.0
_ROUNDING, _LEAST_DAMPING = 1e-7, 0.1
_LOG_SIZE_STEP = 1e-3


class Ranges(NamedTuple):
    """The limits of each count, which are equal where it is known."""

    lower: np.ndarray
    upper: np.ndarray


class Factorised(NamedTuple):
    """The normal model at one set of weights, with its `inverse_terms` and the variances of its cavities."""

    working: Working
    inverse_terms: tuple[np.ndarray, list[float]]
    cavity_variance: np.ndarray

    @classmethod
    def at(cls, prior: Prior, sites: Sites) -> "Factorised":
        working = Working(prior, *sites)
        terms = working.inverse_terms()
        variance = np.maximum(terms[0], _LEAST_VARIANCE)
        return cls(working, terms, variance / np.maximum(1 - variance * sites.weights, _LEAST_KEPT))


class Posterior:
    """A normal approximation with mean `effect`, and the `sites` that its cavities ask for."""

    def __init__(
        self,
        ranges: Ranges,
        prior: Prior,
        normal: Factorised,
        fixed: np.ndarray,
        effect: np.ndarray,
        dual: np.ndarray,
    ) -> None:
        self._ranges, self._prior, self._fixed = ranges, prior, fixed
        self.normal, self.effect, self.dual, self.eta = normal, effect, dual, fixed + effect
        self.cavities = Cavities(self.eta - normal.cavity_variance * dual, normal.cavity_variance)
        self.sites, self._log_chances = match(*ranges, prior.counts.size, self.cavities, self.eta)
        self.surprise = self.sites.score_at(self.eta) - dual

    @property
    def log_likelihood(self) -> float:
        variance, working = self.cavities.variance, self.normal.working
        own = self._log_chances + (variance * self.dual**2 + np.log1p(variance * working.weights)) / 2
        return float(own.sum() - (self.effect @ self.dual + working.log_determinant) / 2)

    @property
    def size_slope(self) -> float:
        """The derivative in the logarithm of a negative binomial's size: a central difference, at these cavities."""
        larger, smaller = (
            match(*self._ranges, self._prior.counts.size * np.exp(step), self.cavities, self.eta)[1]
            for step in (_LOG_SIZE_STEP, -_LOG_SIZE_STEP)
        )
        return float((larger - smaller).sum() / (2 * _LOG_SIZE_STEP))

    @property
    def weight_gap(self) -> float:
        """How far the factorised weights are from those asked for, in units of log-likelihood."""
        changes = self.normal.inverse_terms[0] * (self.sites.weights - self.normal.working.weights)
        return float(changes @ changes / 4)

    def stepped(self, normal: Factorised, damping: float) -> "Posterior":
        """The posterior after a Newton step in the mean, which is halved while it goes far past the peak."""
        step, dual_step = normal.working.solve(self.surprise)
        rise, share = self.surprise @ step, damping
        for _ in range(_HALVINGS):
            effect, dual = self.effect + share * step, self.dual + share * dual_step
            moved = Posterior(self._ranges, self._prior, normal, self._fixed, effect, dual)
            if share**2 * rise / 2 < _SAFE_GAIN or moved.surprise @ step > -rise / 2:
                break
            share /= 2
        return moved


def propagate(ranges: Ranges, prior: Prior, fixed: np.ndarray, sites: Sites, gap: float) -> Posterior:
    """Update every site at once until they are within `gap` of settling, in units of log-likelihood.

    A factorisation is kept for as long as its weights serve.
    """
    normal = Factorised.at(prior, sites)
    posterior = Posterior(ranges, prior, normal, fixed, *normal.working.solve(sites.score_at(fixed)))
    previous, damping = np.inf, 1.0
    for _ in range(_SWEEPS):
        surprise, weight_gap = posterior.surprise, posterior.weight_gap
        left = weight_gap + surprise @ normal.working.solve(surprise)[0] / 2
        if left < gap or previous <= left < _ROUNDING:
            return posterior
        # Sites that share one effect can all make up for the same shortfall, and so swing to and fro.
        damping = max(damping / 2, _LEAST_DAMPING) if left > 0.8 * previous else min(1.5 * damping, 1.0)
        previous = left
        if weight_gap > gap / 2:
            weights = damping * posterior.sites.weights + (1 - damping) * normal.working.weights
            normal = Factorised.at(prior, Sites(posterior.eta, posterior.dual + surprise, weights))
        posterior = posterior.stepped(normal, damping)
    raise NumericalError("The approximation for the censored counts did not settle.")
