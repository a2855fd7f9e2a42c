"""Count distributions given the log mean eta, with the derivatives that the Laplace likelihood needs."""

import numpy as np
from scipy.special import digamma, gammaln

from .errors import NumericalError

# Keeps a wild trial step finite. No fit comes near: exp(60) cases.
_ETA_LIMIT = 60.0
# A wide range of counts is summed over this many standard deviations about its likeliest count.
_NARROW_RANGE, _SPREADS, _MOST_TERMS = 64, 25, 20_000_000
_SMALLEST_WEIGHT = 1e-12

Slopes = tuple[np.ndarray, np.ndarray, np.ndarray]


def mean(eta: np.ndarray) -> np.ndarray:
    """The expected count."""
    return np.exp(np.minimum(eta, _ETA_LIMIT))


class Poisson:
    size = np.inf

    def log_density(self, cases: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """Without the term -log(cases!), which no parameter touches."""
        return cases * np.minimum(eta, _ETA_LIMIT) - mean(eta)

    def score_and_weight(self, cases: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first derivative of the log density in eta, and minus the second."""
        mu = mean(eta)
        return cases - mu, mu

    def log_weight_slope(self, eta: np.ndarray) -> np.ndarray | float:
        return 1.0

    def parameter_slopes(self, cases: np.ndarray, eta: np.ndarray) -> list[Slopes]:
        """For the logarithm of each parameter, the derivatives of the log density, the score and the log weight."""
        return []

    def draw(self, mu: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(mu).astype(float)


class NegativeBinomial(Poisson):
    """Variance mu + mu² / size."""

    def __init__(self, size: float) -> None:
        self.size = size

    def log_density(self, cases: np.ndarray, eta: np.ndarray) -> np.ndarray:
        size = self.size
        choose = gammaln(cases + size) - gammaln(size) - cases * np.log(size)
        return choose + cases * np.minimum(eta, _ETA_LIMIT) - (cases + size) * np.log1p(mean(eta) / size)

    def score_and_weight(self, cases: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mu = mean(eta)
        share = self.size / (self.size + mu)
        return share * (cases - mu), share * mu * (cases + self.size) / (self.size + mu)

    def log_weight_slope(self, eta: np.ndarray) -> np.ndarray | float:
        mu = mean(eta)
        return (self.size - mu) / (self.size + mu)

    def parameter_slopes(self, cases: np.ndarray, eta: np.ndarray) -> list[Slopes]:
        size, mu = self.size, mean(eta)
        total = size + mu
        density = digamma(cases + size) - digamma(size) - np.log1p(mu / size) + (mu - cases) / total
        return [
            (size * density, size * mu * (cases - mu) / total**2, size / (cases + size) + (mu - size) / total)
        ]

    def draw(self, mu: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return super().draw(rng.gamma(self.size, mu / self.size), rng)


class Censored(Poisson):
    """`base`, with some counts known only to lie from `lower` to `upper`. Arguments must hold every row.

    Such a row's density is a sum over the counts that it could be, so its derivatives are cumulants of theirs
    given the range (Louis, 1982). It stays log-concave in eta.
    """

    def __init__(self, base: Poisson, lower: np.ndarray, upper: np.ndarray) -> None:
        self.base, self.size = base, base.size
        self.hidden = np.flatnonzero(upper > lower)
        self._lower, self._upper = lower[self.hidden], upper[self.hidden]
        self._last: tuple[np.ndarray, _Range] | None = None

    def _range(self, eta: np.ndarray) -> "_Range":
        own, last = eta[self.hidden], self._last
        if last is None or not np.array_equal(last[0], own):
            last = self._last = own, _Range(self.base, self._lower, self._upper, own)
        return last[1]

    def _with(self, values: np.ndarray | float, hidden: np.ndarray, eta: np.ndarray) -> np.ndarray:
        values = np.array(np.broadcast_to(values, eta.shape), dtype=float)
        values[self.hidden] = hidden
        return values

    def expected_cases(self, cases: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """Each hidden count's mean within its range."""
        within = self._range(eta)
        return self._with(cases, within.mean(within.counts), eta)

    def log_density(self, cases: np.ndarray, eta: np.ndarray) -> np.ndarray:
        hidden = self._range(eta).log_probability + gammaln(self._lower + 1)
        return self._with(self.base.log_density(cases, eta), hidden, eta)

    def score_and_weight(self, cases: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        score, weight = self.base.score_and_weight(cases, eta)
        within = self._range(eta)
        return self._with(score, within.score, eta), self._with(weight, within.weight, eta)

    def log_weight_slope(self, eta: np.ndarray) -> np.ndarray | float:
        within = self._range(eta)
        scores, weights = within.scores, within.weights
        slope = within.mean(weights * (self.base.log_weight_slope(within.eta) + 3 * scores) - scores**3)
        return self._with(self.base.log_weight_slope(eta), slope / within.weight, eta)

    def parameter_slopes(self, cases: np.ndarray, eta: np.ndarray) -> list[Slopes]:
        within, slopes = self._range(eta), []
        scores, weights = within.scores, within.weights
        for exact, (density, score, log_weight) in zip(
            self.base.parameter_slopes(cases, eta),
            self.base.parameter_slopes(within.counts, within.eta),
            strict=True,
        ):
            centred = within.centred(density)
            weight = within.mean(weights * (log_weight + centred) - scores * (2 * score + scores * centred))
            hidden = within.mean(density), within.mean(score + scores * centred), weight / within.weight
            first, second, third = (self._with(*pair, eta) for pair in zip(exact, hidden, strict=True))
            slopes.append((first, second, third))
        return slopes

    def draw(self, mu: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.base.draw(mu, rng)


class _Range:
    """The counts that each hidden row could be, end to end, with their chances. `scores` are centred."""

    def __init__(self, family: Poisson, lower: np.ndarray, upper: np.ndarray, eta: np.ndarray) -> None:
        if (upper - lower).max() > _NARROW_RANGE:
            likeliest = np.clip(mean(eta), lower, upper)
            reach = _NARROW_RANGE + _SPREADS * np.sqrt(likeliest + likeliest**2 / family.size)
            lower, upper = (
                np.maximum(lower, (likeliest - reach) // 1),
                np.minimum(upper, (likeliest + reach) // 1),
            )
        if not (upper - lower).sum() < _MOST_TERMS:
            raise NumericalError("The ranges of the hidden counts are too wide to sum.")
        self._lengths = (upper - lower).astype(np.int64) + 1
        self._starts = np.cumsum(self._lengths) - self._lengths
        self.eta = self._each(eta)
        self.counts = self._each(lower - self._starts) + np.arange(len(self.eta))
        logs = family.log_density(self.counts, self.eta) - gammaln(self.counts + 1)
        largest = np.maximum.reduceat(logs, self._starts)
        self._chances = np.exp(logs - self._each(largest))
        total = np.add.reduceat(self._chances, self._starts)
        self._chances /= self._each(total)
        self.log_probability = largest + np.log(total)
        scores, self.weights = family.score_and_weight(self.counts, self.eta)
        self.score, self.scores = self.mean(scores), self.centred(scores)
        self.weight = np.maximum(self.mean(self.weights - self.scores**2), _SMALLEST_WEIGHT)

    def _each(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self._lengths)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(self._chances * values, self._starts)

    def centred(self, values: np.ndarray) -> np.ndarray:
        return values - self._each(self.mean(values))


def observed(family: Poisson, cases: np.ndarray, upper: np.ndarray | None) -> Poisson:
    """The family as these counts were observed."""
    return family if upper is None or not (upper > cases).any() else Censored(family, cases, upper)
