"""The Laplace log-likelihood, its exact gradient and an approximate information matrix.

    eta = offset + X beta + b,   b ~ N(0, Sigma)
    l = sum log p(y | eta) - b' Sigma⁻¹ b / 2 - log |I + Sigma W| / 2,   at the mode of b

Throughout, a = Sigma⁻¹ b, P = (Sigma⁻¹ + W)⁻¹ and V = Sigma + W⁻¹. Sigma is the sum of the effects'
covariances, and theta holds their parameters.

With censored counts the likelihood is that of `propagation`, and b is the mean of the effects in place of the mode.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln

from ..effects import EffectSum, Prior, Working
from ..errors import NumericalError
from .propagation import Posterior, Ranges, propagate
from .sites import Cavities, Sites, match

TIGHT_MODE = 1e-8
_MODE_ITERATIONS = 200
_SINGULAR = 1e-5
# A factorisation at older weights still gives a fast iteration while eta has moved less than this.
_STALE_DRIFT = 0.4
# Among many rows a few always move further, so a large model keeps it up to this, for as long as the steps shrink fast.
_TOO_STALE = 1.0
_SAFE_STEP, _LONGEST_GUESSED_STEP = 0.5, 1.0
# A tolerance below this is for the gradient, whose error goes as the root of the gap that the sites leave.
_FINE_TOLERANCE = 1e-4


def rough_cases(cases: np.ndarray, upper: np.ndarray | None) -> np.ndarray:
    """The counts with a guess at each censored one, for starting values and sizes."""
    return cases if upper is None else (cases + np.minimum(upper, 2 * cases + 10)) / 2


@dataclass(frozen=True, eq=False)
class Model:
    """Counts, design and effects. With `upper`, a count is only known to lie from `cases` to it.

    A `large` model is factorised only once for each `Point`, at a guess of the mode, if the guess proves close.
    """

    cases: np.ndarray
    design: np.ndarray
    offset: np.ndarray
    effects: EffectSum
    upper: np.ndarray | None = None
    large: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.effects.names

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest theta, shape (2, len(theta))."""
        return self.effects.bounds

    @cached_property
    def rough_cases(self) -> np.ndarray:
        return rough_cases(self.cases, self.upper)

    @cached_property
    def log_factorials(self) -> float:
        return float(gammaln(self.cases + 1).sum())


class Point:
    """The likelihood at one (beta, theta). `near` is an evaluated point whose mode starts the search.

    The mode is found to within `tolerance`. A large model's log-likelihood may be off by that much, or by `slack`.
    """

    def __init__(
        self,
        model: Model,
        beta: np.ndarray,
        theta: np.ndarray,
        near: "Point | None" = None,
        tolerance: float = TIGHT_MODE,
        slack: float = 0.0,
    ) -> None:
        self.model, self.beta, self.theta = model, beta, theta
        self._fixed = model.offset + model.design @ beta
        same_prior = near is not None and near.model.effects is model.effects and (near.theta == theta).all()
        self.prior: Prior = near.prior if near and same_prior else Prior(model, theta)
        self.working: Working
        # A `linearised` copy has other counts than those that its factorisation was made for.
        self._factorised_cases: np.ndarray = model.cases
        self._posterior: Posterior | None = None
        if model.upper is None:
            if near and same_prior and near._factorised_cases is model.cases:
                self.working = near.working
            else:
                self._factorise(self._guess_mode(near) if near else np.log(model.cases + 0.5))
            self.effect, self.dual = self._find_mode(tolerance)
            self.eta: np.ndarray = self._fixed + self.effect
            joint = self._joint_density(self.effect, self.dual) - model.log_factorials
            self.log_likelihood = joint + self._determinant_term(near, tolerance, slack)
        else:
            self._posterior = found = self._propagate(Ranges(model.cases, model.upper), near, tolerance)
            self.working, self.log_likelihood = found.normal.working, found.log_likelihood
            self.effect, self.dual, self.eta = found.effect, found.dual, found.eta
        if not np.isfinite(self.log_likelihood):
            raise NumericalError("The likelihood is not finite.")

    def linearised(self, model: Model, beta: np.ndarray) -> "Point":
        """A first-order guess of the point with this theta, but with the counts of `model` and `beta`.

        It borrows this point's factorisation, so it serves only to propose a step.
        """
        _ = self.skew  # Worked out now, so that the copy borrows it.
        guess = copy(self)
        for name in ("gradient", "directions"):
            vars(guess).pop(name, None)
        guess.model, guess.beta, guess._fixed = model, beta, model.offset + model.design @ beta
        move, dual_move = guess._mode_move(self)
        guess.eta = self.eta + np.clip(move, -_LONGEST_GUESSED_STEP, _LONGEST_GUESSED_STEP)
        guess.effect, guess.dual = guess.eta - guess._fixed, self.dual + dual_move
        # Exact if the counts are the same and the likelihood is quadratic, as its gradient in eta is a.
        guess.log_likelihood += (guess._fixed - self._fixed) @ (self.dual + guess.dual) / 2
        return guess

    def _propagate(self, ranges: Ranges, near: "Point | None", tolerance: float) -> Posterior:
        """Run expectation propagation from the sites of `near` or, if those are too far off, from the counts."""
        gap = tolerance * min(tolerance / _FINE_TOLERANCE, 1)
        if near and near._posterior:
            with suppress(NumericalError):
                sites = self._guess_sites(ranges, near, near._posterior)
                return propagate(ranges, self.prior, self._fixed, sites, gap)
        eta = np.log(self.model.rough_cases + 0.5)
        sites = Sites(eta, *self.prior.counts.score_and_weight(self.model.rough_cases, eta))
        return propagate(ranges, self.prior, self._fixed, sites, gap)

    def _guess_sites(self, ranges: Ranges, near: "Point", posterior: Posterior) -> Sites:
        """The sites, from a first-order guess of the cavities."""
        sites, size = posterior.sites, self.prior.counts.size
        if near.model.cases is not self.model.cases:
            sites = match(*ranges, size, posterior.cavities, near.eta)[0]
        if near.model.effects is not self.model.effects:
            return sites
        shift = self._shift_from(near)
        move, dual_move = near.working.solve(
            sites.score_at(near.eta) - near.dual - near.working.weights * shift
        )
        share = _LONGEST_GUESSED_STEP / np.maximum(np.abs(shift + move), _LONGEST_GUESSED_STEP)
        eta, dual = near.eta + share * (shift + move), near.dual + share * dual_move
        variance = np.maximum(posterior.cavities.variance - near.prior.noise, 1e-12) + self.prior.noise
        return match(*ranges, size, Cavities(eta - variance * dual, variance), eta)[0]

    def _shift_from(self, near: "Point") -> np.ndarray:
        """How the change of parameters from `near` would move eta if a were held."""
        shift = self._fixed - near._fixed
        if (near.theta != self.theta).any():
            shift = shift + (self.theta - near.theta)[: len(near.directions)] @ near.directions
        return shift

    def _guess_mode(self, near: "Point") -> np.ndarray:
        """The mode, to first order from a point whose factorisation is at hand."""
        if not self.model.large or near.model.effects is not self.model.effects:
            return near.eta
        return near.eta + np.clip(self._mode_move(near)[0], -_LONGEST_GUESSED_STEP, _LONGEST_GUESSED_STEP)

    def _mode_move(self, near: "Point") -> tuple[np.ndarray, np.ndarray]:
        """How eta and a differ from those of `near`, to first order."""
        working, shift = near.working, self._shift_from(near)
        surprise = self.prior.counts.score_and_weight(self.model.cases, near.eta)[0] - near.dual
        move, dual_move = working.solve(surprise - working.weights * shift)
        return shift + move, dual_move

    def _determinant_term(self, near: "Point | None", tolerance: float, slack: float) -> float:
        """-log |I + Sigma W| / 2 at the mode: to first order from the weights at hand, or else exactly."""
        drift = self.eta - self.working.eta
        if self.model.large and near and "inverse_terms" in vars(near):
            slope = drift * self.prior.counts.log_weight_slope(self.eta)
            shares = np.minimum(near.inverse_terms[0] * self.working.weights, 1)
            if shares @ slope**2 / 4 < max(tolerance, slack):
                return -(self.working.log_determinant + shares @ slope) / 2
        if np.abs(drift).max() > tolerance:
            self._factorise(self.eta)
        return -self.working.log_determinant / 2

    def _factorise(self, eta: np.ndarray) -> None:
        self.working = Working(self.prior, eta, *self.prior.counts.score_and_weight(self.model.cases, eta))

    def _joint_density(self, effect: np.ndarray, dual: np.ndarray) -> float:
        data = self.prior.counts.log_density(self.model.cases, self._fixed + effect)
        return float(data.sum() - effect @ dual / 2)

    def _find_mode(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method on (b, a), which keeps a factorisation for as long as it serves."""
        start = self.working
        effect, dual = start.solve(start.weights * (start.eta - self._fixed) + start.score)
        if np.max(self._fixed + effect - start.eta) > 4 * _SAFE_STEP:
            zero = np.zeros_like(effect)
            if not self._joint_density(effect, dual) > self._joint_density(zero, zero):
                effect, dual = zero, zero
        previous = size = np.inf
        for _ in range(_MODE_ITERATIONS):
            eta = self._fixed + effect
            drift = np.abs(eta - self.working.eta).max()
            if not np.isfinite(drift):
                break
            if size < tolerance:
                return effect, dual
            if drift > _STALE_DRIFT and not (
                self.model.large and drift < _TOO_STALE and size <= previous / 2
            ):
                self._factorise(eta)
            score = self.prior.counts.score_and_weight(self.model.cases, eta)[0]
            step, dual_step = self.working.solve(score - dual)
            previous, size = size, np.abs(step).max()
            if previous <= size < 1e-5:  # Rounding error has taken over.
                size = 0.0
            share = 1.0 if size < _SAFE_STEP else self._step_share(effect, dual, step, dual_step)
            effect, dual = effect + share * step, dual + share * dual_step
        raise NumericalError("The mode of the area effects was not found.")

    def _step_share(
        self, effect: np.ndarray, dual: np.ndarray, step: np.ndarray, dual_step: np.ndarray
    ) -> float:
        """The largest share of a step, among 1, 1/2, 1/4 and so on, that does not lower the joint density."""
        here, share = self._joint_density(effect, dual), 1.0
        while (
            share > 1e-12 and not self._joint_density(effect + share * step, dual + share * dual_step) >= here
        ):
            share /= 2
        return share

    @cached_property
    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        """The diagonal of P, and the trace of V⁻¹ dSigma/dtheta for each parameter but the family's."""
        return self._posterior.normal.inverse_terms if self._posterior else self.working.inverse_terms()

    @property
    def effects_freedom(self) -> float:
        """The degrees of freedom that the effects take up: the trace of P W."""
        return float(self.working.weights @ self.inverse_terms[0])

    @cached_property
    def determinant_pull(self) -> np.ndarray:
        """The derivative of -log |I + Sigma W| / 2 in eta. Sites have weights that eta does not move."""
        if self._posterior:
            return np.zeros_like(self.eta)
        slope = self.prior.counts.log_weight_slope(self.eta)
        return -0.5 * self.inverse_terms[0] * self.working.weights * slope

    @cached_property
    def skew(self) -> tuple[np.ndarray, np.ndarray]:
        """P and Sigma⁻¹ P times that pull. The first is, to first order, the mean of b less its mode."""
        return self.working.solve(self.determinant_pull)

    @cached_property
    def directions(self) -> list[np.ndarray]:
        """How each parameter but the family's would move the effects if a were held: dSigma/dtheta a."""
        return self.prior.derivatives(self.dual)

    @property
    def all_directions(self) -> list[np.ndarray]:
        return self.directions + self.prior.family_derivatives(self.dual)

    @cached_property
    def gradient(self) -> np.ndarray:
        """The log-likelihood's gradient in beta and then theta, with the mode's dependence on both."""
        variances, traces = self.inverse_terms
        shift, implicit = self.skew
        pull = self.dual / 2 + implicit
        theta = [
            pull @ direction - trace / 2 for direction, trace in zip(self.directions, traces, strict=True)
        ]
        if not self._posterior:
            for density, score, log_weight in self.prior.counts.parameter_slopes(self.model.cases, self.eta):
                theta.append(
                    density.sum() - variances @ (self.working.weights * log_weight) / 2 + shift @ score
                )
        elif self.model.effects.dispersion:
            theta.append(self._posterior.size_slope)
        return np.concatenate([(self.dual + implicit) @ self.model.design, theta])

    def information(self, columns: np.ndarray) -> np.ndarray:
        """X' V⁻¹ X for beta[columns], then the average information for theta."""
        matrix = self.working.gram(np.column_stack([self.model.design[:, columns], *self.all_directions]))
        count = len(columns)
        matrix[count:, count:] /= 2
        matrix[:count, count:] = matrix[count:, :count] = 0  # Zero in expectation.
        return matrix

    def covariance(self, support: np.ndarray) -> np.ndarray:
        """The covariance of the coefficients in `support`: the inverse of their information."""
        return covariance(self.working.gram(self.model.design[:, support]))


def covariance(information: np.ndarray) -> np.ndarray:
    """The inverse of an information matrix, or its pseudo-inverse if it is close to singular."""
    lower, failed = lapack.dpotrf(information, lower=True)
    if failed or not len(lower) or lower.diagonal().min() < _SINGULAR * lower.diagonal().max():
        return np.linalg.pinv(information, rcond=1e-14, hermitian=True)
    half = lapack.dtrtri(lower, lower=True)[0]
    return half.T @ half
