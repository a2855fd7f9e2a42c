"""Bands of distance from sources, and the test of whether the rate rises from each band to the next nearer."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from . import model
from .model import ModelError, Options
from .settings import Settings
from .study import Study

if TYPE_CHECKING:
    from .model import Fit, Problem

ALONE, ADJUSTED = "alone", "adjusted"
_NEARNESS = "nearness to a source"


def band_of(areas: pd.DataFrame, settings: Settings) -> pd.Series:
    """Each area's band, from 0 for the nearest. A band includes its lower limit."""
    assert settings.data.near is not None
    return pd.Series(
        np.searchsorted(settings.data.near.bands, areas["km_to_source"], side="right"), areas.index
    )


def gradient(
    study: Study,
    settings: Settings,
    fits: Mapping[str, "Fit"],
    problem_of: Callable[[Study, str, Options], "Problem"],
) -> pd.DataFrame:
    """The log rate ratio for each band nearer, with `lower`, `upper` and `p_value`.

    The row "alone" allows for spatial correlation, and "adjusted" also for the selected covariates. Regions are
    fitted apart and pooled. A row is missing if no region can tell nearness from the rest of its model.
    """
    nearness = -band_of(study.areas, settings).to_numpy(float)[study.periods["area"]]
    selected = {name: list(fit.terms.loc[fit.selected, "covariate"].unique()) for name, fit in fits.items()}
    designs = {ALONE: {name: [] for name in fits}, **({ADJUSTED: selected} if any(selected.values()) else {})}
    rows = {}
    for design, covariates in designs.items():
        slopes = []
        for region, names in covariates.items():
            values = study.period_covariates[names].assign(**{_NEARNESS: nearness})
            try:
                problem = problem_of(
                    replace(study, period_covariates=values), region, _options(settings, names)
                )
                if _NEARNESS in problem.terms.index:
                    slopes.append(model.slope_of(problem, _NEARNESS))
            except ModelError:  # The region lies in one band, or is too small for one more covariate.
                continue
        if slopes:
            pooled = model.pooled(slopes)
            rows[design] = (*pooled.limits(settings.model.level)[0], pooled.p_value)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper", "p_value"])


def _options(settings: Settings, covariates: list[str]) -> Options:
    """The default model, whatever the run's method, with the run's choices for space, time and these covariates."""
    chosen = settings.model
    return Options(
        **chosen.model_dump(
            include={"power", "family", "period_effects", "seasons", "lasting_field", "engine", "level"}
        ),
        correlation=chosen.correlation if chosen.correlation != "none" else Options().correlation,
        keep=(*covariates, _NEARNESS),
        log=tuple(name for name in chosen.log if name in covariates),
        curves=tuple(name for name in chosen.curves if name in covariates),
    )
