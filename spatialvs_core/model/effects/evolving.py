"""A Leroux field that evolves as a first-order autoregression: C⁻¹ = Q ⊗ T / variance.

Each period keeps a share, `persistence`, of the last, and adds a fresh field of that variance; the first period is
such a field alone (Rushworth, Lee and Mitchell, 2014). So areas may drift apart for good, as when a disease emerges.
The value of area i in period t stands at i × periods + t, whether or not the data have that row.
"""

import numpy as np

from .autoregression import Autoregression, persistence
from .base import Field, variance
from .neighbours import Graph, Leroux

_START_VARIANCE = 0.05


class EvolvingField(Field):
    """One value for each area and period. As the model's `only` spatial field, it has "sigma2" and "rho"."""

    def __init__(
        self,
        graph: Graph,
        area: np.ndarray,
        time: np.ndarray,
        periods: int,
        most_variance: float,
        *,
        only: bool,
    ) -> None:
        self.graph, self.periods = graph, periods
        self.size, self.rows = graph.areas * periods, area * periods + time
        self.homes = np.arange(graph.areas).repeat(periods)
        self.times = np.tile(np.arange(periods), graph.areas)
        self.parameters = (
            variance(
                "sigma2" if only else "evolving_variance",
                "Variance of each period's change",
                most_variance,
                _START_VARIANCE,
            ),
            persistence("persistence", "Share kept from period to period"),
            *graph.rho("rho" if only else "evolving_rho", "Likeness of neighbours ρ, evolving pattern"),
        )
        # Each pair is a pair of the graph with two periods at most one apart.
        steps, areas, links = (
            np.arange(periods),
            np.arange(graph.areas),
            np.arange(graph.areas, len(graph.left)),
        )
        earlier, later = steps[:-1], steps[1:]
        blocks = [(areas, steps, steps), (areas, earlier, later)]
        blocks += [(links, steps, steps), (links, earlier, later), (links, later, earlier)]
        self.in_space = np.concatenate([pairs.repeat(len(first)) for pairs, first, _ in blocks])
        self._first, self._second = (
            np.concatenate([np.tile(b[end], len(b[0])) for b in blocks]) for end in (1, 2)
        )
        self.in_time = np.minimum(self._first, self._second) + periods * (self._first != self._second)

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        left, right = self.graph.left[self.in_space], self.graph.right[self.in_space]
        return left * self.periods + self._first, right * self.periods + self._second

    def at(self, *values: float) -> "_Component":
        return _Component(self, values[0], values[1], Leroux(self.graph, *values[2:]))


class _Component:
    def __init__(self, field: EvolvingField, sigma2: float, kept: float, space: Leroux) -> None:
        self._field, self._sigma2, self._space = field, sigma2, space
        periods = field.periods
        self._time = Autoregression(periods, kept)
        self.precision = (space.values / sigma2)[field.in_space] * self._time.values.take(field.in_time)
        self.log_determinant = field.size * np.log(sigma2) - periods * space.log_determinant  # |T| is 1.

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        field, space = self._field, self._space
        weighted = inverse * (2 / self._sigma2)
        weighted[: field.size] /= 2

        def trace(in_space: np.ndarray, in_time: np.ndarray) -> float:
            return float(weighted @ (in_space[field.in_space] * in_time.take(field.in_time)))

        traces = [of_variance, trace(space.values, self._time.slopes)]
        if field.graph.linked:
            traces.append(
                trace(space.slopes, self._time.values) - field.periods * space.log_determinant_slope
            )
        return traces

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        product = self._time.solve(self._space.solve(self._sigma2 * vector.reshape(-1, self._field.periods)))
        products = [product, self._time.solved_slope(product)]
        if self._field.graph.linked:
            products.append(self._space.solved_slope(product))
        return [each.ravel() for each in products]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._time.run(np.sqrt(self._sigma2) * self._space.draw(rng, self._field.periods)).ravel()
