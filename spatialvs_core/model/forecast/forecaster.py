"""Forecasts from any point of a series, each made from the periods before that point alone."""

from collections.abc import Iterator

import numpy as np

from ..errors import NumericalError
from .predictive import Predictive
from .series import Series
from .training import NO_COVARIATES, Trained, select, train

# Going through the past, the model is estimated again whenever the series has grown by this factor.
_GROWTH_TO_RETRAIN = 1.2


class Forecaster:
    """A model for each horizon, trained on the first `known` periods. An `earlier` one only saves time.

    Horizons differ in the covariates that they may use, since a lag is known only that many periods ahead.
    `models` has each horizon's model, and `plain` is the one without covariates.
    """

    def __init__(
        self, series: Series, known: int, horizons: int, earlier: "Forecaster | None" = None
    ) -> None:
        self.known = known
        self.plain: Trained = train(series, known, NO_COVARIATES, earlier.plain.theta if earlier else None)
        by_covariates = {(): self.plain}
        self.models: list[Trained] = []
        for covariates in select(self.plain, range(1, horizons + 1)):
            if (key := tuple(covariates.tolist())) not in by_covariates:
                by_covariates[key] = train(series, known, covariates, self.plain.theta)
            self.models.append(by_covariates[key])
        self._filters = {model: model.filter() for model in self.models}

    def predict(self, seen: int, horizon: int) -> Predictive:
        """The counts `horizon` periods after the first `seen` ones. `seen` may not fall from call to call."""
        running = self._filters[self.models[horizon - 1]]
        if seen < running.period:
            raise ValueError("The filter has already seen later periods.")
        if np.isnan(running.see(seen)).any():
            raise NumericalError("The chance of a count could not be computed.")
        return running.predict(horizon)


def through_time(series: Series, first: int, horizons: int) -> Iterator[tuple[int, Forecaster]]:
    """Replay the series: yield each number of periods seen, from `first` to all but one, with a forecaster.

    The forecaster has been trained on no more than those periods.
    """
    forecaster = None
    for seen in range(first, series.periods):
        if forecaster is None or seen >= _GROWTH_TO_RETRAIN * forecaster.known or seen == series.periods - 1:
            forecaster = Forecaster(series, seen, horizons, forecaster)
        yield seen, forecaster
