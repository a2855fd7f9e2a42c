"""How forecasts and alerts were made, for a report's methods and for programs."""

from typing import Any

from ....forecasts.cautions import INCOMPLETE
from ....study.errors import counted
from ...privacy.release import Release


def forecast_methods(release: Release) -> str:
    """Sentences for a report's methods; "" without a forecast."""
    if release.outlook is None:
        return ""
    unit, tested = release.time.unit, release.outlook.backtest["time"].nunique()
    seasons = " seasonal harmonics," if release.time.periods_a_year else ""
    text = (
        f"Forecasts came from a Poisson-lognormal state-space model of all areas, with drifting levels,{seasons} "
        "autoregressions for the whole study, for neighbours and for each area, and heavy-tailed noise, fitted by "
        "assumed-density filtering. "
    )
    if tested:
        text += (
            f"Each of the last {counted(tested, unit)} was also forecast from earlier ones alone, from which the "
            "parameters and covariates were chosen too. "
        )
    return text + (
        f"Alerts compare the latest {unit} with its forecast from the {unit} before, at a false discovery rate of "
        f"{1 - release.settings.model.level:.0%}."
    )


def forecast_summary(release: Release) -> dict[str, Any] | None:
    """The part of summary.json that a scheduler can act on; None without a forecast."""
    if (outlook := release.outlook) is None:
        return None
    latest, used = outlook.latest, outlook.covariates[outlook.covariates["selected"]]
    return {
        "latest_period": release.time.labels[-1],
        **{
            key: release.areas.loc[latest.loc[latest[column], "area"], "id"].tolist()
            for key, column in (("alerts", "alert"), ("above_usual", "above_usual"))
        },
        "incomplete": any(notice.code == INCOMPLETE for notice in outlook.notices),
        "covariates": [
            used.loc[used["horizon"] == horizon, "covariate"].tolist()
            for horizon in range(1, outlook.horizons + 1)
        ],
        "parameters": outlook.parameters["estimate"].to_dict(),
    }
