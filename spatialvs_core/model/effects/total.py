"""The latent part of the model as a sum of effects. Only this file knows where each parameter stands in theta."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np
from scipy import sparse

from ...notices import Notice
from ..engines import Engine
from ..engines.sparse import SparseFactor
from ..errors import NumericalError
from ..families import NegativeBinomial, Poisson
from .base import Effect, Field
from .group import Groups

_AT_BOUND = 1e-3


class EffectSum:
    """Fields, then at most one independent effect, then at most one dispersion."""

    def __init__(
        self, fields: Sequence[Field], noise: Effect | None, dispersion: Effect | None, engine: Engine
    ) -> None:
        self.fields, self.noise, self.dispersion, self.engine = fields, noise, dispersion, engine
        self._effects = [*fields, *filter(None, [noise, dispersion])]
        self.parameters = [parameter for effect in self._effects for parameter in effect.parameters]
        self.names = tuple(parameter.name for parameter in self.parameters)
        self.bounds = np.array([[p.to_theta(p.low), p.to_theta(p.high)] for p in self.parameters]).T
        self.may_vanish = np.array([bool(p.shift) for p in self.parameters])

    def values(self, theta: np.ndarray) -> dict[str, float]:
        return {p.name: p.to_value(entry) for p, entry in zip(self.parameters, theta.tolist(), strict=True)}

    def theta(self, values: Mapping[str, float]) -> np.ndarray:
        return np.array([parameter.to_theta(values[parameter.name]) for parameter in self.parameters])

    def typical(self, local: float | None = None) -> np.ndarray:
        """Theta of an ordinary disease map, or of one whose pattern reaches only `local` neighbours away."""
        values = {p.name: local * p.local if local and p.local else p.start for p in self.parameters}
        return np.clip(self.theta(values), *self.bounds)

    def starts(self) -> list[np.ndarray]:
        """One for each peak that the likelihood may have."""
        return [self.typical(), *([self.typical(1)] if any(p.local for p in self.parameters) else [])]

    def _below(self, theta: np.ndarray, limit: str) -> np.ndarray:
        return np.array(list(self.values(theta).values())) < [getattr(p, limit) for p in self.parameters]

    def is_flat(self, theta: np.ndarray) -> bool:
        """Whether a search from here would stick, because a variance has all but vanished."""
        return bool(self._below(theta, "flat_below").any())

    def is_interior(self, theta: np.ndarray) -> bool:
        return not (self.is_flat(theta) or self._below(theta, "blind_below").any())

    def lifted(self, theta: np.ndarray) -> np.ndarray:
        """With each such variance raised to where the likelihood has a slope."""
        raised = [p.to_theta(10 * p.flat_below or p.start) for p in self.parameters]
        return np.where(self._below(theta, "flat_below"), raised, theta)

    def at_bound(self, theta: np.ndarray) -> list[str]:
        """The parameters on a limit of the search that is not an ordinary answer."""
        low, high = np.abs(self.bounds - theta) < _AT_BOUND
        return [
            p.name
            for p, is_low, is_high in zip(self.parameters, low, high, strict=True)
            if (is_high and not p.share) or (is_low and not p.limits_are_ordinary)
        ]

    def cautions(self, theta: np.ndarray) -> Iterator[Notice]:
        for effect in self._effects:
            yield from effect.cautions(self.values(theta), self.at_bound(theta))


class Counts(Protocol):
    @property
    def cases(self) -> np.ndarray: ...
    @property
    def effects(self) -> EffectSum: ...


class Prior:
    """Everything that depends on theta alone: Sigma = S + noise I, and the distribution of the counts."""

    def __init__(self, model: Counts, theta: np.ndarray) -> None:
        self.theta, self._rows = theta, len(model.cases)
        self.effects = effects = model.effects
        self.values = values = effects.values(theta)
        self._components = [field.at(*(values[p.name] for p in field.parameters)) for field in effects.fields]
        self.covariance = effects.engine.covariance(self._components)
        # Components give derivatives in the logarithm of a variance; theta holds that of the shifted one.
        self.stretch = [1 + p.shift / values[p.name] for field in effects.fields for p in field.parameters]
        self.noise = self.noise_slope = 0.0
        if effects.noise:
            (parameter,) = effects.noise.parameters
            self.noise, self.noise_slope = values[parameter.name], values[parameter.name] + parameter.shift
        size = values[effects.dispersion.parameters[0].name] if effects.dispersion else None
        self.counts = NegativeBinomial(size) if size else Poisson()

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        """dSigma/dtheta times a vector, for each parameter but the family's."""
        products = [
            field.spread(product)
            for field, component in zip(self.effects.fields, self._components, strict=True)
            for product in component.derivatives(field.collect(vector))
        ]
        stretched = [product * stretch for product, stretch in zip(products, self.stretch, strict=True)]
        return stretched + ([self.noise_slope * vector] if self.noise_slope else [])

    def family_derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        """The same, roughly, for the rest of theta: a negative binomial acts as a nugget of variance 1 / size."""
        return [-vector / self.counts.size] if self.effects.dispersion else []

    def unseen_information(self, traces: Sequence[float]) -> np.ndarray:
        """The information matrix of theta that the average information misses, given tr(V⁻¹ dSigma/dtheta).

        That counts each pattern by how far the data depart along it. A neighbour field's mean over a connected part
        of the map hardly departs at all, as the intercept takes it up. Yet it holds 1 / 2 of information on the
        logarithm of its variance, sigma² / (1 - rho), or less if the field has under one degree of freedom a part.
        """
        unseen, first = np.zeros((len(self.theta),) * 2), 0
        for field in self.effects.fields:
            for place, parameter in enumerate(field.parameters, first):
                if parts := parameter.free_means:
                    slopes = np.zeros(len(self.theta))
                    slopes[[first, place]] = self.stretch[first], self.values[parameter.name]
                    strength = min(traces[first] / self.stretch[first] / parts, 1.0)
                    unseen += parts * strength**2 / 2 * np.outer(slopes, slopes)
            first += len(field.parameters)
        return unseen

    @property
    def between_groups(self) -> float:
        """The variance of the groups' effects."""
        return sum(part.variance for part in self._components if isinstance(part, Groups))

    def draw_effect(self, rng: np.random.Generator) -> np.ndarray:
        effect = np.zeros(self._rows)
        for field, component in zip(self.effects.fields, self._components, strict=True):
            effect += field.spread(component.draw(rng))
        return effect + np.sqrt(self.noise) * rng.standard_normal(len(effect)) if self.noise else effect


class Working:
    """V = Sigma + W⁻¹, factorised at the weights of `eta`.

    The independent effect is folded into the weights, V = S + (noise + 1 / W), so no engine sees it and it
    costs a sparse one neither time nor accuracy.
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
        """P t and Sigma⁻¹ P t, for P = (Sigma⁻¹ + W)⁻¹ and a vector t or each column of an array."""
        if not self._prior.noise:
            return self._factor.solve(vector)
        spatial, dual = self._factor.solve((self._shrink * vector.T).T)
        return spatial + self._prior.noise * dual, dual

    @property
    def _shrink_by_row(self) -> np.ndarray:
        return self._shrink * np.ones(len(self.weights))

    def _shrunk(self, contrasts: sparse.csr_array) -> sparse.csr_array:
        """The contrasts as they weigh the fields' sum, once the independent effect has taken its share of each row."""
        return sparse.csr_array(contrasts * self._shrink_by_row)

    def draw_errors(self, contrasts: sparse.csr_array, count: int, rng: np.random.Generator) -> np.ndarray:
        """Columns drawn from N(0, C P C'), where no two rows of C weigh the same row of the data."""
        shrunk = self._shrunk(contrasts)
        errors = shrunk @ self._factor.draw_errors(count, rng)
        if self._prior.noise:
            own = np.sqrt(self._prior.noise * shrunk.multiply(contrasts).sum(axis=1))
            errors += own[:, None] * rng.standard_normal(errors.shape)
        return errors

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        """The diagonal of P, and the trace of V⁻¹ dSigma/dtheta for each parameter but the family's."""
        prior, weights = self._prior, self.weights * self._shrink
        variances, traces = self._factor.inverse_terms()
        traces = [trace * stretch for trace, stretch in zip(traces, prior.stretch, strict=True)]
        if prior.noise_slope:
            traces.append(prior.noise_slope * float(weights @ (1 - weights * variances)))
        return self._shrink * (self._shrink * variances + prior.noise), traces

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        """c' P c for each row c, which may mix only the rows of one area."""
        own = self._prior.noise * (contrasts**2 @ self._shrink_by_row)
        return own + self._factor.variances(self._shrunk(contrasts))

    def covariance(self, contrasts: sparse.csr_array) -> np.ndarray:
        """C P C', in a study over time. It is quickest if nearby rows of C weigh nearby periods or areas."""
        assert isinstance(self._factor, SparseFactor)
        shrunk = self._shrunk(contrasts)
        return self._prior.noise * (shrunk @ contrasts.T).toarray() + self._factor.covariance(shrunk)

    def of_field(self, field: Field, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One field's values in P T, and their covariance at the field's pairs, in a study over time."""
        assert isinstance(self._factor, SparseFactor)
        number = self._prior.effects.fields.index(field)
        values, entries = self._factor.of_component(number, (self._shrink * columns.T).T)
        covariance, (left, right) = np.zeros((field.size, field.size)), field.pairs
        covariance[left, right] = covariance[right, left] = entries
        return values, covariance
