"""The Laplace log-likelihood, its exact gradient and an approximate information matrix.

    eta = offset + X beta + b,   b ~ N(0, Sigma)
    l = sum log p(y | eta) - b' Sigma⁻¹ b / 2 - log |I + Sigma W| / 2,   at the mode of b

Throughout, a = Sigma⁻¹ b, P = (Sigma⁻¹ + W)⁻¹ and V = Sigma + W⁻¹. Sigma is the sum of the effects'
covariances, and theta holds their parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln

from ..effects import EffectSum, Prior, Working
from ..errors import NumericalError

TIGHT_MODE = 1e-8
_MODE_ITERATIONS = 200
_SINGULAR = 1e-5
# A factorisation at older weights still gives a fast iteration while eta has moved less than this.
_STALE_DRIFT = 0.4
_SAFE_STEP, _SAFE_STEEP_STEP, _LONGEST_FORECAST = 0.5, 1e-3, 1.0


def rough_cases(cases: np.ndarray, upper: np.ndarray | None) -> np.ndarray:
    """The counts with a guess at each hidden one, for starting values and sizes."""
    return cases if upper is None else (cases + np.minimum(upper, 2 * cases + 10)) / 2


@dataclass(frozen=True, eq=False)
class Model:
    """Counts, design and effects. With `upper`, a count is only known to lie from `cases` to it.

    A `lean` model is factorised once a point, at a forecast of the mode, wherever the forecast proves close.
    """

    cases: np.ndarray
    design: np.ndarray
    offset: np.ndarray
    effects: EffectSum
    upper: np.ndarray | None = None
    lean: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.effects.names

    @property
    def bounds(self) -> np.ndarray:
        """Of theta, shape (2, len(theta))."""
        return self.effects.bounds

    @cached_property
    def rough_cases(self) -> np.ndarray:
        return rough_cases(self.cases, self.upper)

    @cached_property
    def log_factorials(self) -> float:
        return float(gammaln(self.cases + 1).sum())


class Point:
    """The likelihood at one (beta, theta). `near` is an evaluated point whose mode starts the search."""

    def __init__(
        self,
        model: Model,
        beta: np.ndarray,
        theta: np.ndarray,
        near: "Point | None" = None,
        tolerance: float = TIGHT_MODE,
    ) -> None:
        self.model, self.beta, self.theta = model, beta, theta
        self._fixed = model.offset + model.design @ beta
        same_prior = near is not None and near.model.effects is model.effects and (near.theta == theta).all()
        if near and same_prior and near.model.cases is model.cases:
            self.prior: Prior = near.prior
            self.working: Working = near.working
        else:
            self.prior = near.prior.of_counts(model) if near and same_prior else Prior(model, theta)
            self._factorise(self._forecast(near) if near else np.log(model.rough_cases + 0.5))
        self.effect, self.dual = self._find_mode(tolerance)
        self.eta: np.ndarray = self._fixed + self.effect
        joint = self._joint_density(self.effect, self.dual) - model.log_factorials
        self.log_likelihood = joint + self._determinant_term(near, tolerance)
        if not np.isfinite(self.log_likelihood):
            raise NumericalError("The likelihood is not finite.")

    def _forecast(self, near: "Point") -> np.ndarray:
        """The mode, to first order from a point whose factorisation is at hand."""
        if not self.model.lean or near.model.effects is not self.model.effects:
            return near.eta
        working, push = near.working, self._fixed - near._fixed
        if (near.theta != self.theta).any():
            push = push + (self.theta - near.theta)[: len(near.directions)] @ near.directions
        surprise = self.prior.family.score_and_weight(self.model.cases, near.eta)[0] - near.dual
        move = push + working.solve(surprise - working.weights * push)[0]
        return near.eta + np.clip(move, -_LONGEST_FORECAST, _LONGEST_FORECAST)

    def _determinant_term(self, near: "Point | None", tolerance: float) -> float:
        """-log |I + Sigma W| / 2 at the mode: to first order from the weights at hand, or else exactly."""
        drift = self.eta - self.working.eta
        if self.model.lean and near and "inverse_terms" in vars(near):
            slope = drift * self.prior.family.log_weight_slope(self.eta)
            shares = np.minimum(near.inverse_terms[0] * self.working.weights, 1)
            if shares @ slope**2 / 4 < tolerance:
                return -(self.working.log_determinant + shares @ slope) / 2
        if np.abs(drift).max() > tolerance:
            self._factorise(self.eta)
        return -self.working.log_determinant / 2

    def _factorise(self, eta: np.ndarray) -> None:
        self.working = Working(self.prior, eta, *self.prior.family.score_and_weight(self.model.cases, eta))

    def _joint_density(self, effect: np.ndarray, dual: np.ndarray) -> float:
        data = self.prior.family.log_density(self.model.cases, self._fixed + effect)
        return float(data.sum() - effect @ dual / 2)

    def _find_mode(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method on (b, a), which keeps a factorisation for as long as it serves."""
        start = self.working
        effect, dual = start.solve(start.weights * (start.eta - self._fixed) + start.score)
        if np.max(self._fixed + effect - start.eta) > 4 * _SAFE_STEP:
            zero = np.zeros_like(effect)
            if not self._joint_density(effect, dual) > self._joint_density(zero, zero):
                effect, dual = zero, zero
        # Near the end of a hidden count's range the weight changes fast, so no step is safe and no weight lasts.
        size, previous, steep = np.inf, np.inf, self.model.upper is not None
        for _ in range(_MODE_ITERATIONS):
            eta = self._fixed + effect
            drift = np.abs(eta - self.working.eta).max()
            if not np.isfinite(drift):
                break
            if size < tolerance:
                return effect, dual
            if drift > _STALE_DRIFT or (steep and size > previous / 3):
                self._factorise(eta)
            score = self.prior.family.score_and_weight(self.model.cases, eta)[0]
            step, dual_step = self.working.solve(score - dual)
            previous, size = size, np.abs(step).max()
            if previous <= size < 1e-5:  # Rounding error has taken over.
                size = 0.0
            share = (
                1.0
                if size < (_SAFE_STEEP_STEP if steep else _SAFE_STEP)
                else self._step_share(effect, dual, step, dual_step)
            )
            effect, dual = effect + share * step, dual + share * dual_step
        raise NumericalError("The mode of the area effects was not found.")

    def _step_share(
        self, effect: np.ndarray, dual: np.ndarray, step: np.ndarray, dual_step: np.ndarray
    ) -> float:
        here, share = self._joint_density(effect, dual), 1.0
        while (
            share > 1e-12 and not self._joint_density(effect + share * step, dual + share * dual_step) >= here
        ):
            share /= 2
        return share

    @cached_property
    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        return self.working.inverse_terms()

    @cached_property
    def determinant_pull(self) -> np.ndarray:
        """The derivative of -log |I + Sigma W| / 2 in eta."""
        slope = self.prior.family.log_weight_slope(self.eta)
        return -0.5 * self.inverse_terms[0] * self.working.weights * slope

    @cached_property
    def skew(self) -> tuple[np.ndarray, np.ndarray]:
        """P and Sigma⁻¹ P times that pull. The first is, to first order, the mean of b less its mode."""
        return self.working.solve(self.determinant_pull)

    @cached_property
    def directions(self) -> list[np.ndarray]:
        """dSigma/dtheta a."""
        return self.prior.derivatives(self.dual)

    @property
    def all_directions(self) -> list[np.ndarray]:
        return self.directions + self.prior.family_derivatives(self.dual)

    @cached_property
    def gradient(self) -> np.ndarray:
        """In (beta, theta), with the mode's dependence on both."""
        variances, traces = self.inverse_terms
        shift, implicit = self.skew
        pull = self.dual / 2 + implicit
        theta = [
            pull @ direction - trace / 2 for direction, trace in zip(self.directions, traces, strict=True)
        ]
        for density, score, log_weight in self.prior.family.parameter_slopes(self.model.cases, self.eta):
            theta.append(density.sum() - variances @ (self.working.weights * log_weight) / 2 + shift @ score)
        return np.concatenate([(self.dual + implicit) @ self.model.design, theta])

    def information(self, columns: np.ndarray) -> np.ndarray:
        """X' V⁻¹ X for beta[columns], then the average information for theta."""
        matrix = self.working.gram(np.column_stack([self.model.design[:, columns], *self.all_directions]))
        count = len(columns)
        matrix[count:, count:] /= 2
        matrix[:count, count:] = matrix[count:, :count] = 0  # Zero in expectation.
        return matrix

    def covariance(self, support: np.ndarray) -> np.ndarray:
        """Of the coefficients in `support`, by the inverse information."""
        return covariance(self.working.gram(self.model.design[:, support]))


def covariance(information: np.ndarray) -> np.ndarray:
    lower, failed = lapack.dpotrf(information, lower=True)
    if failed or not len(lower) or lower.diagonal().min() < _SINGULAR * lower.diagonal().max():
        return np.linalg.pinv(information, rcond=1e-14, hermitian=True)
    half = lapack.dtrtri(lower, lower=True)[0]
    return half.T @ half
