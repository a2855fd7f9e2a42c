"""Make a study's forecasts, their backtest and its alerts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..model.compute.threads import fitting
from ..model.errors import NumericalError
from ..model.forecast.dynamics import parameters_of
from ..model.forecast.forecaster import Forecaster, through_time
from ..model.forecast.series import Series
from ..settings import Settings
from ..study import InputError, Study
from .alerts import latest_table
from .backtest import Backtest
from .cautions import cautions
from .inputs import known_ahead, series_of
from .outlook import Outlook, as_table
from .requirements import check_forecast, horizons_of, tested_periods


def look_ahead(
    study: Study, settings: Settings, on_progress: Callable[[float], None] | None = None
) -> Outlook:
    """The outlook of a study as it may be shown. `on_progress` gets the share done, and may raise to stop."""
    check_forecast(study, settings)
    try:
        with fitting():
            return _outlook(study, settings, on_progress or (lambda share: None))
    except (NumericalError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"The forecast could not be made. {error} Check the counts and populations for extreme values."
        ) from error


def _outlook(study: Study, settings: Settings, on_progress: Callable[[float], None]) -> Outlook:
    series, areas, options = series_of(study, settings), study.analysed.index, settings.model
    tested, horizons, periods = (
        tested_periods(study, settings),
        horizons_of(study.time, settings),
        len(study.time),
    )
    backtest = Backtest(series, areas, periods - tested, horizons, options.level, options.seed)
    first = periods - max(tested, 1)
    # The last forecaster has not been trained on the latest period, which an outbreak would bend.
    for seen, forecaster in through_time(series, first, horizons):
        on_progress((seen - first + 1) / (periods - first + 1))
        backtest.score_from(seen, forecaster)
    latest, model = forecaster.predict(periods - 1, 1), forecaster.models[0]
    coming = [forecaster.predict(periods, horizon) for horizon in range(1, horizons + 1)]
    labels = [parameter.label for parameter in parameters_of(series)]
    return Outlook(
        predictions=as_table([latest, *coming], areas),
        latest=latest_table(series, areas, latest, options.level),
        backtest=backtest.scores(),
        past_totals=backtest.totals(),
        covariates=_covariates(known_ahead(study), series, forecaster),
        parameters=pd.DataFrame({"estimate": model.values, "label": labels}, list(model.values)),
        notices=list(cautions(study, series, model, options.seed)),
    )


def _covariates(names: list[str], series: Series, forecaster: Forecaster) -> pd.DataFrame:
    rows = [
        (horizon, name, place in model.covariates)
        for horizon, model in enumerate(forecaster.models, start=1)
        for place, name in enumerate(names)
        if series.lags[place] >= horizon
    ]
    return pd.DataFrame(rows, columns=["horizon", "covariate", "selected"]).astype({"selected": bool})
