"""Count distributions given the log mean eta, with the derivatives that the Laplace likelihood needs."""

import numpy as np
from scipy.special import digamma, gammaln

# Keeps a wild trial step finite. No fit comes near: exp(60) cases.
_ETA_LIMIT = 60.0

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
