"""The Laplace log-likelihood, its exact gradient and an approximate information matrix.

    eta = offset + X beta + b,   b ~ N(0, Sigma),   Sigma = S + tau² I
    l = sum log p(y | eta) - b' Sigma⁻¹ b / 2 - log |I + Sigma W| / 2,   at the mode of b

Throughout, a = Sigma⁻¹ b, P = (Sigma⁻¹ + W)⁻¹ and V = Sigma + W⁻¹. theta is on the log scale.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ..engines import Covariance, Engine
from .families import NegativeBinomial, Poisson

TIGHT_MODE = 1e-8
_MODE_ITERATIONS = 200
# A factorisation at older weights still gives a fast iteration while eta has moved less than this.
_STALE_DRIFT = 0.4
_SAFE_STEP = 0.5


class NumericalError(ArithmeticError):
    """The likelihood cannot be evaluated at these parameters."""


@dataclass(frozen=True, eq=False)
class Model:
    """Counts, design and covariance structure.

    `parameters` names the entries of theta, out of "sigma2", "range", "nugget" and "dispersion" in that order;
    `bounds` has shape (2, len(theta)). Without "range", sigma2 is the variance of an independent effect.
    """

    cases: np.ndarray
    design: np.ndarray
    offset: np.ndarray
    engine: Engine
    parameters: tuple[str, ...]
    bounds: np.ndarray

    @cached_property
    def log_factorials(self) -> float:
        return float(gammaln(self.cases + 1).sum())


class Prior:
    """Everything that depends on theta alone."""

    def __init__(self, model: Model, theta: np.ndarray) -> None:
        self.theta = theta
        self.values = values = dict(zip(model.parameters, np.exp(theta).tolist(), strict=True))
        self.spatial = "range" in values
        self.noise = values.get("nugget", 0.0) if self.spatial else values["sigma2"]
        self.family = NegativeBinomial(values["dispersion"]) if "dispersion" in values else Poisson()
        self.covariance: Covariance = model.engine.covariance(values["sigma2"], values.get("range", np.nan))

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        """dSigma/dtheta times a vector, for each covariance parameter."""
        return self.covariance.derivatives(vector) + ([self.noise * vector] if self.noise else [])

    def draw_effect(self, rng: np.random.Generator) -> np.ndarray:
        effect = self.covariance.draw(rng)
        return effect + np.sqrt(self.noise) * rng.standard_normal(len(effect)) if self.noise else effect


class Working:
    """V factorised at the weights of `eta`.

    The independent effect is folded into the weights, V = S + (tau² + 1 / W), so no engine sees it and it
    costs the sparse approximation no accuracy.
    """

    def __init__(self, prior: Prior, eta: np.ndarray, score: np.ndarray, weights: np.ndarray) -> None:
        self.eta, self.score, self.weights = eta, score, weights
        self._prior = prior
        self._shrink = 1 / (1 + prior.noise * weights) if prior.noise else 1.0
        try:
            self._factor = prior.covariance.factorise(weights * self._shrink)
        except np.linalg.LinAlgError as error:
            raise NumericalError(str(error)) from error
        self.log_determinant = self._factor.log_determinant - float(np.sum(np.log(self._shrink)))
        self.gram = self._factor.gram

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P t and Sigma⁻¹ P t."""
        if not self._prior.noise:
            return self._factor.solve(vector)
        spatial, dual = self._factor.solve(self._shrink * vector)
        return spatial + self._prior.noise * dual, dual

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        """The diagonal of P, and the trace of V⁻¹ dSigma/dtheta for each covariance parameter."""
        variances, range_trace = self._factor.inverse_terms()
        weights, noise = self.weights * self._shrink, self._prior.noise
        traces = [float(weights @ variances), range_trace] if self._prior.spatial else []
        if noise:
            traces.append(noise * float(weights @ (1 - weights * variances)))
            variances = self._shrink * (self._shrink * variances + noise)
        return variances, traces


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
        same_prior = near is not None and near.model.engine is model.engine and (near.theta == theta).all()
        self.prior: Prior = near.prior if near and same_prior else Prior(model, theta)
        if near and same_prior and near.model.cases is model.cases:
            self.working: Working = near.working
        else:
            self._factorise(near.eta if near else np.log(model.cases + 0.5))
        self.effect, self.dual = self._find_mode(tolerance)
        self.eta: np.ndarray = self._fixed + self.effect
        joint = self._joint_density(self.effect, self.dual) - model.log_factorials
        self.log_likelihood = joint - self.working.log_determinant / 2
        if not np.isfinite(self.log_likelihood):
            raise NumericalError("The likelihood is not finite.")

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
        size = np.inf
        for _ in range(_MODE_ITERATIONS):
            eta = self._fixed + effect
            drift = np.abs(eta - self.working.eta).max()
            if not np.isfinite(drift):
                break
            if size < tolerance:
                if drift > tolerance:
                    self._factorise(eta)
                return effect, dual
            if drift > _STALE_DRIFT:
                self._factorise(eta)
            score = self.prior.family.score_and_weight(self.model.cases, eta)[0]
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

    @cached_property
    def gradient(self) -> np.ndarray:
        """In (beta, theta), with the mode's dependence on both."""
        variances, traces = self.inverse_terms
        shift, implicit = self.skew
        pull = self.dual / 2 + implicit
        theta = [
            pull @ direction - trace / 2 for direction, trace in zip(self.directions, traces, strict=True)
        ]
        family = self.prior.family
        if isinstance(family, NegativeBinomial):
            density, score, log_weight = family.size_slopes(self.model.cases, self.eta)
            theta.append(density.sum() - variances @ (self.working.weights * log_weight) / 2 + shift @ score)
        return np.concatenate([(self.dual + implicit) @ self.model.design, theta])

    def information(self, columns: np.ndarray) -> np.ndarray:
        """X' V⁻¹ X for beta[columns], then the average information for theta."""
        directions = list(self.directions)
        if "dispersion" in self.prior.values:  # Like a nugget of variance 1 / size.
            directions.append(-self.dual / self.prior.values["dispersion"])
        matrix = self.working.gram(np.column_stack([self.model.design[:, columns], *directions]))
        count = len(columns)
        matrix[count:, count:] /= 2
        matrix[:count, count:] = matrix[count:, :count] = 0  # Zero in expectation.
        return matrix
